import { UNSET } from '../../core/doubles.js';
import { drawnBySize } from '../../core/arrays.js';
import type { WallLink } from '../../core/model/space/face.js';
import { Random } from '../../core/sampling/random.js';
import type { Clock, Place } from '../../core/model/functions.js';
import { JumpTimes } from '../../diffusions/jumps/jump-times.js';
import { equationIndexOf } from '../approximation/context.js';
import type { Linearisation } from './linearisation.js';
import { NoiseFactor } from './noise.js';
import type { Residual } from './residual.js';

/** Whether a path makes the choices that the fit recommends, such as to stop: everywhere, after its first node, or not at all. */
export type Choosing = 'always' | 'later' | 'never';

/** A place where a path has followed the tangent of something that is not linear in u, and the weight with which that counts. */
export interface Nonlinearity {
  equation: number;
  t: number;
  x: Float64Array;
  weight: number;
  /** What the tangent leaves out, for an error of this size in ũ. */
  remainderOn(error: number): number;
}

/** A path has at least this many candidates for each jump, in the mean, so that the fit is made and tried where rare ones land. */
const LEAST_JUMPS = 0.15;

/** A path of the linearised process, where it stands. It is all that a condition sees of a walk. */
export class Path implements Clock {
  /** In a system: the equation that it follows, which `linearisation` and `noise` are of, and the node at which it came to that. */
  equation: number;
  entered = 0;
  /** The equation in which it is to go on from this node, or −1. */
  nextRegime = -1;
  /** Names the draws of its choices. */
  key = 0;
  noise: NoiseFactor;
  t = UNSET;
  /** The start is node 0. */
  node = 0;
  /** Whether the node is one of the context's dates. */
  onDate = false;
  /** The time that the node stands for. It is 0 at the start, and wherever r is not read. */
  share = UNSET;
  /** The time to the next node. */
  stepLength = UNSET;
  /** ln W. */
  logWeight = UNSET;
  /** A factor of W that jumps give it, of either sign. */
  likelihood = UNSET;
  /** The factor of that which makes up for candidates of rare jumps, drawn more often than they come. It is 1 until one is met. */
  rareLikelihood = UNSET;
  /** If its node is a candidate for a jump: the index of that among the jump times. Otherwise −1. */
  candidate = -1;
  readonly jumpTimes: JumpTimes;
  /** On the date of an event: what going on through it is worth, by ũ. Otherwise NaN. */
  goingOn = NaN;
  /** The chance that the path is still going. A condition ends it by setting this to 0. */
  survival = UNSET;
  /** Its sample of the defect correction so far: all that ũ has lacked, each part times the weight at the time. */
  integral = UNSET;
  choosing: Choosing = 'always';
  /** The cells of its grid, and a factor on its noise with which the fit explores. */
  cells = 1;
  heat = 1;
  /** How much the rows of the rest of the path matter to the fit. It starts at 1, and a condition may lower it. */
  relevance = UNSET;
  /**
   * Set while a fit draws its rows. A condition calls it with each residual that it has just measured, the chance with which
   * that should become a row, and the row's weight beside that of a mismatch at T.
   */
  offerRow: ((residual: Residual, chance: number, weight: number) => void) | null = null;
  /** Set while an a posteriori estimate looks for those. */
  offerNonlinearity: ((nonlinearity: Nonlinearity) => void) | null = null;
  private readonly choices = new Random();
  /** The last W that was asked for, which several conditions read at one node. */
  private readonly known = { logWeight: 0, weight: 1 };

  constructor(public linearisation: Linearisation) {
    this.equation = equationIndexOf(linearisation.context);
    const { intensities = [], horizon } = linearisation.context;
    this.jumpTimes = new JumpTimes(intensities, LEAST_JUMPS / horizon);
    this.noise = noiseOf(linearisation);
  }

  /**
   * Where u is a function of the other equations' values, their fits are in the integral, and their errors are still to come. So the
   * path goes on in one of them, drawn by its slope.
   */
  handOver(read: WallLink, place: Place): void {
    const others = this.linearisation.otherComponents!;
    const slopes = others.slopesOf(read, place);
    const { index, total } = drawnBySize(slopes, this.choices.seed(this.key, this.node, 2).uniform());
    this.likelihood *= Math.sign(slopes[index]) * total;
    this.nextRegime = index;
    if (total === 0) this.survival = 0;
  }

  /** The same from a wall, whose remainder no dual bound covers. */
  handOverAt(link: WallLink, { t, x }: Place): void {
    const { weight } = this;
    this.handOver(link, { t, x });
    if (!this.offerNonlinearity || this.survival === 0) return;
    const [place, equation] = [{ t, x: x.slice() }, this.nextRegime];
    const changeOf = this.linearisation.otherComponents!.changeOf(link, place);
    const changeOn = (error: number): number => changeOf((k) => (k === equation ? error : 0));
    this.offerNonlinearity({
      ...place,
      equation,
      weight,
      remainderOn: (v) => (changeOn(v) + changeOn(-v)) / 2,
    });
  }

  /** Ends it after a jump or an event, unless a wall hands it over. */
  endAt(x: Float64Array, link: WallLink | undefined): void {
    if (link) this.handOverAt(link, { t: this.t, x });
    else this.survival = 0;
  }

  /** W, times the chance that the path is still going. */
  get weight(): number {
    if (this.logWeight !== this.known.logWeight) {
      this.known.logWeight = this.logWeight;
      this.known.weight = Math.exp(this.logWeight);
    }
    return this.survival * this.likelihood * this.known.weight;
  }
}

export const noiseOf = ({ context, approximation, covariance }: Linearisation): NoiseFactor =>
  new NoiseFactor(context, approximation.wide, covariance);

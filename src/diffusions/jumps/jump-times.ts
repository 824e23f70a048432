import type { Draws } from '../../core/api/problem.js';
import { sum } from '../../core/arrays.js';
import { badResult } from '../../core/errors.js';
import type { Clock } from '../../core/model/functions.js';
import { MOST_JUMPS, TOO_MANY_JUMPS, type JumpLaw } from '../../core/model/jump-laws.js';
import { FreeDraws } from '../../core/sampling/draws.js';
import type { Random } from '../../core/sampling/random.js';

// Jumps on a path, by thinning. Candidate times come from a Poisson process of fixed intensity, so they are exact and owe nothing to any grid.
// At each, `thin` decides whether the path jumps, and gives the weight that makes this exact for any rate. `price-jumps.ts` has the
// ready-made laws, and `pilot-jumps.ts` a rough version of all this for the first look at a problem.

/** The slopes of a jump's gain: in u where the path is, and where it lands. */
type GainSlopes = Record<'here' | 'there', number>;
const LINEAR_GAIN: GainSlopes = { here: -1, there: 1 };

/** Candidates come a few times as often as jumps. Only a path that is followed far beyond its lifetime would need more. */
const MOST_CANDIDATES = 4 * MOST_JUMPS;

/** The candidate times of some jumps over one leg. */
export class JumpTimes {
  count = 0;
  /** For each, in order: its time, which jump it is, and the key of its own stream. */
  readonly times: number[] = [];
  readonly kinds: number[] = [];
  readonly keys: number[] = [];
  /** For each jump: its own intensity over the one that it is drawn at. */
  readonly likelihoods: number[] = [];
  /** The rate at which a path's weight grows between candidates, which makes up for those. */
  growth = 0;
  readonly intensities: number[] = [];
  private readonly drawn: number[] = [];
  private total = 0;
  /** Whether the last candidate was taken. */
  jumped = false;
  private readonly draws = new FreeDraws();

  /** A jump that is rarer than `least` is drawn as often as that, and weighted down. `tilted` may change the draws of a landing. */
  constructor(
    intensities: number[],
    private readonly least: number,
    private readonly tilted = (draws: Draws): Draws => draws,
  ) {
    intensities.forEach((intensity, kind) => this.setIntensity(kind, intensity));
  }

  /** For the next draw. A path may change it at any time, and draw afresh from there. */
  setIntensity(kind: number, intensity: number): void {
    this.intensities[kind] = intensity;
    this.drawn[kind] = intensity > 0 ? Math.max(intensity, this.least) : 0;
    this.likelihoods[kind] = intensity / this.drawn[kind];
    this.total = sum(this.drawn);
    this.growth = this.total - sum(this.intensities);
  }

  draw({ t, dt }: { t: number; dt: number }, random: Random): void {
    const { times, kinds, keys, drawn, total } = this;
    this.count = 0;
    if (total * dt > MOST_CANDIDATES) throw badResult('jumps.rate', t, [], total, TOO_MANY_JUMPS);
    for (let time = t; total > 0; this.count++) {
      time -= Math.log(random.uniform()) / total;
      if (!(time < t + dt)) return;
      let kind = 0;
      for (let left = total * random.uniform() - drawn[0]; left > 0 && kind < drawn.length - 1;)
        left -= drawn[++kind];
      times[this.count] = time;
      kinds[this.count] = kind;
      keys[this.count] = Math.floor(2 ** 32 * random.uniform()) * 2 ** 20 + this.count;
    }
  }

  /**
   * Decides whether a path jumps at a candidate, and returns the factor on its weight. A candidate is worth so many times the value
   * after a jump, plus so many times the value without. One is drawn by size, so the factor is 1 while both are chances.
   * `slopesAt` gives the slopes of a gain that is not linear, once the landing is known. That is written if the path `jumped`.
   */
  thin(
    candidate: number,
    jump: JumpLaw,
    clock: Clock,
    x: Float64Array,
    landing: Float64Array,
    slopesAt?: () => GainSlopes,
  ): number {
    const { draws } = this;
    const share = jump.rate(clock, x) / this.intensities[this.kinds[candidate]];
    const uniform = draws.random.seed(this.keys[candidate]).uniform();
    const isLinear = !slopesAt || share === 0;
    if (!isLinear) jump.to(clock, x, landing, this.tilted(draws));
    const slopes = isLinear ? LINEAR_GAIN : slopesAt();
    const there = share * slopes.there;
    const here = 1 + share * slopes.here;
    const total = Math.abs(there) + Math.abs(here);
    this.jumped = uniform * total < Math.abs(there);
    if (this.jumped && isLinear) jump.to(clock, x, landing, this.tilted(draws));
    return Math.sign(this.jumped ? there : here) * total;
  }
}

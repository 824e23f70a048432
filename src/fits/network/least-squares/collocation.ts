import { clamp } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import { LIFETIMES } from '../../../paths/approximation/context.js';
import { nodeWorkOf } from '../../../paths/equation/cost.js';
import type { Linearisation } from '../../../paths/equation/linearisation.js';
import type { Residual } from '../../../paths/equation/residual.js';
import { displace } from '../../../paths/walking/displace.js';
import { Walker } from '../../../paths/walking/walker.js';
import { rowCost } from '../cost.js';
import { networkOf } from './jacobian.js';

/** Where the rows of one step come from. */
export interface Exploration {
  /** Nodes on a path. */
  steps: number;
  /** How far off crossing characteristics may lie in each coordinate. Empty if there are none. */
  crossings: number[];
}

/** Most paths stay close to the process, moved off it by at most this many spreads. */
const NEAR_WIDTH = 0.1;
/**
 * A share go out to where crossings may lie. Without those rows a fit moves its shocks away, which lowers its loss and
 * hides their pull on the value.
 */
const WATCHING = { share: 0.2, weight: 0.3 };
/**
 * A share of them explore, since the correction's variance comes from the tails. They are moved by `width` spreads,
 * their noise is multiplied by a factor between the two of `heat`, and their rows count for `weight`.
 */
const EXPLORING = { share: 0.4, width: 0.4, heat: [0.75, 1.55], weight: 0.7 };
/** Walls and stopping give u curvature far from the start, so a share of paths then go far out at little weight, which keeps the fit tame where samples are rare. */
const STRAYING = { share: 0.05, heat: 2.4, weight: 0.03 };
/** A row is weighted by √W, within this exponent: Newton's method needs a fair fit even where W is small. */
const MOST_LOG_WEIGHT = 2;
/** A path's mismatch at T counts as this many times all its other rows, whose residuals partly cancel. */
const TERMINAL_WEIGHT = 4;
/** One node in so many becomes a row. Neighbours say much the same, so it goes as the root of a row's cost over a node's. */
const STRIDE = { factor: 1.4, least: 1.25, most: 4 };
/** A path of more nodes than `from` gives as many rows as one of `as`, lest a single path give them all. */
const LONG_PATH = { from: 256, as: 64 };
/** A stationary fit's paths last about this part of their horizon. */
const LASTING = 0.4;
/** Nodes crowd towards T. This power of a node's share of time undoes most of that, and leaves the end a little more. */
const SHARE_POWER = 0.75;
/** This part of a node's chance goes by its residual, and the weights undo that. A residual counts for at most `cap` means. */
const BY_RESIDUAL = { part: 0.7, cap: 10 };

/** Takes a row, while the linearisation's point is at it. The weight gives its residual the units of u. */
export type RowTaker = (residual: Residual, weight: number, row: number) => void;

/** How one path leaves the process. */
interface Detour {
  /** It is moved once, by a normal of `width` times these lengths: after this node, or before its start if that is negative. */
  lengths: Float64Array;
  width: number;
  node: number;
  heat: number;
  /** The weight of its rows of the equation, and of the others. */
  weight: number;
  endWeight: number;
}

/** Draws the rows of a fit: nodes on paths of the linearised process, from the starts and around them. */
export class Collocation {
  private readonly walker: Walker;
  private readonly x: Float64Array;
  private readonly spread: Float64Array;
  private readonly proportional: boolean;
  private readonly usualStride: number;
  private stride = UNSET;
  /** Systematic sampling: a node is taken each time its chances have used up a stride. */
  private untilRow = UNSET;
  private meanResidual = UNSET;
  private nodesSeen = 0;

  constructor(private readonly linearisation: Linearisation) {
    const { fit } = networkOf(linearisation);
    this.walker = new Walker(linearisation);
    this.spread = Float64Array.from(fit.spread);
    this.x = this.spread.slice();
    const costs = rowCost(fit) / nodeWorkOf(linearisation.context, fit);
    this.usualStride = clamp(STRIDE.factor * Math.sqrt(costs), STRIDE.least, STRIDE.most);
    this.proportional = fit.proportional;
  }

  /** Gives `take` this many rows. A path on which the user's functions fail ends there. Returns false if nearly all do. */
  draw(count: number, exploration: Exploration, random: Random, take: RowTaker): boolean {
    let rows = 0;
    const offer = (residual: Residual, weight: number): void => {
      if (rows < count) take(residual, weight, rows++);
    };
    const nodes = exploration.steps * (this.linearisation.fit.pathHorizon ? LASTING : 1);
    this.stride = this.usualStride * (nodes > LONG_PATH.from ? nodes / LONG_PATH.as : 1);
    this.meanResidual = this.nodesSeen = 0;
    for (let path = 0; rows < count && path < 2 * count; path++)
      attempt(() => this.follow(exploration, random, offer), undefined);
    return rows === count;
  }

  private detour({ steps: all, crossings }: Exploration, random: Random): Detour {
    const steps = this.linearisation.fit.pathHorizon ? all / LIFETIMES : all;
    // A process with no noise may draw all its paths onto one, so half are moved on the way rather than at the start.
    const node = Math.floor((2 * random.uniform() - 1) * steps);
    if (this.walker.conditions.length > 0 && random.uniform() < STRAYING.share)
      return {
        lengths: this.spread,
        width: 0,
        node,
        heat: STRAYING.heat,
        weight: STRAYING.weight,
        endWeight: STRAYING.weight,
      };
    const explores = random.uniform() < EXPLORING.share;
    const [cool, hot] = EXPLORING.heat;
    const heat = explores ? cool * (hot / cool) ** random.uniform() : 1;
    if (crossings.length > 0 && random.uniform() < WATCHING.share)
      return {
        lengths: Float64Array.from(crossings),
        width: 1,
        node,
        heat,
        weight: WATCHING.weight,
        endWeight: 1,
      };
    const width = explores ? EXPLORING.width : NEAR_WIDTH * random.uniform();
    return { lengths: this.spread, width, node, heat, weight: explores ? EXPLORING.weight : 1, endWeight: 1 };
  }

  private leave({ width, lengths }: Detour, clock: Clock, random: Random): void {
    displace(this.x, width, lengths, this.proportional, random);
    pulledIn(this.linearisation.context.model, clock, this.x);
  }

  /** A rare jump's likelihood ratio counts in full, as in the correction. Otherwise a large value where it lands takes over the fit. */
  private get importance(): number {
    const { logWeight, survival, likelihood, rareLikelihood, relevance } = this.walker;
    const exponent = 0.5 * (logWeight + Math.log(survival * Math.abs(likelihood / rareLikelihood || 0)));
    return relevance * rareLikelihood * Math.exp(clamp(exponent, -MOST_LOG_WEIGHT, MOST_LOG_WEIGHT));
  }

  private follow(
    exploration: Exploration,
    random: Random,
    offer: (residual: Residual, weight: number) => void,
  ): void {
    const { walker, linearisation, x } = this;
    const { model, starts, drawStart } = linearisation.context;
    const { steps } = exploration;
    const start = drawStart?.() ?? starts[Math.floor(starts.length * random.uniform())];
    const dt = model.T - start.t;
    const detour = this.detour(exploration, random);
    // A residual counts for the time that a path matters, which with no end is a part of its horizon.
    const rows = (steps / this.stride) * (linearisation.fit.pathHorizon ? LIFETIMES : 1);
    const endWeight = detour.endWeight * Math.sqrt(TERMINAL_WEIGHT * rows);
    x.set(start.x);
    if (detour.node < 0) this.leave(detour, start, random);
    else pulledIn(model, start, x);
    this.untilRow = this.stride * random.uniform();
    walker.heat = detour.heat;
    walker.offerRow = (residual, chance, weight) => {
      if (random.uniform() < chance) offer(residual, endWeight * weight * this.importance);
    };
    const visit = (equation: Residual): void => {
      const residual = walker.conditions.reduce((own, condition) => condition.rowAt?.(own) ?? own, equation);
      const weight = dt * ((steps * walker.share) / dt) ** SHARE_POWER * this.importance * detour.weight;
      const chance = walker.share > 0 ? this.selection(Math.abs(weight * residual.value)) : 0;
      if (chance > 0) offer(residual, weight / Math.sqrt(chance));
      if (walker.node === detour.node) this.leave(detour, walker, random);
    };
    walker.draw({ t: start.t, dt, cells: steps, steps: 1, merged: 1, graded: !model.endless }, random);
    walker.walk(x, visit, 'never');
    if (linearisation.hasMismatch && walker.survival > 0)
      offer(linearisation.mismatchAt(x), endWeight * this.importance);
  }

  /** If a node with a residual of this size becomes a row: its chance of that, beside the usual one. Otherwise 0. */
  private selection(size: number): number {
    if (!(size < Infinity)) return 0;
    const { part, cap } = BY_RESIDUAL;
    const counted = this.meanResidual > 0 ? Math.min(size, cap * this.meanResidual) : size;
    this.meanResidual += (counted - this.meanResidual) / ++this.nodesSeen;
    const chance =
      this.meanResidual > 0 ? Math.min(this.stride, 1 - part + (part * size) / this.meanResidual) : 1;
    this.untilRow -= chance;
    if (this.untilRow >= 0) return 0;
    this.untilRow += this.stride;
    return chance;
  }
}

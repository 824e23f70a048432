import { clamp } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { UNSET } from '../../core/doubles.js';
import { isConstrained } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Linearisation } from '../approximation/linearisation.js';
import { Walker } from '../approximation/walker.js';
import { evaluationCost, rowCost, shapeOf } from './cost.js';

/** Where the rows of one step come from. */
export interface Exploration {
  /** The part of the horizon, back from T, that the paths cover. */
  reach: number;
  /** Nodes on a path. */
  steps: number;
  /** How far off rival characteristics may lie in each coordinate. Empty if there are none. */
  rivals: number[];
}

/** Moves `x` by a normal of `width` spreads in each coordinate. */
export function displace(
  x: Float64Array,
  width: number,
  spread: Float64Array,
  proportional: boolean,
  random: Random,
): void {
  const normals = new Float64Array(x.length);
  random.normals(normals, x.length);
  for (let i = 0; i < x.length; i++) {
    const shift = width * spread[i] * normals[i];
    x[i] = proportional ? x[i] * Math.exp(shift) : x[i] + shift;
  }
}

/** Most paths stay close to the process, moved off it by at most this many spreads. */
const NEAR_WIDTH = 0.1;
/**
 * A share go out to where rivals may lie. Without those rows a fit moves its shocks away, which lowers its loss and
 * hides their pull on the value.
 */
const WATCHING = { share: 0.2, weight: 0.3 };
/**
 * A share of them explore, since the correction's variance comes from the tails. They are moved by `width` spreads,
 * their noise is multiplied by a factor between the two of `heat`, and their rows count for `weight`.
 */
const EXPLORING = { share: 0.4, width: 0.4, heat: [0.75, 1.55], weight: 0.7 };
/**
 * The process spreads as the root of the time and travels in proportion to it. A shorter horizon scales moves
 * between the two.
 */
const WIDTH_POWER = 0.75;
/** A row is weighted by √W, within this exponent: Newton's method needs a fair fit even where W is small. */
const MOST_LOG_WEIGHT = 2;
/**
 * Nodes crowd towards T. This power of a node's share of time undoes most of that, and leaves the end a little
 * more.
 */
const SHARE_POWER = 0.75;
/** A path's mismatch at T counts as this many times all its other rows, whose residuals partly cancel. */
const TERMINAL_WEIGHT = 4;
/** With walls or exercise, a share of paths go far out at little weight, which keeps the fit tame where samples are rare. */
const STRAYING = { share: 0.05, heat: 2.4, weight: 0.03 };
/** The jump at a date counts for this part of a mismatch at T. */
const DATE_WEIGHT = 0.5;
/**
 * Past the rule's stop, only the dual bound reads a path, and less the more it has lost by going on. Its rows count for
 * half once that is `forgone` of the size of u, and never for less than `least`.
 */
const AFTER_STOPPING = { forgone: 0.02, least: 0.02 };
/** A path that is sure to leave the domain gives about this many rows on the wall. */
const EXIT_ROWS = 3;
/**
 * One node in so many becomes a row. Neighbours say much the same, so it goes as the root of a row's cost over a
 * node's.
 */
const STRIDE = { factor: 1.4, least: 1.25, most: 4 };
/**
 * This part of a node's chance goes by its residual, and the weights undo that. A residual counts for at most `cap`
 * means.
 */
const BY_RESIDUAL = { part: 0.7, cap: 10 };

/** Draws the rows of a fit: nodes on paths of the linearised process, from the starts and around them. */
export class Collocation {
  /** The weight of the row on offer, which gives its residual the units of u. */
  weight = UNSET;
  private readonly walker: Walker;
  private readonly x: Float64Array;
  private readonly spread: Float64Array;
  private readonly stride: number;
  private readonly proportional: boolean;
  private readonly smooth: boolean;
  /** Systematic sampling: a node is taken each time its chances have used up a stride. */
  private untilRow = UNSET;
  private meanResidual = UNSET;
  private nodesSeen = 0;

  constructor(private readonly linearisation: Linearisation) {
    const { fit } = linearisation.approximation;
    this.walker = new Walker(linearisation);
    this.spread = Float64Array.from(fit.spread);
    this.x = this.spread.slice();
    const costs = rowCost(fit) / evaluationCost(shapeOf(linearisation.subject), fit);
    this.stride = clamp(STRIDE.factor * Math.sqrt(costs), STRIDE.least, STRIDE.most);
    this.proportional = fit.proportional;
    this.smooth = fit.smooth;
  }

  /**
   * Calls `take` for `count` rows, with the linearisation at each. A path on which the user's functions fail ends
   * there. Returns false if nearly all do.
   */
  draw(count: number, exploration: Exploration, random: Random, take: (row: number) => void): boolean {
    let rows = 0;
    const offer = (): void => void (rows < count && take(rows++));
    this.meanResidual = this.nodesSeen = 0;
    for (let path = 0; rows < count && path < 2 * count; path++)
      attempt(() => this.follow(exploration, random, offer), undefined);
    return rows === count;
  }

  private follow({ reach, steps, rivals }: Exploration, random: Random, offer: () => void): void {
    const { walker, linearisation, x, spread, proportional } = this;
    const { model, starts, drawStart } = linearisation.subject;
    const start = drawStart?.() ?? starts[Math.floor(starts.length * random.uniform())];
    const dt = reach * (model.T - start.t);
    const watches = rivals.length > 0 && random.uniform() < WATCHING.share;
    const lengths = watches ? Float64Array.from(rivals) : spread;
    const explores = random.uniform() < EXPLORING.share;
    const width =
      (watches ? 1 : explores ? EXPLORING.width : NEAR_WIDTH * random.uniform()) * reach ** WIDTH_POWER;
    const strays = isConstrained(model) && random.uniform() < STRAYING.share;
    const [cool, hot] = EXPLORING.heat;
    let [relevance, atStop] = [1, NaN];
    const endWeight = Math.sqrt((TERMINAL_WEIGHT * steps) / this.stride);
    const importance = (): number =>
      Math.exp(
        clamp(0.5 * (walker.logWeight + Math.log(walker.survival)), -MOST_LOG_WEIGHT, MOST_LOG_WEIGHT),
      ) *
      relevance *
      (strays ? STRAYING.weight : 1);
    // A process with no noise may draw all its paths onto one, so half are moved on the way rather than at the start.
    const movedAt = Math.floor((2 * random.uniform() - 1) * steps);
    x.set(start.x);
    const leave = (): void => {
      displace(x, width, lengths, proportional, random);
      model.domain?.project(x);
    };
    if (movedAt < 0) leave();
    this.untilRow = this.stride * random.uniform();
    walker.heat = strays ? STRAYING.heat : explores ? cool * (hot / cool) ** random.uniform() : 1;
    walker.draw({ t: model.T - dt, dt, cells: steps, steps: 1, merged: 1, graded: true }, random);
    walker.onCondition = (size) => {
      const { condition } = linearisation.approximation.site;
      const chance = condition === 'value' ? Math.min(1, EXIT_ROWS * size) : 1;
      // A path meets a reflecting wall about as often as the root of its steps.
      const share =
        condition === 'value'
          ? Math.sqrt(size / chance)
          : condition === 'flux'
            ? size * steps ** 0.25
            : DATE_WEIGHT;
      this.weight = endWeight * share * importance();
      if (random.uniform() < chance) offer();
    };
    const { size } = linearisation.approximation.fit.frame;
    walker.walk(
      x,
      (node) => {
        const rate = linearisation.residual;
        if (model.exercise?.dates === null)
          linearisation.residual = Math.max(
            linearisation.residual,
            linearisation.shortfall(linearisation.approximation.site),
          );
        this.weight =
          dt *
          ((steps * walker.share) / dt) ** SHARE_POWER *
          importance() *
          (watches ? WATCHING.weight : explores ? EXPLORING.weight : 1);
        if (walker.share > 0 && this.selects()) offer();
        if (walker.exercises && Number.isNaN(atStop))
          atStop = walker.integral - 0.5 * walker.share * Math.min(0, rate) * walker.weight;
        const forgone = Math.max(0, atStop - walker.integral) || 0;
        relevance = Math.max(AFTER_STOPPING.least, 1 / (1 + forgone / (AFTER_STOPPING.forgone * size)));
        if (node === movedAt) leave();
      },
      'never',
    );
    if (this.smooth || walker.survival === 0) return;
    linearisation.moveToEnd(x);
    this.weight = endWeight * importance();
    offer();
  }

  /** Whether the current node becomes a row. */
  private selects(): boolean {
    const size = Math.abs(this.weight * this.linearisation.residual);
    if (!(size < Infinity)) return false;
    const { part, cap } = BY_RESIDUAL;
    this.meanResidual +=
      (Math.min(size, cap * this.meanResidual || size) - this.meanResidual) / ++this.nodesSeen;
    const chance = Math.min(this.stride, 1 - part + (part * size) / this.meanResidual || 1);
    if ((this.untilRow -= chance) >= 0) return false;
    this.untilRow += this.stride;
    this.weight /= Math.sqrt(chance);
    return true;
  }
}

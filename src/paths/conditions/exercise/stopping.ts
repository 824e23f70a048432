import { UNSET } from '../../../core/doubles.js';
import type { Clock, Data, Place } from '../../../core/model/functions.js';
import type { Jet } from '../../../core/model/jet.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { EvaluationPoint } from '../../approximation/evaluation-point.js';
import type { Linearisation } from '../../equation/linearisation.js';
import type { Path } from '../../equation/path.js';
import type { Residual } from '../../equation/residual.js';
import type { Condition } from '../condition.js';
import { differenceData } from '../data-slopes.js';
import { OriginalRule, type Grounds } from './original-rule.js';

// Optimal stopping by the rule that a fit implies, which gives a lower bound. `stopping-on-dates.ts` is Bermudan and
// `stopping-at-any-time.ts` American, with `creases.ts` for peaks of the payoff. `original-rule.ts` keeps the rule fixed across
// a sensitivity.

/** The way to a far point is searched in this many steps for where the fitted rule first stops. */
const SEARCH_STEPS = 12;

/** A path is taken to be at its end for this last part of the horizon. */
export const LAST_PART = 0.1;

/**
 * Past the rule's stop, only the dual bound reads a path, and less the more it has lost by going on. Its rows count for
 * half once that is `forgone` of the size of u, and never for less than `least`.
 */
const AFTER_STOPPING = { forgone: 0.02, least: 0.02 };

/** What every right to stop shares: the fitted rule's verdict at a node, and the end of the path that follows it. */
export abstract class Stopping implements Condition {
  /** At the current node: payoff − ũ, whether the fitted rule stops, and the path's sample if it did. */
  margin = -Infinity;
  exercises = false;
  ifStopped = -Infinity;
  /** The same for a place that the last step may have touched, with the chance that it did, and what the rule counts for it. */
  readonly touch = { chance: 0, exercises: false, ifStopped: -Infinity, ruled: -Infinity };
  protected readonly linearisation: Linearisation;
  protected readonly payoff: Data;
  private readonly own: Grounds = { margin: UNSET, residual: UNSET };
  private readonly original: OriginalRule | undefined;
  /** What the last verdict went by. */
  protected grounds = this.own;
  /** The path's integral where the rule first stopped, or −∞. */
  private atStop = -Infinity;

  constructor(protected readonly path: Path) {
    this.linearisation = path.linearisation;
    this.original = path.linearisation.context.original && new OriginalRule(path);
    this.payoff = path.linearisation.context.model.exercise!.payoff;
  }

  /** Whether one may stop at the path's node. */
  protected abstract isOpen(): boolean;
  protected abstract stops(grounds: Grounds): boolean;
  /** The time at which to look for a stop from a node on, and the time of a last chance that is near T. */
  protected abstract nextChance(node: Clock): number | undefined;
  protected abstract lastChance(): number | undefined;
  /** What ũ lacks at a point where the rule has just been found to stop. */
  protected abstract lackAt(clock: Clock, x: Float64Array): number;

  /** Puts the payoff in the point's target, or −∞ if it is not worth stopping for. */
  protected loadPayoff(point: EvaluationPoint): void {
    const payoff = this.payoff(point, point.x);
    point.target = payoff > this.linearisation.context.worthless ? payoff : -Infinity;
  }

  protected weigh(residual: Residual, goingOn = NaN): void {
    const { own } = this;
    const { point, approximation } = this.linearisation;
    this.loadPayoff(point);
    // On the date of an event the choice comes first, and is a plain one between two values.
    const isBeforeEvent = !Number.isNaN(goingOn);
    this.margin = point.target - (isBeforeEvent ? goingOn : approximation.jet.value);
    own.margin = this.margin;
    own.residual = residual.value;
    this.grounds = this.original?.groundsAt(point, own, isBeforeEvent) ?? own;
    this.exercises = isBeforeEvent ? this.grounds.margin >= 0 : this.stops(this.grounds);
    if (!isBeforeEvent && this.isLeftToFit()) this.margin = this.exercises ? 0 : -Infinity;
  }

  read(_x: Float64Array, residual: Residual): void {
    const { path } = this;
    this.margin = this.ifStopped = -Infinity;
    this.exercises = false;
    if (this.isOpen()) this.weigh(residual, path.goingOn);
    if (this.margin > -Infinity)
      this.ifStopped = path.integral + path.weight * (this.margin - path.share * this.unspent(residual));
    if (path.offerRow) this.fade(residual);
  }

  /** Whether the margin at the point lies in a layer, where it is taken to be as it should. */
  protected isLeftToFit(): boolean {
    return false;
  }

  /** The part of r at a node that a path which stops there does not collect. A node stands for as much time after it as before. */
  protected unspent({ value }: Residual): number {
    return 0.5 * value;
  }

  private fade(residual: Residual): void {
    const { path } = this;
    if (path.node === 0) this.atStop = -Infinity;
    const forgone =
      Math.max(0, this.atStop - path.integral) / this.linearisation.approximation.fit.frame.size;
    path.relevance = Math.max(AFTER_STOPPING.least, 1 / (1 + forgone / AFTER_STOPPING.forgone));
    if (this.exercises && this.atStop === -Infinity)
      this.atStop = path.integral - 0.5 * path.share * Math.min(0, residual.value) * path.weight;
  }

  choose(x: Float64Array): void {
    const { path } = this;
    if (!this.exercises || path.choosing === 'never' || (path.choosing === 'later' && path.node === 0))
      return;
    path.integral = this.ifStopped;
    const { context, otherComponents } = this.linearisation;
    if (!context.model.exercise!.switches) path.survival = 0;
    else path.handOver(otherComponents!.contexts[path.equation].model.exercise!.payoff, { t: path.t, x });
  }

  revise(x: Float64Array, jet: Jet, steps: Float64Array): void {
    if (!this.isOpen()) return;
    const { point, context } = this.linearisation;
    this.linearisation.place(this.path, x);
    pulledIn(context.model, point, point.x);
    this.loadPayoff(point);
    if (point.target > jet.value) differenceData(this.payoff, context.model, point, steps, jet);
  }

  private stopsAt(t: number, x: Float64Array): boolean {
    this.weigh(this.linearisation.residualAt({ t }, x));
    return this.exercises;
  }

  lackTowards(node: Place, far: Float64Array): number {
    const { model } = this.linearisation.context;
    const t = this.nextChance(node);
    for (let step = 0; step <= SEARCH_STEPS && t !== undefined; step++) {
      const x = far.map((entry, i) => node.x[i] + (step / SEARCH_STEPS) * (entry - node.x[i]));
      pulledIn(model, { t }, x);
      // Where paths do stop, their samples show what is lacking.
      if (this.stopsAt(t, x)) return step === 0 ? 0 : Math.max(0, this.lackAt({ t }, x));
    }
    return 0;
  }

  endsBefore(x: Float64Array): boolean {
    const t = this.lastChance();
    return t !== undefined && this.stopsAt(t, x);
  }
}

/** A maximum over a grid falls short by at most the root of the step, so this many times what halving it gained. */
export const GRID_SHORTFALL = 1 / (Math.SQRT2 - 1);

import { clear } from '../../core/arrays.js';
import type { Clock } from '../../core/model/functions.js';
import type { Jet, Operator } from '../../core/model/jet.js';
import { slotsIn, type Layout } from '../../core/model/layout.js';
import type { Approximation, Fit } from '../approximation/approximation.js';
import { Calendar } from '../approximation/calendar.js';
import type { Context } from '../approximation/context.js';
import { Covariance } from '../approximation/covariance.js';
import { EvaluationPoint } from '../approximation/evaluation-point.js';

/** Takes an approximation to one point after another. */
export class PointEvaluator {
  readonly approximation: Approximation;
  readonly calendar: Calendar;
  /** σσᵀ, at the last point that was loaded. */
  readonly covariance: Covariance;
  /** The point that it is at. */
  readonly point: EvaluationPoint;
  /** Where the entries of the layout that was asked for sit in the approximation's jets. */
  readonly slots: Int32Array;
  /** Whether the point's generator still has the constant parts of μ and σ. */
  private loaded = false;

  constructor(
    readonly context: Context,
    readonly fit: Fit,
    layout: Layout,
  ) {
    this.calendar = new Calendar(context);
    this.covariance = new Covariance(context.model);
    this.approximation = context.formOf(fit).approximation(context, fit, layout, this.covariance);
    this.point = new EvaluationPoint(this.approximation.wide, this.approximation.extras);
    this.slots = slotsIn(this.approximation.wide, layout);
  }

  /** Puts the point at this time and place, and loads nothing. */
  place(clock: Clock, x: Float64Array): EvaluationPoint {
    const { point } = this;
    point.t = clock.t;
    for (let i = 0; i < x.length; i++) point.x[i] = x[i];
    this.calendar.locate(point);
    return point;
  }

  /** The same, with the generator and all that ũ needs there. */
  load(clock: Clock, x: Float64Array): EvaluationPoint {
    const point = this.place(clock, x);
    point.loadGenerator(this.context.model, this.covariance, !this.loaded);
    this.loaded = true;
    this.approximation.load(point, true);
    return point;
  }

  /** The jet of ũ, which is reused. Without `derivatives`, only its value need be right. */
  jetAt(clock: Clock, x: Float64Array, derivatives = false): Jet {
    const { approximation } = this;
    const point = this.place(clock, x);
    approximation.load(point, derivatives);
    approximation.evaluate(point);
    return approximation.jet;
  }

  /** The point's generator, cleared for a condition to write its own operator to. */
  borrowGenerator(): Operator {
    this.loaded = false;
    clear(this.point.generator.entries);
    return this.point.generator;
  }

  /** Copies the entries that were asked for, from the last jet of ũ. */
  readJet(out: Float64Array): void {
    const { slots } = this;
    const { entries } = this.approximation.jet;
    for (let k = 0; k < slots.length; k++) out[k] = entries[slots[k]];
  }
}

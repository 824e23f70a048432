import type { Clock } from '../../../core/model/functions.js';
import type { EvaluationPoint } from '../../approximation/evaluation-point.js';
import { LIFETIMES, type Context } from '../../approximation/context.js';
import { Residual, type ResidualKind, type Row } from '../../equation/residual.js';
import { Creases } from './creases.js';
import type { Grounds } from './original-rule.js';
import { LAST_PART, Stopping } from './stopping.js';

/** κ is `rate` over the time left, which counts as at least the `floor` part of the horizon. A larger κ stalls the fit. */
const STIFFNESS = { rate: 8, floor: 0.2 };

/**
 * A smooth ũ turns r negative a little before the free boundary. So the rule waits until ũ is this many times closer to the
 * payoff than the fit demands, which halves the gap to the dual bound.
 */
const RULE_STIFFNESS = 20;

/** A crease that is less likely to have been touched is ignored. */
const LEAST_CHANCE = 1e-8;

/** ũ should solve max(r, κ(payoff − ũ)) = 0. */
export class StoppingAtAnyTime extends Stopping implements ResidualKind {
  static appliesTo = ({ model }: Context): boolean => model.exercise?.dates === null;

  private readonly residual = new Residual(this);
  /** Whether the second of those was the larger. */
  private binds = false;

  private readonly creases = this.linearisation.context.creased ? new Creases(this.path, this.payoff) : null;

  depart(x: Float64Array): void {
    this.creases?.depart(x);
  }

  cross(x: Float64Array, t: number): void {
    const { path, touch, creases } = this;
    touch.chance = creases?.chanceUntil(x) ?? 0;
    if (touch.chance < LEAST_CHANCE) touch.chance = 0;
    if (touch.chance === 0) return;
    this.weigh(this.linearisation.residualAt({ t: (path.t + t) / 2 }, creases!.point));
    touch.exercises = this.exercises;
    touch.ifStopped = path.integral + path.weight * this.margin;
    // A smooth ũ lies below a peak of the payoff, with a spike in r there that falls between nodes. That spike would cancel
    // the gain payoff − ũ from stopping, so the lower bound leaves out both.
    touch.ruled = path.integral + path.weight * (this.margin - Math.max(this.grounds.margin, 0));
    if (!this.exercises || path.choosing === 'never') return;
    path.integral += touch.chance * (touch.ruled - path.integral);
    path.survival *= 1 - touch.chance;
  }

  protected override isLeftToFit(): boolean {
    return this.linearisation.trusts(this.linearisation.point);
  }

  /** κ. */
  private stiffness({ t }: Clock): number {
    const { horizon, model } = this.linearisation.context;
    if (this.linearisation.fit.pathHorizon) return (STIFFNESS.rate * LIFETIMES) / horizon;
    return STIFFNESS.rate / (STIFFNESS.floor * horizon + (1 - STIFFNESS.floor) * (model.T - t));
  }

  protected isOpen(): boolean {
    return true;
  }

  protected stops({ margin, residual }: Grounds): boolean {
    return RULE_STIFFNESS * this.stiffness(this.linearisation.point) * margin >= residual;
  }

  /** One who watches all the time stops on entering the region to stop, and so loses nothing to the r inside it. A neighbour's r is no such loss. */
  protected override unspent(residual: Residual): number {
    return this.exercises && residual.value < 0 && !this.linearisation.context.original
      ? residual.value
      : super.unspent(residual);
  }

  rowAt(equation: Residual, point = this.linearisation.point): Residual {
    const shortfall = this.stiffness(point) * (point.target - this.linearisation.approximation.jet.value);
    this.binds = shortfall >= equation.value;
    this.residual.value = Math.max(shortfall, equation.value);
    return this.residual;
  }

  measure(point: EvaluationPoint): Residual {
    return this.rowAt(this.linearisation.measure(point), point);
  }

  differentiate(point: EvaluationPoint, row: Row): void {
    if (this.binds) row.addValue(-this.stiffness(point));
    else this.linearisation.differentiate(point, row);
  }

  protected nextChance({ t }: Clock): number {
    return t;
  }

  protected lastChance(): number {
    const { model, horizon } = this.linearisation.context;
    return model.T - LAST_PART * horizon;
  }

  protected lackAt(): number {
    return this.margin;
  }
}

import type { Clock } from '../../core/model/functions.js';
import type { Model } from '../../core/model/model.js';
import type { Site } from '../approximation/site.js';
import { Residual, type ResidualKind, type Row } from '../equation/residual.js';
import { LAST_PART, Stopping } from './stopping.js';

/** κ is `rate` over the time left, which counts as at least the `floor` part of the horizon. A larger κ stalls the fit. */
const STIFFNESS = { rate: 8, floor: 0.2 };

/**
 * A smooth ũ turns r negative a little before the free boundary. So the rule waits until ũ is this many times closer to the
 * payoff than the fit demands, which halves the gap to the dual bound.
 */
const RULE_STIFFNESS = 20;

/** ũ should solve max(r, κ(payoff − ũ)) = 0. */
export class StoppingAtAnyTime extends Stopping implements ResidualKind {
  static appliesTo = ({ exercise }: Model): boolean => exercise?.dates === null;

  private readonly residual = new Residual(this);
  /** Whether the second of those was the larger. */
  private binds = false;

  /** κ. */
  private stiffness({ t }: Clock): number {
    const { horizon, model } = this.linearisation.subject;
    return STIFFNESS.rate / (STIFFNESS.floor * horizon + (1 - STIFFNESS.floor) * (model.T - t));
  }

  protected isOpen(): boolean {
    return true;
  }

  protected stops(residual: Residual): boolean {
    return RULE_STIFFNESS * this.stiffness(this.linearisation.site) * this.margin >= residual.value;
  }

  rowAt(equation: Residual, site = this.linearisation.site): Residual {
    const shortfall = this.stiffness(site) * (site.target - this.linearisation.approximation.jet.value);
    this.binds = shortfall >= equation.value;
    this.residual.value = Math.max(shortfall, equation.value);
    return this.residual;
  }

  measure(site: Site): Residual {
    return this.rowAt(this.linearisation.measure(site), site);
  }

  differentiate(site: Site, row: Row): void {
    if (this.binds) row.addValue(-this.stiffness(site));
    else this.linearisation.differentiate(site, row);
  }

  protected nextChance({ t }: Clock): number {
    return t;
  }

  protected lastChance(): number {
    const { model, horizon } = this.linearisation.subject;
    return model.T - LAST_PART * horizon;
  }

  protected lackAt(): number {
    return this.margin;
  }
}

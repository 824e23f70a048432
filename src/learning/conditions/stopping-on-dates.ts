import { UNSET } from '../../core/doubles.js';
import type { Clock } from '../../core/model/functions.js';
import type { Model } from '../../core/model/model.js';
import type { Site } from '../approximation/site.js';
import { Residual, type ResidualKind, type Row } from '../equation/residual.js';
import { LAST_PART, Stopping } from './stopping.js';

/** The jump at a date counts for this part of a mismatch at T. */
const DATE_WEIGHT = 0.5;

/** ũ may jump at a date. Just before it, ũ should be the larger of the payoff and ũ just after. */
export class StoppingOnDates extends Stopping implements ResidualKind {
  static appliesTo = ({ exercise }: Model): boolean => Array.isArray(exercise?.dates);
  static datesOf = ({ exercise }: Model): number[] => exercise!.dates!;

  private readonly dates = StoppingOnDates.datesOf(this.linearisation.subject.model).filter(
    (date) => date < this.linearisation.subject.model.T,
  );
  private readonly residual = new Residual(this);
  /** ũ on each side of the date that was last measured. */
  private before = UNSET;
  private after = UNSET;

  protected isOpen(): boolean {
    return this.path.onDate && this.dates.includes(this.path.t);
  }

  protected stops(): boolean {
    return this.margin >= 0;
  }

  arrive(x: Float64Array): void {
    const { path } = this;
    if (!this.isOpen()) return;
    const residual = this.residualAt(path, x);
    // A path that stops here adds its margin next, which makes up the mismatch.
    const missed = this.linearisation.trusts(path) ? residual.value : 0;
    path.integral += path.weight * (this.after - this.before - missed);
    path.offerRow?.(residual, 1, DATE_WEIGHT);
  }

  residualAt(clock: Clock, x: Float64Array): Residual {
    const site = this.linearisation.place(clock, x);
    this.loadPayoff(site);
    this.linearisation.approximation.load(site, false);
    return this.measure(site);
  }

  /** It leaves ũ evaluated just before the date. */
  measure(site: Site): Residual {
    const { approximation } = this.linearisation;
    const { until } = site;
    approximation.evaluate(site);
    this.after = approximation.jet.value;
    site.until = site.t;
    approximation.evaluate(site);
    site.until = until;
    this.before = approximation.jet.value;
    this.residual.value = Math.max(site.target, this.after) - this.before;
    return this.residual;
  }

  differentiate(site: Site, row: Row): void {
    row.addValue(-1);
    if (site.target >= this.after) return;
    this.linearisation.approximation.evaluate(site);
    row.addValue(1);
  }

  protected nextChance({ t }: Clock): number | undefined {
    return this.dates.find((date) => date > t) ?? this.dates.at(-1);
  }

  protected lastChance(): number | undefined {
    const { model, horizon } = this.linearisation.subject;
    return this.dates.findLast((date) => date >= model.T - 2 * LAST_PART * horizon);
  }

  protected lackAt(clock: Clock, x: Float64Array): number {
    return this.residualAt(clock, x).value;
  }
}

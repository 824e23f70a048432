import { UNSET } from '../../core/doubles.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Clock, Data, Place } from '../../core/model/functions.js';
import type { Jet } from '../../core/model/jet.js';
import { eventDatesOf, Events } from '../../core/model/jumps-and-events.js';
import type { Model } from '../../core/model/model.js';
import type { EvaluationPoint } from '../approximation/evaluation-point.js';
import type { Context } from '../approximation/context.js';
import type { Path } from '../equation/path.js';
import { Residual, type ResidualKind, type Row } from '../equation/residual.js';
import type { Condition } from './condition.js';
import { differenceData } from './data-slopes.js';

/** The jump at a date counts for this part of a mismatch at T. */
const DATE_WEIGHT = 0.5;

const datesWithJumps = (model: Model): number[] => [...(model.exercise?.dates ?? []), ...eventDatesOf(model)];

/** ũ may jump at a date. Just before it, ũ should be what going on through its events is worth, or the payoff if one may stop for more. */
export class DateCrossing implements Condition, ResidualKind {
  static appliesTo = ({ model, dates }: Context): boolean => dates.length + datesWithJumps(model).length > 0;
  static datesOf = datesWithJumps;

  private readonly events: Events;
  private readonly exerciseDates: Set<number>;
  private readonly residual = new Residual(this);
  /** Where the events last took a point. */
  private readonly landing: EvaluationPoint;
  /** At the date that was last measured: ũ just before it, and the worth of going on. */
  private before = UNSET;
  private goingOn = UNSET;

  constructor(private readonly path: Path) {
    const { context, point } = path.linearisation;
    this.events = new Events(context.model);
    this.exerciseDates = new Set(context.model.exercise?.dates);
    this.landing = point.clone();
  }

  private mayStop({ t }: Clock): boolean {
    return this.path.linearisation.context.model.exercise?.dates === null || this.exerciseDates.has(t);
  }

  /** The worth of going on from a point. It leaves ũ evaluated where the events lead, unless they end the path. */
  private measureGoingOn(point: EvaluationPoint): number {
    const { events, landing } = this;
    const { approximation } = this.path.linearisation;
    const moves = events.on(point);
    events.pass(point, moves ? (landing.copy(point), landing.x) : point.x);
    if (events.ended) return events.paid;
    if (moves) approximation.load(landing, false);
    approximation.evaluate(moves ? landing : point);
    return events.paid + approximation.jet.value;
  }

  residualAt(clock: Clock, x: Float64Array): Residual {
    const { linearisation } = this.path;
    const { model, worthless } = linearisation.context;
    const point = linearisation.place(clock, x);
    const payoff = this.mayStop(clock) ? model.exercise!.payoff(point, point.x) : -Infinity;
    point.target = payoff > worthless ? payoff : -Infinity;
    linearisation.approximation.load(point, false);
    return this.measure(point);
  }

  /** It leaves ũ evaluated just before the date. */
  measure(point: EvaluationPoint): Residual {
    const { approximation } = this.path.linearisation;
    const { until } = point;
    this.goingOn = this.measureGoingOn(point);
    point.until = point.t;
    approximation.evaluate(point);
    point.until = until;
    this.before = approximation.jet.value;
    this.residual.value = Math.max(point.target, this.goingOn) - this.before;
    return this.residual;
  }

  differentiate(point: EvaluationPoint, row: Row): void {
    row.addValue(-1);
    if (point.target >= this.goingOn || this.events.ended) return;
    this.measureGoingOn(point);
    row.addValue(1);
  }

  /** ũ at a start on a date is that just after it, so its events are still to be counted. */
  begin(x: Float64Array): void {
    const { path } = this;
    const { linearisation } = path;
    path.goingOn = NaN;
    if (!path.onDate || !this.events.on(path)) return;
    path.goingOn = this.measureGoingOn(linearisation.place(path, x));
    // A path that asks what waiting is worth is compared with that itself.
    if (path.choosing !== 'later') path.integral += path.goingOn - linearisation.jetAt(path, x).value;
  }

  arrive(x: Float64Array): void {
    const { path } = this;
    path.goingOn = NaN;
    if (!path.onDate) return;
    const residual = this.residualAt(path, x);
    // A path that stops here adds its margin next, which makes up the mismatch.
    const missed = path.linearisation.trusts(path) ? residual.value : 0;
    path.integral += path.weight * (this.goingOn - this.before - missed);
    if (this.events.on(path)) path.goingOn = this.goingOn;
    path.offerRow?.(residual, 1, DATE_WEIGHT);
  }

  jump(x: Float64Array): boolean {
    const { path, events } = this;
    if (Number.isNaN(path.goingOn)) return false;
    events.pass(path, x);
    if (events.ended) path.endAt(x, events.link);
    return true;
  }

  revise(x: Float64Array, jet: Jet, steps: Float64Array): void {
    const { path } = this;
    const { linearisation } = path;
    if (!path.onDate || !this.events.on(path)) return;
    const goingOn: Data = (clock, y) => this.measureGoingOn(linearisation.place(clock, y));
    differenceData(goingOn, linearisation.context.model, { t: path.t, x }, steps, jet);
  }

  lackTowards(node: Place, far: Float64Array): number {
    const { dates, model } = this.path.linearisation.context;
    const t = dates.find((date) => date > node.t && this.events.on({ t: date }));
    if (t === undefined || this.path.linearisation.trusts({ t })) return 0;
    return Math.abs(this.residualAt({ t }, pulledIn(model, { t }, far.slice())).value);
  }
}

import { countUpTo } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { BatchFunction } from '../../../core/model/functions.js';
import { eventDatesBeforeT } from '../../../core/model/jumps-and-events.js';
import { equationsOf, type Model, type Start } from '../../../core/model/model.js';
import { BATCH, StratifiedPaths } from '../../../core/sampling/stratified-paths.js';
import type { Arrival, PeriodFacts, Periods, Stepping } from '../../../paths/approximation/periods.js';
import { noiseWidthOf, type Inspection, type PlainFacts } from '../plan.js';
import { plainStepWork } from './plain-inspection.js';
import { PlainWalker } from './plain-walker.js';

/** The work of beginning a path and of stratifying it, and of that for each of its normals. */
const PATH_WORK = { fixed: 250, normal: 5 };

const stepWorkOf = (inspection: Inspection, plain: PlainFacts): number =>
  plainStepWork(inspection, { ...plain, lifetime: 1 }) + PATH_WORK.normal * noiseWidthOf(inspection.process);

/** Null unless the problem is linear between its dates of exercise. */
export function periodFactsOf(inspection: Inspection): PeriodFacts | null {
  const { linear, constraints } = inspection;
  if (!linear?.dates) return null;
  const { dates } = linear;
  const steps = Math.max(linear.steps, dates + 1, constraints!.eventDates + 1);
  const pathWork = (dates + 1) * PATH_WORK.fixed + steps * stepWorkOf(inspection, linear);
  return { dates, pathWork, hasEvents: constraints!.eventDates > 0 };
}

/** The dates on which any equation may stop, from the first start on and before T. */
export function exerciseDatesOf(model: Model, starts: Start[]): number[] {
  const from = starts.reduce((least, { t }) => Math.min(least, t), Infinity);
  return [...new Set(equationsOf(model).flatMap(({ exercise }) => exercise?.dates ?? []))]
    .filter((date) => date >= from && date < model.T)
    .sort((a, b) => a - b);
}

export class PlainPeriods implements Periods {
  readonly equations: Model[];
  readonly own: number;
  readonly dates: number[];
  readonly diffuses: boolean[];
  stepping: Stepping = { times: 1, merged: 1 };
  work = 0;
  private readonly walker: PlainWalker;
  private readonly terminals: BatchFunction[];
  private readonly eventDates: number[];
  private readonly streams = new Map<number, StratifiedPaths>();
  private readonly points: Float64Array[];
  private readonly paid: Float64Array;
  private readonly stepWork: number;
  private readonly width: number;
  private readonly maturity: { t: number };

  constructor(
    model: Model,
    readonly starts: Start[],
    private readonly inspection: Inspection,
    meter: Meter,
  ) {
    const plain = inspection.linear!;
    this.equations = equationsOf(model);
    this.own = model.equation?.index ?? 0;
    this.maturity = { t: model.T };
    this.dates = [...exerciseDatesOf(model, starts), model.T];
    this.diffuses = plain.diffuses;
    this.walker = new PlainWalker(model, inspection, plain, meter);
    this.terminals = this.equations.map((own) => terminalOf(own, meter));
    this.eventDates = eventDatesBeforeT(model);
    this.points = [new Float64Array(model.d)];
    this.paid = new Float64Array(this.equations.length);
    this.stepWork = stepWorkOf(inspection, plain);
    this.width = this.walker.exact ? this.walker.countNormals() : noiseWidthOf(inspection.process);
  }

  private streamFor(steps: number, paths: number): StratifiedPaths {
    const { width } = this;
    const key = steps * (BATCH.paths + 1) + paths;
    if (!this.streams.has(key)) this.streams.set(key, new StratifiedPaths(steps, width, paths));
    return this.streams.get(key)!;
  }

  follow(start: Float64Array, from: number, to: number, count: number, key: number, arrive: Arrival): void {
    const { walker, eventDates, paid, inspection } = this;
    const { times, merged } = this.stepping;
    const [x] = this.points;
    const dt = to - from;
    const stretches = 1 + countUpTo(eventDates, to - 1e-9 * dt) - countUpTo(eventDates, from);
    walker.coarsest = Math.max(
      1,
      Math.ceil((inspection.linear!.steps * dt) / inspection.process.horizon - 1e-9),
    );
    const steps = stretches * (walker.exact ? 1 : Math.ceil(walker.coarsest / stretches) * times);
    const leg = { t: from, dt, steps: walker.coarsest * times, merged };
    const batch = Math.min(Math.ceil(count / 2), BATCH.paths);
    const random = this.streamFor(walker.exact ? steps : steps * merged, batch).seed(key);
    const discount = Math.exp(walker.slope * dt);
    for (let path = 0; path < count; path++) {
      if (path % (2 * batch) === 0) random.beginBatch();
      if (path % 2 === 0) random.beginPath((path / 2) % batch);
      else random.beginMirrored();
      for (let i = 0; i < x.length; i++) x[i] = start[i];
      walker.walk(x, leg, random, to);
      for (let k = 0; k < paid.length; k++) paid[k] = discount * walker.paymentsTo(k);
      arrive(x, discount * walker.survival * walker.likelihood, paid);
    }
    this.work += count * (PATH_WORK.fixed + steps * this.stepWork);
  }

  private readonly single: Float64Array[] = [];

  terminal(x: Float64Array, out: Float64Array): void {
    this.single[0] = x;
    for (let k = 0; k < out.length; k++) this.terminals[k](this.maturity, this.single, out, k);
  }
}

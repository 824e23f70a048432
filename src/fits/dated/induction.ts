import { range } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Random } from '../../core/sampling/random.js';
import { weightCountOf } from '../../numerics/neural/perceptron.js';
import type { Memory } from '../../numerics/workspace.js';
import type { Periods } from '../../paths/approximation/periods.js';
import { pushedOut } from '../../paths/pilot/tails/outliers.js';
import { Continuation, ROWS } from './continuation.js';
import { architectureOf, blockOf, dateWorkOf, WORK, type Body, type DatedFit, type Readout } from './form.js';
import { Regression, type Sample } from './regression.js';

// Backward induction, as Tsitsiklis and Van Roy's: on each date, regress the mean over one period of the value on the next.

/** How much a pass spends on each date: its points, the inner paths from each, and the optimiser's steps and rate on each block. */
export interface Effort {
  points: number;
  paths: number;
  steps: number;
  rate: number;
}

/** The dates of a pass from `last` back to `first`, by index. */
export interface Span extends Effort {
  fit: DatedFit;
  first: number;
  last: number;
}

/** What a span has fitted, by index. */
export interface Fitted {
  bodies: Record<number, Body>;
  readouts: Record<number, Readout>;
}

/** The first body of all starts from random weights, and takes this many times the steps. */
const FIRST_BODY = 2.5;

/** The work of a step of the optimiser. */
export const descentWorkOf = (fit: DatedFit): number =>
  weightCountOf(architectureOf(fit)) * (WORK.weight * (3 * ROWS + 10 * fit.width) + 20);

/** That of the regression on one point. */
export const pointWorkOf = (fit: DatedFit): number =>
  2 * dateWorkOf(fit) + fit.width * (0.3 * fit.width + fit.equations);

/** Where paths that never stop are on these dates. One that has ended, or not begun, has no point there. */
export function cloudsOn(
  periods: Periods,
  first: number,
  last: number,
  count: number,
  random: Random,
): Float64Array[][] {
  const { dates, starts } = periods;
  const clouds = range(last - first + 1).map((): Float64Array[] => []);
  for (let path = 0; path < count; path++) {
    const start = nthStart(starts, path);
    const x = Float64Array.from(start.x);
    let [{ t }, isAlive] = [start, true];
    for (let date = 0; date <= last && isAlive; date++) {
      if (dates[date] < t) continue;
      if (dates[date] > t)
        periods.follow(x, t, dates[date], 1, random.key(), (end, weight) => {
          x.set(end);
          isAlive = weight !== 0;
        });
      t = dates[date];
      if (isAlive && date >= first) clouds[date - first].push(x.slice());
    }
  }
  return clouds;
}

/** This share of the points are pushed this many times as far out, or else the fit would be wild just beyond the others. */
const OUTER = { share: 0.15, reach: 1.8 };

/** Points on a date, pushed out in the coordinates that diffuse. */
export function pushedOutOn(
  { equations, own, dates, diffuses }: Periods,
  date: number,
  points: Float64Array[],
  proportional: boolean,
  reach?: number,
): Float64Array[] {
  return pushedOut(points, proportional, reach).map((pushed, n) =>
    pulledIn(
      equations[own],
      { t: dates[date] },
      pushed.map((entry, i) => (diffuses[i] ? entry : points[n][i])),
    ),
  );
}

/** Fits a span of dates. Null if a regression has overflowed. */
export function induce(
  periods: Periods,
  span: Span,
  allocate: (length: number) => Memory,
  random: Random,
): { fitted: Fitted | null; work: number } {
  const { first, last, points: count, paths, rate } = span;
  const fit = { ...span.fit, bodies: [...span.fit.bodies], readouts: [...span.fit.readouts] };
  const continuation = new Continuation(periods, fit, Regression.floatsFor(architectureOf(fit)), allocate);
  const regression = new Regression(continuation, count);
  const clouds = cloudsOn(periods, first, last, count, random);
  const fitted: Fitted = { bodies: {}, readouts: {} };
  let work = 0;
  for (let date = last; date >= first; date--) {
    // Where no path has lasted, any fit will do.
    const cloud = clouds.pop()!;
    const points = cloud.length > 0 ? cloud : [Float64Array.from(periods.starts[0].x)];
    const outer = points.slice(0, 2 * Math.floor((OUTER.share * points.length) / 2));
    points.splice(0, outer.length, ...pushedOutOn(periods, date, outer, fit.proportional, OUTER.reach));
    const sample: Sample = { date, points: [], targets: [] };
    points.forEach((x, n) => {
      const means = new Float64Array(fit.equations);
      const add = (): void => {
        continuation.meanAt(date + 1, periods.dates[date], x, paths, random.key(), means);
        sample.points.push(x);
        sample.targets.push(means);
      };
      // The user's functions need not be defined where a point was pushed.
      if (n < outer.length) attempt(add, undefined);
      else add();
    });
    const block = blockOf(fit, date);
    if (blockOf(fit, date + 1) !== block) {
      const [own, later = null] = fit.bodies.slice(block);
      const steps = Math.round(span.steps * ((own ?? later) ? 1 : FIRST_BODY));
      fit.bodies[block] = fitted.bodies[block] = regression.train(
        sample,
        own ?? later,
        own !== null,
        steps,
        rate,
        random,
      );
      work += steps * descentWorkOf(fit);
    }
    const readout = regression.readoutOf(sample, fit.bodies[block]!);
    work += points.length * (paths * dateWorkOf(fit) + pointWorkOf(fit));
    if (!readout) return { fitted: null, work };
    fit.readouts[date] = fitted.readouts[date] = readout;
  }
  return { fitted, work };
}

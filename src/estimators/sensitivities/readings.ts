import { mean, meanAndSpread, range, rootMeanSquare, sum } from '../../core/arrays.js';
import { attempt, BLIND_HESSIAN } from '../../core/calling/guarded-calls.js';
import type { Meter } from '../../core/calling/meter.js';
import { readersOf, type ReadField, type TrialValues } from '../../core/calling/readers.js';
import { covariance } from '../../core/model/functions.js';
import { eventDatesOf } from '../../core/model/jumps-and-events.js';
import { equationsOf, prefixOf, type Model } from '../../core/model/model.js';
import { nearestOn } from '../../core/model/space/enclosure.js';
import { fluxAt } from '../../core/model/space/face.js';
import { Random } from '../../core/sampling/random.js';
import { multiply } from '../../diffusions/stepping/gaussian-step.js';
import { datesOf } from '../../paths/conditions/index.js';
import type { Job } from '../estimator.js';
import { explore } from '../multilevel/inspection/explore.js';
import { lengthsNear, type Inspection } from '../multilevel/plan.js';

/** A problem's data at fixed places, by name. Each is in the unit in which it would change u by about its own size. */
export type Readings = Map<string, number[][]>;

/** Where and in which units the problems of a family are read. All of it is found on the one in their centre. */
export interface Gauge {
  /** Places along the process, each at this part of the horizon. */
  places: { part: number; x: Float64Array }[];
  /** For each coordinate: its spread, and the time in which it forgets a push. */
  lengths: number[];
  times: number[];
  /** The size of u, a usual value of it, and the time for which a source counts. */
  size: number;
  guess: number;
  lasting: number;
  /** For each equation, the spread of each wall's distance. */
  depths: number[][];
}

export function gaugeOf(
  model: Model,
  job: Job,
  { process, equation, scales }: Inspection,
  meter: Meter,
): Gauge {
  const { horizon } = process;
  const { visits, ends } = explore(model, job, meter);
  const lengths = lengthsNear(process, model.x0);
  const places = [
    ...visits.map(({ t, x }) => ({ part: (t - model.t0) / horizon, x })),
    ...ends.map((x) => ({ part: 1, x })),
  ];
  const variances = lengths.map(() => 0);
  for (const point of visits) {
    attempt(() => model.sigma.update(point, point.x), undefined);
    lengths.forEach((_, i) => (variances[i] += covariance(model.sigma, i, i) / visits.length));
  }
  // With no g and no source, u comes from the payoff and the walls alone.
  const data = visits.flatMap((point) => [
    attempt(() => model.exercise?.payoff(point, point.x) ?? 0, 0),
    ...model.walls.map((wall, n) =>
      attempt(() => fluxAt(wall, point, nearestOn(model, n, point, point.x) ?? point.x, 0), 0),
    ),
  ]);
  const size = scales.variation || rootMeanSquare(data) || 1;
  return {
    places,
    lengths,
    times: lengths.map((length, i) => Math.min(horizon, length ** 2 / variances[i])),
    size,
    guess: scales.guess || size,
    lasting: Math.min(horizon, 1 / Math.abs(equation.slope)),
    depths: equationsOf(model).map(({ walls }) =>
      walls.map(
        ({ face }) => meanAndSpread(places.map(({ x }) => face.distance(x)))[1] || rootMeanSquare(lengths),
      ),
    ),
  };
}

/** The times that cut the horizon into periods, with both its ends. */
export const marksOf = (model: Model): number[] => [
  model.t0,
  ...datesOf(model).filter((date) => date > model.t0),
  model.T,
];

/** f is tried on a jet of the usual size. */
function trialOf({ d, problem, equation }: Model, { lengths, size, guess }: Gauge): TrialValues {
  const du = Float64Array.from(lengths, (length) => size / (length * Math.sqrt(d)));
  const d2u = new Float64Array(d <= BLIND_HESSIAN ? d * d : 0);
  for (let i = 0; i < d && d2u.length > 0; i++) d2u[i * (d + 1)] = -size / (d * lengths[i] ** 2);
  const all = equation
    ? Float64Array.from(range(equation.count), (k) => guess + size * Math.sin(k))
    : undefined;
  return { f: ({ t, x }) => problem.f(t, x, guess, du, d2u, all), u: guess, there: guess + size };
}

/** For each reader, what puts its numbers in the units of `Readings`. */
function unitsOf(model: Model, gauge: Gauge): Record<ReadField, (values: number[], n: number) => number[]> {
  const { d, sigma, walls, jumps, equation } = model;
  const { lengths, times, lasting, size, depths } = gauge;
  const [noise, vector] = [sigma.columns || d, d].map((length) => new Float64Array(length));
  const dates = eventDatesOf(model).length;
  const inSize = ([value]: number[]): number[] => [value / size];
  const inLengths = (moves: number[]): number[] => moves.map((move, i) => move / lengths[i]);
  return {
    mu: (drift) => inLengths(drift.map((entry, i) => entry * times[i])),
    sigma(values, n) {
      new Random().seed(n).normals(noise, noise.length);
      multiply({ values: Float64Array.from(values), columns: sigma.columns }, noise, vector);
      return inLengths(times.map((time, i) => vector[i] * Math.sqrt(time)));
    },
    f: ([source]) => inSize([lasting * source]),
    g: inSize,
    'exercise.payoff': inSize,
    boundary: (values) =>
      walls.flatMap(({ absorbs }, k) => [
        values[2 * k] / depths[equation?.index ?? 0][k],
        (values[2 * k + 1] * (absorbs ? 1 : rootMeanSquare(lengths))) / size,
      ]),
    jumps(values) {
      const each = jumps.map((_, k) => values.slice(k * (d + 2), (k + 1) * (d + 2)));
      const expected = lasting * sum(each.map(([rate]) => rate));
      const effects = each.flatMap(([, gain, ...move]) => [gain / size, ...inLengths(move)]);
      // Poisson's count spreads as its root.
      return [2 * Math.sqrt(1 + expected), ...effects.map((entry) => entry * Math.sqrt(expected))];
    },
    events: ([paid, ended, ...place]) =>
      dates > 0 ? [paid / size, ended, ...inLengths(place)].map((entry) => entry * Math.sqrt(dates)) : [],
  };
}

/** Where a function fails, its reading is NaN. */
export function readingsOf(model: Model, gauge: Gauge, horizon: number, meter: Meter): Readings {
  const { t0, T, x0 } = model;
  const marks = marksOf(model);
  const periods = marks.slice(1).map((end, k) => Math.log(end - marks[k]) / Math.sqrt(marks.length - 1));
  const readings: Readings = new Map([
    ['x0', [gauge.lengths.map((length, i) => x0[i] / length)]],
    ['horizon', [[t0 / horizon, T / horizon]]],
    ['periods', [periods]],
  ]);
  for (const own of equationsOf(model)) {
    const units = unitsOf(own, gauge);
    for (const [name, read] of Object.entries(readersOf(own, trialOf(own, gauge), meter)))
      readings.set(
        prefixOf(own) + name,
        gauge.places.map(({ part, x }, n) => {
          try {
            return units[name as ReadField](Array.from(read({ t: t0 + part * (T - t0), x }, n)), n);
          } catch {
            return [NaN];
          }
        }),
      );
  }
  return readings;
}

/** How far one reading lies from another at each place. It is 0 where their shapes differ, and NaN where only the second fails. */
export const gapsBetween = (first: number[][], second: number[][]): number[] =>
  first.map((entries, n) => {
    if (entries.some(Number.isNaN)) return 0;
    if (second[n].some(Number.isNaN)) return NaN;
    if (entries.length !== second[n].length) return 0;
    return Math.sqrt(sum(entries.map((entry, k) => (entry - second[n][k]) ** 2 || 0)));
  });

/** The largest mean gap of any reading. */
export const distanceBetween = (first: Readings, second: Readings): number =>
  Math.max(...Array.from(first, ([name, own]) => mean(gapsBetween(own, second.get(name)!))));

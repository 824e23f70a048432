import { clamp } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { domainAt } from '../../core/model/space/enclosure.js';
import { covariance } from '../../core/model/functions.js';
import { eventDatesOf, Events } from '../../core/model/jumps-and-events.js';
import { horizonOf, type Model, type Start } from '../../core/model/model.js';

// Stored files hold digests of what a problem's functions return at these points. So nothing here may change without a
// new format version, and nothing here uses the samplers or their random streams, which may.

/** Paths of Euler steps, whose noise is multiplied by each of `heats` in turn. */
const PATHS = { count: 48, steps: 12, heats: [1, 1, 2, 3] };
/** Points scattered over these numbers of spreads, since f can carry the process far. */
const SCATTER = { count: 240, reaches: [0.3, 1, 3, 8, 25, 100] };
/** The most starts that get a point of their own, the times on a scan, and the points on a line through the process. */
const MOST_STARTS = 4096;
const TIMES = 4096;
const LINE = { count: 512, reach: 4 };
/** Where a point is dear, all counts shrink so that about this many entries of x and σ are handled, but not below `least`. */
const BUDGET = { entries: 2e6, least: 1 / 24 };

/** A point on a shape is moved this part of the way to the start. On it, a root or a logarithm of the distance is all rounding. */
const OFF_SHAPE = 1e-3;

/** A fixed number in (−1, 1) for each pair of integers. */
export function scatter(a: number, b: number): number {
  let word = Math.imul(a + 1, 0x9e3779b1) ^ Math.imul(b + 1, 0x85ebca77);
  word = Math.imul(word ^ (word >>> 15), 0x2c1b3c6d);
  word = Math.imul(word ^ (word >>> 12), 0x297a2d39);
  return ((word ^ (word >>> 15)) + 0.5) / 2 ** 31;
}

/**
 * Calls `visit` at points that cover where a run from these starts samples. `timeOnly` marks those that differ from the last
 * in time alone, and `pulledIn` those that were moved onto the boundary. The array is reused.
 */
export function visitProbePoints(
  model: Model,
  starts: Start[],
  avoidsShapes: boolean,
  visit: (t: number, x: Float64Array, timeOnly: boolean, pulledIn: boolean) => void,
): void {
  const { d, T, mu, sigma } = model;
  const share = clamp(
    BUDGET.entries / (TIMES * (d + (sigma.constant ? 0 : sigma.values.length))),
    BUDGET.least,
    1,
  );
  const scaled = (count: number): number => Math.ceil(share * count);
  const x = new Float64Array(d);
  const spread = new Float64Array(d);
  let draws = 0;
  const visitAt = (t: number, timeOnly = false): void => {
    const domain = domainAt(model, { t });
    const outside = domain?.contains(x) === false;
    if (outside) domain.clamp(x);
    if (outside && !domain.contains(x)) {
      domain.retreat(x, starts[0].x);
      for (let i = 0; avoidsShapes && i < d; i++) x[i] += OFF_SHAPE * (starts[0].x[i] - x[i]);
    }
    visit(t, x, timeOnly, outside);
  };
  // A coordinate that only events move, such as a running sum, is read by g only where they take it.
  const events = new Events(model);
  const dates = eventDatesOf(model);
  const passEvents = (from: number, to: number): void => {
    for (const t of dates)
      if (t >= from + 1e-6 * (to - from) && t < to + 1e-6 * (to - from)) events.pass({ t }, x);
  };
  const startOf = (n: number): Start => starts[Math.floor(((n * 0.6180339887) % 1) * starts.length)];
  const timeAfter = ({ t }: Start): number => t + (T - t) * (0.5 + 0.5 * scatter(draws++, -1));

  const paths = scaled(PATHS.count);
  let lastEnd = starts[0].x;
  for (let path = 0; path < paths; path++) {
    const start = startOf(path);
    const h = (T - start.t) / PATHS.steps;
    const increment = PATHS.heats[path % PATHS.heats.length] * Math.sqrt(3 * h);
    x.set(start.x);
    attempt(() => {
      for (let step = 0; step < PATHS.steps; step++, draws++) {
        const clock = { t: start.t + (step + 0.5) * h };
        mu.update(clock, x);
        sigma.update(clock, x);
        const { values, columns } = sigma;
        for (let i = 0; i < d; i++) {
          let noise = columns === 0 ? values[i] * scatter(draws, i) : 0;
          for (let j = 0; j < columns; j++) noise += values[i * columns + j] * scatter(draws, j);
          if (path === 0) spread[i] += h * covariance(sigma, i, i);
          // Single precision forgets the last bit of a cosine, which may differ on another machine.
          x[i] += Math.fround(mu.values[i] * h + noise * increment);
        }
        visitAt(clock.t);
        passEvents(clock.t - h / 2, clock.t + h / 2);
      }
      if (path === 0) lastEnd = Array.from(x);
    }, undefined);
  }
  spread.forEach(
    (variance, i) =>
      (spread[i] = Math.fround(Math.sqrt(variance)) || 0.2 * Math.max(1, Math.abs(starts[0].x[i]))),
  );

  const around = (centre: number[], reach: number, draw = draws++): void =>
    spread.forEach((length, i) => (x[i] = centre[i] + reach * length * scatter(draw, i)));
  for (let n = 0; n < scaled(SCATTER.count); n++) {
    around(startOf(n).x, SCATTER.reaches[n % SCATTER.reaches.length]);
    visitAt(timeAfter(startOf(n)));
  }
  for (let n = 0, count = Math.min(starts.length, scaled(MOST_STARTS)); n < count; n++) {
    const start = starts[Math.floor((n * starts.length) / count)];
    around(start.x, 1);
    visitAt(timeAfter(start));
  }
  for (let n = 0, count = scaled(LINE.count); n < count; n++) {
    const along = LINE.reach * ((2 * n + 1) / count - 1);
    spread.forEach((length, i) => (x[i] = lastEnd[i] + along * length * Math.sign(scatter(-2, i))));
    visitAt(timeAfter(starts[0]));
  }
  const first = T - horizonOf(model, starts);
  around(starts[0].x, 0.5);
  for (let n = 0, count = scaled(TIMES); n < count; n++)
    visitAt(first + ((T - first) * (n + 0.5)) / count, true);
}

import { quantile, range, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded } from '../../../core/calling/guarded-calls.js';
import { isUnbounded } from '../../../core/calling/smoothness.js';
import type { Coefficient } from '../../../core/model/functions.js';
import { equationsOf } from '../../../core/model/model.js';
import { domainAt, shapeCountOf } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import { contextsOf, type Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import { PILOT_PATHS } from '../../../paths/pilot/ensemble.js';
import { tracePaths } from '../../../paths/pilot/visited.js';
import { Walker } from '../../../paths/walking/walker.js';
import type { GridFit } from '../form.js';
import { likelyRoutes } from '../../../paths/approximation/optima.js';

/** The furthest of the pilot paths lies about this many standard deviations out. */
const FURTHEST = 2.4;
/** Where weights fade, a path counts for this many e-folds. */
const FADED = 2;
/** A grid reaches this many standard deviations out, or to a wall within `toWall`. */
const REACH = { usual: 6, most: 40, toWall: 10 };
/** Paths with no noise may all be one, so a standard deviation counts as at least this part of the fit's first length. */
const LEAST_DEVIATION = 0.1;
/** The points of a blank fit are spread over time, so the process ends this many times as far out. */
const FINAL_SPREAD = 1.4;
/** Where f steers, the first grid reaches this many times as far as crossing characteristics were judged to start. */
const CROSSING_REACH = 6;
/** A blank fit has no slope, and f may be singular there. Paths that it sent this many times further than any since are ignored. */
const WILD_SPREAD = 4;
/** An end at which a function fails or has a pole is drawn in by this factor, up to this many times. */
const RETREAT = { factor: 0.85, times: 200 };
/** Lines on each axis, on which the extent of a shape is found. */
const SHAPE_LINES = 48;
/** And times, for one that moves. */
const SHAPE_TIMES = 16;

/** Where the process goes along one coordinate, and where the grid ends. */
export class Cover {
  from = -Infinity;
  to = Infinity;

  /** The middle and the standard deviation on each side of it are those of ln x, if the cover is `logarithmic`. */
  constructor(
    private readonly logarithmic: boolean,
    private readonly middle: number,
    private readonly below: number,
    private readonly above: number,
  ) {}

  /** The place this many standard deviations from the middle. */
  at(deviations: number): number {
    const y = this.middle + deviations * (deviations < 0 ? this.below : this.above);
    return this.logarithmic ? Math.exp(y) : y;
  }

  get deviation(): number {
    return Math.max(this.below, this.above);
  }

  /** The density of the paths, as a part of its peak. */
  densityAt(x: number): number {
    const offset = (this.logarithmic ? Math.log(Math.max(x, Number.MIN_VALUE)) : x) - this.middle;
    return Math.exp(-0.5 * (offset / (offset < 0 ? this.below : this.above)) ** 2);
  }

  /** The density of points that are evenly spaced on its scale. */
  evenAt(x: number): number {
    return this.logarithmic ? 1 / x : 1;
  }
}

/** Nodes of paths of the process that a fit suggests, and the largest c on them. */
function visitedBy(
  context: Context,
  fit: Fit,
  steps: number,
  random: Random,
): { visited: number[][]; growth: number } {
  const walker = new Walker(new Linearisation(context, fit));
  const visited = context.starts.map(({ x }) => x);
  let growth = 0;
  tracePaths(walker, PILOT_PATHS, steps, random, (x) => {
    if (!context.fades || walker.logWeight > -FADED) visited.push(Array.from(x));
    growth = Math.max(growth, walker.linearisation.operator.growth);
  });
  return { visited, growth };
}

/** Draws in the ends of a cover until the problem's functions are finite on the way there from the start. */
function avoidFailures({ model, starts, meter }: Context, cover: Cover, i: number): void {
  const g = guarded(terminalOf(model, meter));
  const x = Float64Array.from(starts[0].x);
  const sizeOf = (coefficient: Coefficient): number => (
    coefficient.update(starts[0], x),
    sum(coefficient.values)
  );
  for (const side of ['from', 'to'] as const) {
    const outermost = starts.reduce(
      (most, start) => Math[side === 'from' ? 'min' : 'max'](most, start.x[i]),
      starts[0].x[i],
    );
    const valueAt = (s: number): number => {
      x[i] = outermost + s * (cover[side] - outermost);
      return g(model.T, x) + attempt(() => sizeOf(model.mu) + sizeOf(model.sigma), NaN);
    };
    let times = 0;
    const retreat = (): number => (cover[side] = outermost + RETREAT.factor * (cover[side] - outermost));
    for (; times < RETREAT.times && isUnbounded(valueAt); times++) retreat();
    if (times > 0) retreat();
  }
}

/** Draws in the ends to what the shapes leave of the box between them. */
function hugShapes({ model, starts, horizon }: Context, covers: Cover[]): void {
  const domains = equationsOf(model).flatMap((own) =>
    range(own.moving ? SHAPE_TIMES + 1 : 1).map((n) =>
      domainAt(own, { t: model.T - (n / SHAPE_TIMES) * horizon })!,
    ),
  );
  const inside = starts.map(({ x }) => x);
  const gaps = covers.map(({ from, to }) => (to - from) / SHAPE_LINES);
  for (let n = 0; n < (SHAPE_LINES + 1) ** model.d; n++) {
    const x = covers.map(
      ({ from }, i) => from + gaps[i] * (Math.floor(n / (SHAPE_LINES + 1) ** i) % (SHAPE_LINES + 1)),
    );
    if (domains.some((domain) => domain.contains(Float64Array.from(x)))) inside.push(x);
  }
  covers.forEach((cover, i) => {
    const entries = inside.map((x) => x[i]);
    cover.from = Math.max(cover.from, quantile(entries, 0) - gaps[i]);
    cover.to = Math.min(cover.to, quantile(entries, 1) + gaps[i]);
  });
}

/** What is known before any grid: a blank fit, and how far off in each coordinate crossing characteristics may start. */
export interface GridSetup {
  blank: Fit;
  crossings: number[];
  /** Set if the grid is to lie along these, among more coordinates. */
  directions?: number[][];
}

/** The cover of each coordinate, for the process that the `last` grid suggests, and for a control's best routes. */
export function coversOf(
  context: Context,
  { blank, crossings }: GridSetup,
  last: GridFit | null,
  steps: number,
  random: Random,
): Cover[] {
  const { model, starts } = context;
  const { visited, growth } = last ? visitedBy(context, last, steps, random) : { visited: null, growth: 0 };
  const domains = equationsOf(model).map(({ domain }) => domain);
  const routes = context.optima ? likelyRoutes(context.optima).flatMap(({ states }) => states) : [];
  // Growth amplifies what comes from further out.
  const reach = Math.min(Math.sqrt(REACH.usual ** 2 + 2 * growth * context.horizon), REACH.most);
  const covers = range(model.d).map((i) => {
    const logarithmic = blank.proportional && blank.frame.centre[i] > 0 && starts.every(({ x }) => x[i] > 0);
    const scaled = (points: number[][]): number[] =>
      finiteOnly(points.map((x) => (logarithmic ? Math.log(x[i]) : x[i])));
    const around = (values: number[], least: number, added: number): Cover => {
      const [lowest, middle, highest] = [0, 0.5, 1].map((share) => quantile(values, share));
      const deviation = (gap: number): number => Math.max(gap / FURTHEST + added, least);
      return new Cover(logarithmic, middle, deviation(middle - lowest), deviation(highest - middle));
    };
    const blankLength = logarithmic ? blank.spread[i] : FINAL_SPREAD * blank.frame.scale[i];
    const crossing = (CROSSING_REACH / REACH.usual) * (crossings[i] ?? 0);
    const known = visited && crossing > 0 ? around(scaled(visited), crossing, 0).deviation : Infinity;
    const isWild = blankLength > WILD_SPREAD * known;
    const length = isWild ? known : blankLength;
    const centres = [...(isWild ? [] : [blank.frame.centre]), ...starts.map(({ x }) => x)];
    const guessed = around(scaled(centres), crossing, length);
    const seen = [...(visited ?? []), ...routes];
    const cover =
      seen.length > 0 ? around(scaled(seen), (visited ? LEAST_DEVIATION : 1) * length, 0) : guessed;

    // A control may gain by going where the paths of this fit do not.
    const reached = contextsOf(context).some(({ layout }) => layout.fan > 1) ? [cover, guessed] : [cover];
    const lower = Math.min(...domains.map((domain) => domain?.lower[i] ?? -Infinity));
    const upper = Math.max(...domains.map((domain) => domain?.upper[i] ?? Infinity));
    const from = Math.min(...reached.map((own) => own.at(-reach)));
    const to = Math.max(...reached.map((own) => own.at(reach)));
    cover.from = lower > Math.min(from, cover.at(-REACH.toWall)) ? lower : from;
    cover.to = upper < Math.max(to, cover.at(REACH.toWall)) ? upper : to;
    for (const own of contextsOf(context)) avoidFailures(own, cover, i);
    return cover;
  });
  if (equationsOf(model).every((own) => shapeCountOf(own) > 0)) hugShapes(context, covers);
  return covers;
}

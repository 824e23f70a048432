import { drawnBySize, quantile, range, sum } from '../../../core/arrays.js';
import { attempt, finiteOnly, guardedDriver } from '../../../core/calling/guarded-calls.js';
import { hasKink, type Segment } from '../../../core/calling/smoothness.js';
import { nthStart, placeAt } from '../../../core/model/model.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import { pathsFor } from '../../walking/path-grid.js';
import type { Walker } from '../../walking/walker.js';
import { correctionAt, type Pilot, type Visit } from '../ensemble.js';

// What a fit lacks in places that its paths seldom reach. No number of samples rules out one path in as many going there.

/**
 * Tail points lie this many times as far out as the paths go. Those for a condition lie further, since a path can meet
 * one at any time, and it may be on one side only.
 */
const TAIL_REACH = { data: 3, conditions: 5 };

/** Each point, pushed out by its gap to one of the `partners`. */
export function pushedOut(
  points: Float64Array[],
  proportional: boolean,
  reach = TAIL_REACH.data,
  partners = points,
): Float64Array[] {
  const power = (reach - 1) / Math.SQRT2;
  return points.map((point, n) => {
    const other = partners[(n + 3) % partners.length];
    return point.map((entry, i) =>
      proportional ? entry * (entry / other[i] || 1) ** power : entry + power * (entry - other[i]),
    );
  });
}

/**
 * The tail point of each visit. Partners come by systematic resampling, so that they follow the process's own law: the gap to a
 * rare jump's landing would put a path of full weight where none goes.
 */
function tailPointsOf({ linearisation }: Walker, visits: Visit[], reach?: number): Float64Array[] {
  const chances = visits.map(({ rareLikelihood }) => rareLikelihood);
  return pushedOut(
    visits.map(({ x }) => x),
    linearisation.approximation.fit.proportional,
    reach,
    visits.map((_, n) => visits[drawnBySize(chances, (n + 0.5) / visits.length).index].x),
  );
}

/** The third largest of some tail points lies at about five standard deviations. */
export const farValue = (values: number[], rank = 3): number =>
  finiteOnly(values)
    .map(Math.abs)
    .sort((a, b) => b - a)[rank - 1] ?? 0;

/** How large a value is at the tail points of some visits, each times its weight. */
function farIn(walker: Walker, visits: Visit[], value: (x: Float64Array, visit: Visit) => number): number {
  const { model } = walker.linearisation.context;
  return farValue(
    tailPointsOf(walker, visits).map(
      (x, n) => visits[n].weight * attempt(() => value(pulledIn(model, visits[n], x), visits[n]), NaN),
    ),
  );
}

/** In an entropic mean of this `rate`, no loss counts for more than its inverse. */
const felt = (value: number, rate: number): number => (rate * value > 1 ? 1 / rate : value);

function farMismatch(walker: Walker, ends: Visit[], rate: number): number {
  const { linearisation, conditions } = walker;
  if (!linearisation.hasMismatch) return 0;
  return farIn(walker, ends, (x) => {
    const value = conditions.some((condition) => condition.endsBefore?.(x))
      ? 0
      : linearisation.mismatchAt(x).value;
    return felt(value, rate);
  });
}

/** A kink in f that the paths cross is sampled like anything else. This is for one beyond them. */
function farSource(walker: Walker, nodes: Visit[], segments: Segment[]): number {
  const { linearisation } = walker;
  const { model, layout, meter } = linearisation.context;
  const middle = nodes[nodes.length >> 1];
  linearisation.residualAt(middle, middle.x);
  const jet = linearisation.jet.entries.slice();
  const driver = guardedDriver(model, layout, meter);
  const source = (x: Float64Array): number => driver(middle.t, x, jet);
  if (
    !hasKink(segments, source) ||
    hasKink(
      segments.filter(({ onRoute }) => onRoute),
      source,
    )
  )
    return 0;
  return Math.min(
    farIn(walker, nodes, (x) => source(x) - source(middle.x)),
    farIn(walker, nodes, (x, node) => linearisation.residualAt(node, x).value),
  );
}

function farLack(walker: Walker, nodes: Visit[], ends: Visit[]): number {
  const points = tailPointsOf(walker, ends, TAIL_REACH.conditions);
  return sum(
    walker.conditions.map((condition) =>
      farValue(points.map((far, n) => attempt(() => condition.lackTowards?.(nodes[n], far) ?? 0, NaN))),
    ),
  );
}

/** Few paths last if fewer than this share reach T. Those that do are tried from these parts of the horizon before it. */
const SURVIVORS = { few: 0.2, left: [0, 0.02, 0.1, 0.3] };

/** Where nearly all paths leave, the fit knows nothing of late times, and the few that last may carry the whole value. */
export function survivorsOutlier(
  walker: Walker,
  nodes: Visit[],
  survival: number,
  cells: number,
  random: Random,
): number {
  const { model, horizon } = walker.linearisation.context;
  if (survival >= SURVIVORS.few) return 0;
  return farValue(
    nodes.map(({ x }, n) => {
      const t = model.T - SURVIVORS.left[n % SURVIVORS.left.length] * horizon;
      return attempt(() => walker.correctionFrom({ t, x }, cells, random), NaN);
    }),
  );
}

/** With their noise multiplied by `heat`, the second furthest of this many `paths` goes about as far as one in 5,000 of the real ones. */
const HEATED = { heat: 2, paths: 32 };
/** Up to this many times their median is no outlier: over many coordinates or a long time, all of them go where no real path does. */
const HEATED_MEDIANS = 5;

/**
 * A fit that was made on a few hundred paths may be wrong on one in a thousand, which as many samples of its correction do not show.
 * This gives the size of such a sample, in an entropic mean of any rate.
 */
export function heatedOutlierOf({ walker, cells, random, paths }: Pilot): (rate: number) => number {
  const { starts } = walker.linearisation.context;
  const usual = quantile(finiteOnly(paths.map(({ correction }) => correction)), 0.5);
  walker.heat = HEATED.heat;
  const samples = range(pathsFor(HEATED.paths, cells)).map((path) => {
    const start = placeAt(nthStart(starts, path));
    return attempt(() => correctionAt(walker, start, cells, random), NaN);
  });
  walker.heat = 1;
  return (rate) => {
    const sizes = finiteOnly(samples).map((sample) => Math.abs(felt(sample - usual, rate)));
    return Math.max(0, farValue(sizes, 2) - HEATED_MEDIANS * quantile([0, ...sizes], 0.5));
  };
}

/** How large a path's value can be in the far tails of these nodes and ends, in an entropic mean of this `rate`. */
export const farOutlierOf = (
  walker: Walker,
  nodes: Visit[],
  ends: Visit[],
  segments: Segment[],
  rate = 0,
): number =>
  farMismatch(walker, ends, rate) + farSource(walker, nodes, segments) + farLack(walker, nodes, ends);

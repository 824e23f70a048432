import { sum } from '../../../core/arrays.js';
import { attempt, finiteOnly, guardedDriver } from '../../../core/calling/guarded-calls.js';
import { hasKink, type Segment } from '../../../core/calling/smoothness.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Walker } from '../../walking/walker.js';
import type { Visit } from '../ensemble.js';

// What a fit lacks in places that its paths seldom reach. No number of samples rules out one path in as many going there.

/**
 * Tail points lie this many times as far out as the paths go. Those for a condition lie further, since a path can meet
 * one at any time, and it may be on one side only.
 */
const TAIL_REACH = { data: 3, conditions: 5 };

/** An even number of points, each pushed out by its gap to another. */
export function pushedOut(
  points: Float64Array[],
  proportional: boolean,
  reach = TAIL_REACH.data,
): Float64Array[] {
  const power = (reach - 1) / Math.SQRT2;
  return points.slice(points.length % 2).map((point, n) => {
    const other = points[(n + 3) % points.length];
    return point.map((entry, i) =>
      proportional ? entry * (entry / other[i] || 1) ** power : entry + power * (entry - other[i]),
    );
  });
}

/** The third largest, which lies at about five standard deviations. */
const farValue = (values: number[]): number =>
  finiteOnly(values)
    .map(Math.abs)
    .sort((a, b) => b - a)[2] ?? 0;

/** How large a value is at the tail points of some visits, each times its weight. */
function farIn(
  { linearisation }: Walker,
  visits: Visit[],
  value: (x: Float64Array, visit: Visit) => number,
): number {
  const { model } = linearisation.context;
  const points = pushedOut(
    visits.map(({ x }) => x),
    linearisation.approximation.fit.proportional,
  );
  return farValue(
    points.map(
      (x, n) => visits[n].weight * attempt(() => value(pulledIn(model, visits[n], x), visits[n]), NaN),
    ),
  );
}

function farMismatch(walker: Walker, ends: Visit[], rate: number): number {
  const { linearisation, conditions } = walker;
  if (!linearisation.hasMismatch) return 0;
  return farIn(walker, ends, (x) => {
    const value = conditions.some((condition) => condition.endsBefore?.(x))
      ? 0
      : linearisation.mismatchAt(x).value;
    return rate * value > 1 ? 1 / rate : value;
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

function farLack({ linearisation, conditions }: Walker, nodes: Visit[], ends: Visit[]): number {
  const points = pushedOut(
    ends.map(({ x }) => x),
    linearisation.approximation.fit.proportional,
    TAIL_REACH.conditions,
  );
  return sum(
    conditions.map((condition) =>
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

/** How large a path's value can be in the far tails of these nodes and ends. In an entropic mean of this `rate`, no loss counts for more than its inverse. */
export const farOutlierOf = (
  walker: Walker,
  nodes: Visit[],
  ends: Visit[],
  segments: Segment[],
  rate = 0,
): number =>
  farMismatch(walker, ends, rate) + farSource(walker, nodes, segments) + farLack(walker, nodes, ends);

const INTERVALS = 32;
const ORDER = 6;
const ZOOMS = 4;

/**
 * Whether s ↦ value(s) on [0, 1] has no kink or jump, in itself or in its first two derivatives.
 * It zooms in on the largest sixth difference. Each zoom divides that by 4096 where the function is smooth,
 * but only by 4 at a kink.
 */
export function isSmoothOnSegment(value: (s: number) => number, zooms = ZOOMS): boolean {
  let start = 0;
  let length = 1;
  let range = 0;
  for (let zoom = 0; zoom <= zooms; zoom++) {
    const step = length / INTERVALS;
    const table = Array.from({ length: INTERVALS + 1 }, (_, k) => value(start + k * step));
    if (zoom === 0) range = Math.max(...table) - Math.min(...table);
    const rounding = 1e-12 * Math.max(...table.map(Math.abs));
    for (let order = 0; order < ORDER; order++) {
      for (let k = 0; k < INTERVALS - order; k++) table[k] = table[k + 1] - table[k];
    }
    const sizes = table.slice(0, INTERVALS - ORDER + 1).map(Math.abs);
    const largest = Math.max(...sizes);
    if (largest <= rounding + 1e-11 * range) return true;
    start = Math.max(0, start + (sizes.indexOf(largest) - 1) * step);
    length = Math.min((ORDER + 2) * step, 1 - start);
  }
  return false;
}

/** A line from s = 0 to 1. The array that it returns is reused. */
export interface Segment {
  at(s: number): Float64Array;
  onRoute: boolean;
}

/** Segments between pairs of far-out points, and from each point of a route to the next. */
export function segmentsThrough(
  tailPoints: Float64Array[],
  route: Float64Array[],
  proportional: boolean,
): Segment[] {
  const x = new Float64Array(route[0].length);
  const between = (from: Float64Array, to: Float64Array, onRoute: boolean): Segment => ({
    onRoute,
    at(s) {
      for (let i = 0; i < x.length; i++) {
        x[i] = proportional ? from[i] * (to[i] / from[i] || 1) ** s : from[i] + s * (to[i] - from[i]);
      }
      return x;
    },
  });
  return [
    ...tailPoints.flatMap((from, n) => (n % 2 === 0 ? [between(from, tailPoints[n + 1], false)] : [])),
    ...route.slice(1).map((to, n) => between(route[n], to, true)),
  ];
}

/** A value of NaN counts as not smooth. */
export const isSmoothOn = (segments: Segment[], fn: (x: Float64Array) => number): boolean =>
  segments.every((segment) => isSmoothOnSegment((s) => fn(segment.at(s))));

/** These many zooms resolve the steep side of a pole, and still show a kink of 1e-4 of the slope. */
const KINK_ZOOMS = 8;
/** A function has a pole where it grows by this factor over this many zooms. */
const POLE = { growth: 1e3, zooms: 14 };

function isUnbounded(value: (s: number) => number): boolean {
  const sizes: number[] = [];
  isSmoothOnSegment((s) => {
    const result = value(s);
    sizes.push(Math.abs(result));
    return result;
  }, POLE.zooms);
  return !(Math.max(...sizes) <= POLE.growth * Math.max(...sizes.slice(0, INTERVALS + 1)));
}

/**
 * Whether a function has a kink or a jump on the segments. A pole does not count, nor the edge of its domain: a path
 * that came near either would show it.
 */
export const hasKink = (segments: Segment[], fn: (x: Float64Array) => number): boolean =>
  segments.some((segment) => {
    const value = (s: number): number => fn(segment.at(s));
    return !isSmoothOnSegment(value, KINK_ZOOMS) && !isUnbounded(value);
  });

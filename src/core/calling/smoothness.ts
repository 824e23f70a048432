const INTERVALS = 32;
const ORDER = 6;

/**
 * How often a search zooms, and above what part of the function's range it follows more than the largest
 * difference.
 */
const QUICK = { zooms: 4, others: Infinity };
/** This one resolves the steep side of a pole, and is not led away from a kink by it. */
const THOROUGH = { zooms: 8, others: 1e-4 };

/**
 * Whether s ↦ value(s) on [0, 1] has no kink or jump, in itself or in its first two derivatives.
 * It zooms in on the largest sixth difference. Each zoom divides that by 4096 where the function is smooth,
 * but only by 4 at a kink.
 */
export function isSmoothOnSegment(value: (s: number) => number, { zooms, others } = QUICK): boolean {
  let range = 0;
  const isSmoothFrom = (start: number, length: number, zoom: number): boolean => {
    const step = length / INTERVALS;
    const table = Array.from({ length: INTERVALS + 1 }, (_, k) => value(start + k * step));
    if (zoom === 0) range = Math.max(...table) - Math.min(...table);
    const rounding = 1e-12 * Math.max(...table.map(Math.abs)) + 1e-11 * range;
    for (let order = 0; order < ORDER; order++) {
      for (let k = 0; k < INTERVALS - order; k++) table[k] = table[k + 1] - table[k];
    }
    const sizes = table.slice(0, INTERVALS - ORDER + 1).map(Math.abs);
    if (Math.max(...sizes) <= rounding) return true;
    do {
      const largest = sizes.indexOf(Math.max(...sizes));
      const from = Math.max(0, start + (largest - 1) * step);
      if (
        zoom === zooms ||
        largest < 0 ||
        !isSmoothFrom(from, Math.min((ORDER + 2) * step, 1 - from), zoom + 1)
      )
        return false;
      sizes.fill(0, Math.max(0, largest - 2), largest + 3);
    } while (Math.max(...sizes) > rounding + others * range);
    return true;
  };
  return isSmoothFrom(0, 1, 0);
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
    ...tailPoints.flatMap((to, n) => (n % 2 === 1 ? [between(tailPoints[n - 1], to, false)] : [])),
    ...route.slice(1).map((to, n) => between(route[n], to, true)),
  ];
}

/** A value of NaN counts as not smooth. */
export const isSmoothOn = (segments: Segment[], fn: (x: Float64Array) => number): boolean =>
  segments.every((segment) => isSmoothOnSegment((s) => fn(segment.at(s))));

/** A function has a pole where it grows by this factor over this many zooms. */
const POLE = { growth: 1e3, zooms: 14 };

/** Whether it has one, or fails anywhere. */
export function isUnbounded(value: (s: number) => number): boolean {
  const sizes: number[] = [];
  isSmoothOnSegment(
    (s) => {
      const result = value(s);
      sizes.push(Math.abs(result));
      return result;
    },
    { ...QUICK, zooms: POLE.zooms },
  );
  return !(Math.max(...sizes) <= POLE.growth * Math.max(...sizes.slice(0, INTERVALS + 1)));
}

/**
 * Whether a function has a kink or a jump on the segments. A pole does not count, nor the edge of its domain: a path
 * that came near either would show it.
 */
export const hasKink = (segments: Segment[], fn: (x: Float64Array) => number): boolean =>
  segments.some((segment) => {
    const value = (s: number): number => fn(segment.at(s));
    return !isSmoothOnSegment(value, THOROUGH) && !isUnbounded(value);
  });

/** A crease is narrowed down by this many halvings. It is mere curvature once its second difference over its width has fallen to `smooth` of the first. */
const CREASE = { halvings: 14, smooth: 0.2, rounding: 1e-11 };

/** A place in (−1, 1) where a function has a concave kink, or the higher side of a jump. NaN if it finds none. */
export function findCrease(value: (s: number) => number): number {
  let [centre, width, first] = [0, 0.5, 0];
  let [left, middle, right] = [value(-1), value(0), value(1)];
  for (let n = 0; n < CREASE.halvings; n++, width /= 2) {
    const [before, after] = [value(centre - width), value(centre + width)];
    const [early, central, late] = [
      2 * before - left - middle,
      2 * middle - before - after,
      2 * after - middle - right,
    ];
    const curvature = Math.max(early, central, late);
    if (n === 0) first = curvature / width;
    if (!(curvature > CREASE.rounding * Math.abs(middle) && curvature > CREASE.smooth * first * width))
      return NaN;
    if (curvature === central) [left, right] = [before, after];
    else if (curvature === early) [centre, middle, right] = [centre - width, before, middle];
    else [centre, left, middle] = [centre + width, middle, after];
  }
  return centre;
}

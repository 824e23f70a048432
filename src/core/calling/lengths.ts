import { nudged } from '../arrays.js';
import { rangeOf } from './guarded-calls.js';

// A coordinate's length sizes its finite differences. Its noise gives that, whatever the origin and the units. Where the
// noise is too small to show in any function, or there is none, the functions themselves must.

/** Differences over a length keep their digits while some function changes by this part of itself. */
const VISIBLE = 1e-3;
/** A function is resolved while it departs from a parabola by less than this part of its change. */
const PARABOLIC = 0.3;
/** Lengths are searched by this ratio, for at most this many steps. */
const SEARCH = { ratio: 4, steps: 24 };
const SECOND_LOOKS = [0.618, 0.414, 0.13];
/** No length is below this part of the coordinate, where a step would be lost in its rounding. */
const LEAST_LENGTH = 1e-11;

/** How the functions behave over five points `length` apart. */
function lookAt(
  functions: ((x: Float64Array) => number)[],
  x: Float64Array,
  i: number,
  length: number,
): { visible: boolean; resolved: boolean; changes: boolean } {
  const rows = functions
    .map((fn) => [-2, -1, 0, 1, 2].map((times) => fn(nudged(x, i, times * length))))
    .filter((row) => Number.isFinite(row[2]));
  const changing = rows.filter((row) => rangeOf(row) > 1e-9 * Math.abs(row[2]));
  return {
    changes: changing.length > 0,
    visible: rows.some((row) => !row.every(Number.isFinite) || rangeOf(row) > VISIBLE * Math.abs(row[2])),
    resolved: changing.every(
      ([a, b, c, d, e]) =>
        Math.abs(a - 3 * b + 3 * c - d) + Math.abs(b - 3 * c + 3 * d - e) <=
        PARABOLIC * rangeOf([a, b, c, d, e]),
    ),
  };
}

/** The length of coordinate `i` near `x`, given its noise and how far it travels. */
export function lengthFor(
  functions: ((x: Float64Array) => number)[],
  x: Float64Array,
  i: number,
  { noise, travel, size }: Record<'noise' | 'travel' | 'size', number>,
): number {
  if (noise >= VISIBLE * size && noise > 0) return noise;
  const guess = Math.max(noise || 0.5 * travel || 0.2 * Math.min(size, 1) || 0.2, LEAST_LENGTH * size);
  if (functions.length === 0) return guess;
  // A periodic function can look resolved at one length by chance.
  const look = (length: number): ReturnType<typeof lookAt> => {
    const seen = lookAt(functions, x, i, length);
    return {
      ...seen,
      resolved:
        seen.resolved && SECOND_LOOKS.every((part) => lookAt(functions, x, i, part * length).resolved),
    };
  };
  const first = look(guess);
  if (first.visible && (first.resolved || noise > 0)) return guess;
  for (let n = 1; n <= SEARCH.steps; n++) {
    const length = guess * SEARCH.ratio ** (first.visible ? -n : n);
    if (length < LEAST_LENGTH * size) break;
    const { visible, resolved, changes } = look(length);
    if (first.visible ? resolved && changes : visible || !resolved)
      return first.visible || resolved ? length : length / SEARCH.ratio;
    // Past this, the rounding of the coordinate itself is harmless.
    if (!first.visible && size > 0 && length > VISIBLE * size) return changes ? length : guess;
  }
  return guess;
}

import { meanAndSpread, nudged, rootMeanSquare, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { guarded } from '../../../core/calling/guarded-calls.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { Frame, Pieces } from '../form.js';

/** With more pieces than this, the search costs more than they save. */
const MOST_PIECES = 1024;
/** Slopes are differenced over this many spreads, and a piece fits where it is within this part of g's variation. */
const STEP = 1e-5;
const MISFIT = 1e-6;
/** Each coordinate is also moved alone by this many spreads, so that a piece which only it can reach is met. */
const REACH = 8;
/** A piece stands for a kink only if this many points of the search lie on it, in the mean. */
const POINTS_A_PIECE = 1.5;
/** The soft maximum of normals is close to the mean of their maximum at this many standard deviations of a difference. */
const TEMPERATURE = 0.6;

/**
 * The affine pieces of g, if it takes the largest or the least of several, as an option on the best of some stocks does.
 * Where g is flat it has been clipped, and is left to the units.
 */
export function piecesOf(
  { model, meter, dates }: Context,
  { centre, scale, size }: Frame,
  points: Float64Array[],
): Pieces | null {
  if (model.d < 2 || model.d > MOST_PIECES) return null;
  const terminal = guarded(terminalOf(model, meter));
  const g = (x: Float64Array): number => terminal(model.T, x);
  const levelOf = (plane: number[], x: Float64Array): number =>
    plane[0] + sum(x.map((entry, i) => plane[1 + i] * (entry - centre[i])));
  const isOn = (plane: number[], x: Float64Array): boolean =>
    Math.abs(levelOf(plane, x) - g(x)) <= MISFIT * size;
  // Among many coordinates, some other is often far ahead at a point of a path, so the moves start from the centre too.
  const moved = scale.flatMap((length, i) =>
    [Float64Array.from(centre), points[i % points.length]].flatMap((x) =>
      [REACH, -REACH / 2].map((times) => nudged(x, i, times * length)),
    ),
  );
  const planes: number[][] = [];
  const sloped = [...points, ...moved]
    .filter((x) => model.domain?.contains(x) !== false)
    .filter((x) => {
      if (planes.length > MOST_PIECES || planes.some((plane) => isOn(plane, x))) return true;
      const slopes = scale.map((length, i) => (g(nudged(x, i, STEP * length)) - g(x)) / (STEP * length));
      if (!slopes.some((slope) => Math.abs(slope) > 0)) return false;
      return planes.push([g(x) - levelOf([0, ...slopes], x), ...slopes]);
    });
  if (planes.length < 2 || planes.length > Math.min(MOST_PIECES, sloped.length / POINTS_A_PIECE)) return null;
  const sign = [1, -1].find((side) =>
    sloped.every((x) => planes.every((plane) => side * (levelOf(plane, x) - g(x)) <= MISFIT * size)),
  );
  if (!sign) return null;
  // The points are spread evenly over time, so they have half the variance of the end.
  const gaps = planes.map(
    (plane, k) =>
      meanAndSpread(points.map((x) => levelOf(plane, x) - levelOf(planes[(k + 1) % planes.length], x)))[1],
  );
  return {
    planes,
    temperature: sign * TEMPERATURE * Math.SQRT2 * rootMeanSquare(gaps),
    dated: dates.length > 0,
  };
}

import { dot, mean, normOf, nudged, quantile, range, spaced, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, guarded } from '../../../core/calling/guarded-calls.js';
import type { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { Linearisation } from '../../../paths/equation/linearisation.js';
import { principalAxesOf } from '../../../numerics/principal-axes.js';
import { normalised, orthonormal, outside } from '../../../numerics/vectors.js';
import { MOST_COORDINATES, type Frame } from '../form.js';

/** Up to this dimension the coordinates are the linear features, whether or not a few directions would do. */
const FEW_COORDINATES = 20;
const MOST_DIRECTIONS = 8;
/** Gradients sampled in the search for directions. */
const GRADIENTS = 24;
/** The coordinates that a first look differences. */
const GLIMPSED = 20;
/** Their step, in spreads. */
const DIFFERENCE = 0.01;
/** Below this dimension a network can hold any smooth function well enough. */
const LEAST_INTRICATE = 8;
/** Directions that leave out less than this part of the gradients' squares are all that there is. */
const NEGLIGIBLE_REST = 1e-4;

/** The features can hold a function if they leave less than this part of its gradient's square. */
const LEAST_UNHELD = 0.01;

/** A unit gradient at a point, and the unit vector from the centre to there, both in standardised inputs. */
interface Gradient {
  direction: number[];
  outward: number[];
}

/** Those of g and of the residual at some points, in the listed coordinates. */
function sampleGradients(
  linearisation: Linearisation,
  nodes: EvaluationPoint[],
  { centre, scale, logarithmic }: Frame,
  coordinates: number[],
): Gradient[] {
  const { context } = linearisation;
  const g = guarded(terminalOf(context.model, context.meter));
  const residual = (t: number, x: Float64Array): number =>
    attempt(() => linearisation.residualAt({ t }, x).value, NaN);
  return spaced(nodes, GRADIENTS).flatMap(({ t, x }) =>
    [g, residual].flatMap((fn) => {
      const here = fn(t, x);
      const step = (i: number): number => DIFFERENCE * scale[i] * (logarithmic ? x[i] / centre[i] : 1);
      const gradient = coordinates.map((i) => fn(t, nudged(x, i, step(i))) - here);
      const outward = normalised(coordinates.map((i) => (x[i] - centre[i]) / scale[i]));
      return dot(gradient, gradient) > 0 ? [{ direction: normalised(gradient), outward }] : [];
    }),
  );
}

/**
 * The eigenvectors of the gradients' outer products that stand above the rest, and whether they hold all but a
 * trace.
 */
function leadingDirections(gradients: number[][]): { directions: number[][]; complete: boolean } {
  if (gradients.length === 0) return { directions: [], complete: true };
  const [n, d] = [gradients.length, gradients[0].length];
  const { values, axis } = principalAxesOf(gradients);
  const rest = (count: number): number => sum(values.slice(count));
  // The largest eigenvalue that isotropic gradients would give, by Marchenko and Pastur, for pairs that may be
  // parallel.
  const edge = (count: number): number => (rest(count) / d) * (1 + Math.sqrt((2 * d) / n)) ** 2;
  const counts = range(MOST_DIRECTIONS + 1);
  const all = counts.find((count) => rest(count) < NEGLIGIBLE_REST * n);
  const count = all ?? counts.findLast((count) => count === 0 || values[count - 1] > 2 * edge(count))!;
  const directions = range(count).map((k) => axis(k).map((entry) => entry / Math.sqrt(values[k])));
  return { directions, complete: all !== undefined };
}

function structureOf(
  gradients: Gradient[],
  d: number,
): ReturnType<typeof leadingDirections> & { intricate: boolean } {
  const leading = leadingDirections(gradients.map(({ direction }) => direction));
  const few = leading.directions.slice(0, d / 2);
  const unheld = gradients.map(
    ({ direction, outward }) => normOf(outside(direction, orthonormal([...few, outward]))) ** 2,
  );
  return { ...leading, intricate: mean(unheld) > LEAST_UNHELD };
}

/**
 * The directions of the linear features, or null to keep the coordinates. The problem is `intricate` if neither a few directions
 * nor the distance from the centre hold what its data do.
 */
export function directionsFor(
  linearisation: Linearisation,
  nodes: EvaluationPoint[],
  frame: Frame,
): { directions: Frame['directions']; intricate: boolean } {
  const d = frame.scale.length;
  if (d < LEAST_INTRICATE) return { directions: null, intricate: false };
  // The soft maximum has all that is needed of many like pieces.
  if (frame.pieces)
    return { directions: frame.pieces.planes.length >= LEAST_INTRICATE ? [] : null, intricate: false };
  const lookAt = (coordinates: number[]): ReturnType<typeof structureOf> =>
    structureOf(sampleGradients(linearisation, nodes, frame, coordinates), coordinates.length);
  // All of the residual's gradient takes d² calls of g. A few of its entries show whether it is worth that.
  if (d > MOST_COORDINATES && lookAt(spaced(range(d), GLIMPSED)).intricate)
    return { directions: [], intricate: true };
  const { directions, complete, intricate } = lookAt(range(d));
  return {
    directions: d > FEW_COORDINATES && (complete || d > MOST_COORDINATES) ? directions : null,
    intricate,
  };
}

/** Logarithms must bring g's gradients this many times closer to each other. */
const STRAIGHTER = 3;

/**
 * Whether g's level sets are flatter in logarithms, as those of a geometric mean are. A unit can follow only a flat kink.
 * Each gradient is compared with its nearest neighbour, so that several flat pieces count as flat.
 */
export function kinksAreLogarithmic({ model, meter }: Context, points: Float64Array[]): boolean {
  const g = guarded(terminalOf(model, meter));
  const [plain, logarithmic] = [false, true].map((relative) => {
    const gradients = points.flatMap((x) => {
      const gradient = x.map(
        (entry, i) =>
          (g(model.T, nudged(x, i, 1e-6 * entry)) - g(model.T, x)) * (relative ? 1 : points[0][i] / entry),
      );
      const length = normOf(gradient);
      return length > 0 ? [gradient.map((entry) => entry / length)] : [];
    });
    return quantile(
      gradients.map((a) => Math.min(...gradients.map((b) => (a === b ? 1 : 1 - dot(a, b))))),
      0.5,
    );
  });
  return plain > 1e-9 + STRAIGHTER ** 2 * logarithmic;
}

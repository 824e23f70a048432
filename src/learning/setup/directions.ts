import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { dot, nudged, quantile, range, spaced, sum } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, guarded } from '../../core/calling/guarded-calls.js';
import type { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import type { Linearisation } from '../equation/linearisation.js';
import type { Frame } from '../network/form.js';

/**
 * Up to this dimension the coordinates are the linear features, and up to the second if no few directions stand
 * out.
 */
const FEW_COORDINATES = 20;
const MOST_COORDINATES = 48;
const MOST_DIRECTIONS = 8;
/** Gradients sampled in the search for directions. */
const GRADIENTS = 24;
/** Directions that leave out less than this part of the gradients' squares are all that there is. */
const NEGLIGIBLE_REST = 1e-4;

/** Unit gradients of g and of the residual at some sites, in standardised coordinates. */
function sampleGradients(linearisation: Linearisation, sites: Site[], scale: number[]): number[][] {
  const { subject } = linearisation;
  const g = guarded(terminalOf(subject.model, subject.meter));
  const residual = (t: number, x: Float64Array): number =>
    attempt(() => linearisation.residualAt({ t }, x).value, NaN);
  return spaced(sites, GRADIENTS).flatMap(({ t, x }) =>
    [g, residual].flatMap((fn) => {
      const here = fn(t, x);
      const gradient = scale.map((length, i) => fn(t, nudged(x, i, 0.01 * length)) - here);
      const length = Math.sqrt(dot(gradient, gradient));
      return length > 0 ? [gradient.map((entry) => entry / length)] : [];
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
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix(gradients.map((a) => gradients.map((b) => dot(a, b)))),
    { assumeSymmetric: true },
  );
  const values = realEigenvalues.toReversed();
  const rest = (count: number): number => sum(values.slice(count));
  // The largest eigenvalue that isotropic gradients would give, by Marchenko and Pastur, for pairs that may be
  // parallel.
  const edge = (count: number): number => (rest(count) / d) * (1 + Math.sqrt((2 * d) / n)) ** 2;
  const counts = range(MOST_DIRECTIONS + 1);
  const all = counts.find((count) => rest(count) < NEGLIGIBLE_REST * n);
  const count = all ?? counts.findLast((count) => count === 0 || values[count - 1] > 2 * edge(count))!;
  const directions = range(count).map((k) => {
    const weights = eigenvectorMatrix.getColumn(n - 1 - k);
    return range(d).map(
      (i) => sum(gradients.map((gradient, s) => weights[s] * gradient[i])) / Math.sqrt(values[k]),
    );
  });
  return { directions, complete: all !== undefined };
}

/** The directions of the linear features, or null to keep the coordinates. */
export function directionsFor(
  linearisation: Linearisation,
  sites: Site[],
  scale: number[],
): Frame['directions'] {
  if (scale.length <= FEW_COORDINATES) return null;
  const { directions, complete } = leadingDirections(sampleGradients(linearisation, sites, scale));
  return complete || scale.length > MOST_COORDINATES ? directions : null;
}

/** Logarithms must bring g's gradients this many times closer to each other. */
const STRAIGHTER = 3;

/**
 * Whether g's level sets are flatter in logarithms, as those of a geometric mean are. A unit can follow only a flat kink.
 * Each gradient is compared with its nearest neighbour, so that several flat pieces count as flat.
 */
export function kinksAreLogarithmic({ model, meter }: Subject, points: Float64Array[]): boolean {
  if (model.d > FEW_COORDINATES) return false;
  const g = guarded(terminalOf(model, meter));
  const [plain, logarithmic] = [false, true].map((relative) => {
    const gradients = points.flatMap((x) => {
      const gradient = x.map(
        (entry, i) =>
          (g(model.T, nudged(x, i, 1e-6 * entry)) - g(model.T, x)) * (relative ? 1 : points[0][i] / entry),
      );
      const length = Math.sqrt(dot(gradient, gradient));
      return length > 0 ? [gradient.map((entry) => entry / length)] : [];
    });
    return quantile(
      gradients.map((a) => Math.min(...gradients.map((b) => (a === b ? 1 : 1 - dot(a, b))))),
      0.5,
    );
  });
  return plain > 1e-9 + STRAIGHTER ** 2 * logarithmic;
}

import { CholeskyDecomposition, EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { mean, range, rootMeanSquare } from '../core/arrays.js';
import type { PathPoint } from '../core/calling/infer-reads.js';
import { checkProblem } from '../core/input/problem.js';
import { covariance } from '../core/model/functions.js';
import type { Model } from '../core/model/model.js';
import { withStandIn } from './stand-in.js';

/**
 * Noise added to a direction that has none, relative to the noise elsewhere. Less would shorten the Picard
 * series of the correction, but V grows as its inverse.
 */
const FLOOR = 0.25;

/** An invertible constant σ whose covariance is the mean of σσᵀ over the visits, lifted where that is singular. */
export function invertibleSigma(model: Model, visits: PathPoint[], horizon: number): number[] | number[][] {
  const { sigma, d } = model;
  const diagonal = sigma.columns === 0;
  const visited = sigma.constant ? visits.slice(0, 1) : visits;
  const average = range(d).map(() => new Float64Array(diagonal ? 1 : d));
  for (const point of visited) {
    sigma.update(point, point.x);
    average.forEach((row, i) =>
      row.forEach((_, j) => (row[j] += covariance(sigma, i, diagonal ? i : j) / visited.length)),
    );
  }
  const own = average.map((row, i) => Math.sqrt(row[diagonal ? 0 : i]));
  const typical =
    mean(own.filter((value) => value > 0)) || (0.2 * (rootMeanSquare(model.x0) || 1)) / Math.sqrt(horizon);
  const scale = own.map((value) => value || typical);
  if (diagonal) return own.map((value) => value || FLOOR * typical);

  // Eigenvalues of the correlation, not the covariance, so that the units of a coordinate do not matter.
  const correlation = new Matrix(
    average.map((row, i) => Array.from(row, (entry, j) => entry / (scale[i] * scale[j]))),
  );
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(correlation, {
    assumeSymmetric: true,
  });
  const lifted = Matrix.diag(realEigenvalues.map((value) => (value < 1e-6 ? FLOOR ** 2 : value)));
  const product = eigenvectorMatrix.mmul(lifted).mmul(eigenvectorMatrix.transpose());
  const symmetric = Matrix.add(product, product.transpose()).mul(0.5);
  return new CholeskyDecomposition(symmetric).lowerTriangularMatrix.mulColumnVector(scale).to2DArray();
}

/** The model rewritten onto that σ, with its own drift. */
export function rewritten(model: Model, sigma: number[] | number[][]): Model {
  return checkProblem(withStandIn(model.problem, { mu: model.problem.mu, sigma }), model.machine);
}

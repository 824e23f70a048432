import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { dot, sum } from '../core/arrays.js';

/**
 * The eigenvalues of the sum of some vectors' outer products, largest first, and the kth eigenvector times the root of its
 * eigenvalue. They come from the vectors' products with each other, which are fewer than d².
 */
export function principalAxesOf(vectors: number[][]): { values: number[]; axis(k: number): number[] } {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    new Matrix(vectors.map((a) => vectors.map((b) => dot(a, b)))),
    { assumeSymmetric: true },
  );
  return {
    values: realEigenvalues.toReversed(),
    axis(k) {
      const weights = eigenvectorMatrix.getColumn(vectors.length - 1 - k);
      return vectors[0].map((_, i) => sum(vectors.map((vector, n) => weights[n] * vector[i])));
    },
  };
}

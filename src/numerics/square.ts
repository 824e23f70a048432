import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { normOf } from '../core/arrays.js';

// Small d × d matrices, row after row in a plain array. But for `mapEigenvalues` they run in hot loops, so they do not allocate.

/** out = A·B, or Aᵀ·B. */
export function multiplySquares(
  out: Float64Array,
  a: Float64Array,
  b: Float64Array,
  d: number,
  transposes = false,
): void {
  for (let k = 0; k < d * d; k++) out[k] = 0;
  for (let i = 0; i < d; i++)
    for (let k = 0; k < d; k++) {
      const factor = a[transposes ? k * d + i : i * d + k];
      if (factor !== 0) for (let j = 0; j < d; j++) out[i * d + j] += factor * b[k * d + j];
    }
}

/** out = A·vector, or Aᵀ·vector. */
export function applySquare(
  out: Float64Array,
  a: Float64Array,
  vector: Float64Array,
  transposes = false,
): void {
  const d = vector.length;
  const [down, along] = transposes ? [1, d] : [d, 1];
  for (let i = 0; i < d; i++) {
    let total = 0;
    for (let j = 0, k = i * down; j < d; j++, k += along) total += a[k] * vector[j];
    out[i] = total;
  }
}

export function setIdentity(out: Float64Array, d: number): Float64Array {
  out.fill(0);
  for (let k = 0; k < d * d; k += d + 1) out[k] = 1;
  return out;
}

/** Replaces `right` by left⁻¹ right, by Gauss–Jordan elimination. False if a pivot is below `leastPivot`. */
export function solveSquares(left: Float64Array, right: Float64Array, d: number, leastPivot = 0): boolean {
  for (let column = 0; column < d; column++) {
    let pivot = column;
    for (let i = column + 1; i < d; i++) {
      if (Math.abs(left[i * d + column]) > Math.abs(left[pivot * d + column])) pivot = i;
    }
    const head = left[pivot * d + column];
    if (!(Math.abs(head) > leastPivot)) return false;
    for (let j = 0; j < d; j++) {
      const a = left[pivot * d + j] / head;
      const b = right[pivot * d + j] / head;
      left[pivot * d + j] = left[column * d + j];
      right[pivot * d + j] = right[column * d + j];
      left[column * d + j] = a;
      right[column * d + j] = b;
    }
    for (let i = 0; i < d; i++) {
      const factor = left[i * d + column];
      if (i === column || factor === 0) continue;
      for (let j = 0; j < d; j++) {
        left[i * d + j] -= factor * left[column * d + j];
        right[i * d + j] -= factor * right[column * d + j];
      }
    }
  }
  return true;
}

/** A symmetric matrix with its eigenvalues changed. One whose squares are not finite gives NaN. */
export function mapEigenvalues(
  a: Float64Array,
  d: number,
  change: (value: number, largest: number) => number,
): Float64Array {
  const out = new Float64Array(d * d);
  if (!a.every((entry) => Number.isFinite(d * entry * entry))) return out.fill(NaN);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(Matrix.from1DArray(d, d, a), {
    assumeSymmetric: true,
  });
  realEigenvalues.forEach((value, k) => {
    const changed = change(value, realEigenvalues[d - 1]);
    const vector = eigenvectorMatrix.getColumn(k);
    for (let i = 0; changed !== 0 && i < d; i++)
      for (let j = 0; j < d; j++) out[i * d + j] += changed * vector[i] * vector[j];
  });
  return out;
}

/** Of a symmetric matrix. */
export function largestEigenvalueOf(a: Float64Array, d: number): number {
  let found = NaN;
  mapEigenvalues(a, d, (_, largest) => ((found = largest), 0));
  return found;
}

/** The spectral radius is taken as the root of the norm of A to the power of 2 to this, which overstates it a little. */
const SQUARINGS = 4;

/** By Gelfand's formula. */
export function spectralRadiusOf(a: Float64Array, d: number): number {
  let [power, next] = [a.slice(), a.slice()];
  let radius = 1;
  for (let n = 0; n <= SQUARINGS; n++, [power, next] = [next, power]) {
    const norm = normOf(power);
    if (norm === 0) return 0;
    radius *= norm ** (0.5 ** n);
    for (let k = 0; k < d * d; k++) power[k] /= norm;
    if (n < SQUARINGS) multiplySquares(next, power, power, d);
  }
  return radius;
}

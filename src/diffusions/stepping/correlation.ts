import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { dot, normOf } from '../../core/arrays.js';
import { badInput, InputError } from '../../core/errors.js';
import { between } from '../../core/input/checks.js';
import { columnsOf, readMatrix } from '../../core/input/vectors.js';
import type { FlatMatrix } from './gaussian-step.js';

/** Entries may be off by this much, as those of a matrix that was computed or written to nine digits are. */
const ENTRY_SLACK = 1e-8;
/** σ is dense, and its copies take 400 MB at this size. */
const MOST_CORRELATED = 4096;

/** The lower triangular L with LLᵀ = R, row-major. */
export interface CorrelationFactor extends FlatMatrix {
  /** Whether all pairs have one correlation, so that each column of L is constant below the diagonal. */
  readonly uniform: boolean;
}

/** out = L × normals, as far as `out` goes. */
export function correlate(
  { values, columns: d, uniform }: CorrelationFactor,
  normals: Float64Array,
  out: Float64Array,
): void {
  for (let i = 0, total = 0; i < out.length; i++) {
    if (!uniform) total = 0;
    for (let j = uniform && i > 0 ? i - 1 : 0; j < i; j++) total += values[i * d + j] * normals[j];
    out[i] = total + values[i * d + i] * normals[i];
  }
}

function uniformFactor(correlation: number, d: number): CorrelationFactor {
  if (d > MOST_CORRELATED)
    throw badInput(
      'correlation',
      correlation,
      `With ${d} coordinates, sigma would be too large a matrix. Use at most ${MOST_CORRELATED}, or give sigma a column for each factor.`,
    );
  const smallest = 1 + (d - 1) * correlation;
  if (smallest < -ENTRY_SLACK) {
    const remedy = `With ${d} coordinates its matrix has the eigenvalue ${smallest.toPrecision(3)}. Give at least ${-1 / (d - 1)}.`;
    throw badInput('correlation', correlation, remedy);
  }
  const values = new Float64Array(d * d);
  for (let j = 0, explained = 0; j < d; j++) {
    const pivot = Math.sqrt(Math.max(0, 1 - explained));
    const below = pivot > 0 ? (correlation - explained) / pivot : 0;
    for (let i = j; i < d; i++) values[i * d + j] = i === j ? pivot : below;
    explained += below * below;
  }
  return { values, columns: d, uniform: true };
}

/** Gram–Schmidt on the rows of a square root, which gives the triangular one even where the matrix is singular. */
function triangular(root: number[][]): Float64Array {
  const d = root.length;
  const values = new Float64Array(d * d);
  root.forEach((row, j) => {
    const length = normOf(row);
    for (let i = j; i < d && length > ENTRY_SLACK; i++) {
      const along = (values[i * d + j] = dot(root[i], row) / length);
      for (let k = 0; i > j && k < d; k++) root[i][k] -= (along * row[k]) / length;
    }
  });
  return values;
}

/** Cholesky's factor, or null if a pivot is too small for it to be accurate. */
function cholesky(entries: Float64Array, d: number): Float64Array | null {
  const values = new Float64Array(d * d);
  for (let i = 0; i < d; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = entries[i * d + j];
      for (let k = 0; k < j; k++) rest -= values[i * d + k] * values[j * d + k];
      if (j === i && !(rest > ENTRY_SLACK)) return null;
      values[i * d + j] = j === i ? Math.sqrt(rest) : rest / values[j * d + j];
    }
  }
  return values;
}

function matrixFactor(given: unknown): CorrelationFactor {
  const d = columnsOf(given);
  const entries = new Float64Array(d * d);
  if (d === 0 || !readMatrix(given, d, d, entries))
    throw badInput('correlation', given, 'Give a number from -1 to 1, or a square matrix of them.');
  entries.forEach((entry, k) => {
    const [i, j] = [Math.floor(k / d), k % d];
    const remedy =
      i === j
        ? Math.abs(entry - 1) > ENTRY_SLACK &&
          'The diagonal of a correlation matrix is 1. Variances belong in volatility.'
        : Math.abs(entry) > 1 + ENTRY_SLACK
          ? 'Give a number from -1 to 1.'
          : Math.abs(entry - entries[j * d + i]) > ENTRY_SLACK &&
            `But correlation[${j}][${i}] is ${entries[j * d + i]}. Give a symmetric matrix.`;
    if (remedy) throw new InputError('correlation', `correlation[${i}][${j}] is ${entry}. ${remedy}`);
  });
  const factor = cholesky(entries, d);
  if (factor) return { values: factor, columns: d, uniform: false };
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    Matrix.from1DArray(d, d, entries),
    { assumeSymmetric: true },
  );
  const smallest = Math.min(...realEigenvalues);
  if (smallest < -ENTRY_SLACK * d) {
    const remedy = `It has the eigenvalue ${smallest.toPrecision(3)}, so no process has these correlations. Shrink them towards 0 until none is negative.`;
    throw badInput('correlation', given, remedy);
  }
  const root = eigenvectorMatrix.mulRowVector(
    realEigenvalues.map((value) => (value > ENTRY_SLACK ? Math.sqrt(value) : 0)),
  );
  return { values: triangular(root.to2DArray()), columns: d, uniform: false };
}

/** Checks a correlation that is given before the dimension is known. Null means independence. */
export function correlationOf(given: unknown): ((d: number) => CorrelationFactor) | null {
  if (given === undefined || given === 0) return null;
  const uniform = typeof given === 'number' ? between('correlation', given, -1, 1) : null;
  let factor = uniform === null ? matrixFactor(given) : null;
  return (d) => {
    if (factor?.columns === d) return factor;
    if (uniform === null)
      throw badInput(
        'correlation',
        given,
        `Give one number, or ${d} rows of ${d}: one for each coordinate of x0.`,
      );
    return (factor = uniformFactor(uniform, d));
  };
}

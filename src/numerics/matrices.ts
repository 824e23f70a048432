import type { Memory } from './workspace.js';

// Dense matrices in a heap, whose rows are `stride` apart. `stride` is a multiple of 4, and the padding holds zeros.

/** Rows that one pass reads: few enough that they stay in the second-level cache. */
export const PASS_ROWS = 64;
/** Rows of the Cholesky factor that are finished before the rest of the matrix is updated. */
const PANEL_ROWS = 32;

/** out += Σₖ weights[k] · matrix[k]. */
export function addRows(
  { kernels }: Memory,
  out: number,
  weights: number,
  matrix: number,
  rows: number,
  stride: number,
): void {
  for (let row = 0; row < rows; row += PANEL_ROWS)
    kernels.addRows(
      out,
      weights + row,
      matrix + row * stride,
      stride,
      Math.min(PANEL_ROWS, rows - row),
      stride,
    );
}

/** Adds `factor`·MᵀM to the upper triangle of `out`. `scratch` has room for PASS_ROWS rows. */
export function addGram(
  { kernels }: Memory,
  { out, matrix, scratch }: Record<'out' | 'matrix' | 'scratch', number>,
  rows: number,
  stride: number,
  factor = 1,
  poll?: () => void,
): void {
  for (let row = 0; row < rows; row += PASS_ROWS) {
    poll?.();
    kernels.addGram(
      out,
      matrix + row * stride,
      stride,
      Math.min(PASS_ROWS, rows - row),
      stride,
      factor,
      scratch,
    );
  }
}

/** Copies the upper triangle to the lower. */
export function mirror({ heap }: Memory, matrix: number, stride: number): void {
  for (let i = 0; i < stride; i++)
    for (let j = 0; j < i; j++) heap[matrix + i * stride + j] = heap[matrix + j * stride + i];
}

/**
 * Replaces the upper triangle of a matrix by the R with RᵀR = that matrix. False if rounding leaves none. `weights` has room for
 * PASS_ROWS numbers, and `scratch` for as many rows.
 */
export function factorise(
  { heap, kernels }: Memory,
  { matrix, weights, scratch }: Record<'matrix' | 'weights' | 'scratch', number>,
  stride: number,
  poll?: () => void,
): boolean {
  const entry = (i: number, j: number): number => matrix + i * stride + j;
  for (let first = 0; first < stride; first += PANEL_ROWS) {
    poll?.();
    const end = Math.min(first + PANEL_ROWS, stride);
    for (let i = first; i < end; i++) {
      const from = i & ~3;
      for (let k = first; k < i; k++) heap[weights + k - first] = -heap[entry(k, i)];
      kernels.addRows(entry(i, from), weights, entry(first, from), stride, i - first, stride - from);
      const scale = 1 / Math.sqrt(heap[entry(i, i)]);
      if (!(scale < Infinity)) return false;
      for (let j = entry(i, i), last = entry(i, stride); j < last; j++) heap[j] *= scale;
    }
    kernels.addGram(entry(end, end), entry(first, end), stride, end - first, stride - end, -1, scratch);
  }
  return true;
}

/** Replaces the square matrix `sides` by the X with RᵀR X = sides. `weights` has room for a row. */
export function solveFactored(
  memory: Memory,
  { factor, sides, weights }: Record<'factor' | 'sides' | 'weights', number>,
  stride: number,
): void {
  const { heap } = memory;
  const eliminate = (i: number, first: number, count: number): void => {
    const row = sides + i * stride;
    addRows(memory, row, weights, sides + first * stride, count, stride);
    const scale = 1 / heap[factor + i * stride + i];
    for (let j = 0; j < stride; j++) heap[row + j] *= scale;
  };
  for (let i = 0; i < stride; i++) {
    for (let k = 0; k < i; k++) heap[weights + k] = -heap[factor + k * stride + i];
    eliminate(i, 0, i);
  }
  for (let i = stride - 1; i >= 0; i--) {
    for (let k = i + 1; k < stride; k++) heap[weights + k - i - 1] = -heap[factor + i * stride + k];
    eliminate(i, i + 1, stride - i - 1);
  }
}

import { range } from '../../core/arrays.js';
import { padded, workspaceOf, type Memory, type Workspace } from './workspace.js';

/** Rows added to JᵀJ in one pass: few enough that they stay in the second-level cache. */
const GRAM_ROWS = 64;
/** Rows of the Cholesky factor that are finished before the rest of the matrix is updated. */
const PANEL_ROWS = 32;

/** Solves (JᵀJ + λI) δ = −Jᵀr for any λ and r, with J filled row by row. */
export class NormalEquations {
  /** J, with rows `stride` apart. */
  readonly jacobian: Float64Array;
  readonly stride: number;
  private readonly space: Workspace<'jacobian' | 'gram' | 'factor' | 'scratch' | 'vector' | 'weights'>;
  private rows = 0;

  constructor(
    private readonly unknowns: number,
    capacity: number,
    allocate?: (length: number) => Memory,
    /** Called between passes, which on a large matrix take long enough to miss a deadline. */
    private readonly poll = (): void => undefined,
  ) {
    const stride = (this.stride = padded(unknowns));
    this.space = workspaceOf(
      {
        jacobian: capacity * stride,
        gram: stride * stride,
        factor: stride * stride,
        scratch: GRAM_ROWS * stride,
        vector: stride,
        weights: Math.max(capacity, PANEL_ROWS),
      },
      allocate,
    );
    this.jacobian = this.space.heap.subarray(0, capacity * stride);
  }

  scaleRow(row: number, factor: number): void {
    const { jacobian } = this;
    for (let k = row * this.stride, end = k + this.unknowns; k < end; k++) jacobian[k] *= factor;
  }

  /** Forms JᵀJ from the first `rows` rows. */
  form(rows: number): void {
    const { heap, kernels, at } = this.space;
    const { stride } = this;
    this.rows = rows;
    heap.fill(0, at.gram, at.gram + stride * stride);
    for (let row = 0; row < rows; row += GRAM_ROWS) {
      this.poll();
      const count = Math.min(GRAM_ROWS, rows - row);
      kernels.addGram(at.gram, at.jacobian + row * stride, stride, count, stride, 1, at.scratch);
    }
  }

  /** A copy of JᵀJ, as rows. */
  gram(): Float64Array[] {
    const { heap, at } = this.space;
    const indices = range(this.unknowns);
    return indices.map((i) =>
      Float64Array.from(indices, (j) => heap[at.gram + Math.min(i, j) * this.stride + Math.max(i, j)]),
    );
  }

  /** J times a vector, in one row. */
  predict(row: number, step: Float64Array): number {
    const { jacobian } = this;
    let total = 0;
    for (let k = 0, at = row * this.stride; k < step.length; k++) total += jacobian[at + k] * step[k];
    return total;
  }

  /** Finds the upper triangular R with RᵀR = JᵀJ + λI. False if rounding leaves none. */
  factor(damping: number): boolean {
    const { heap, kernels, at } = this.space;
    const { stride } = this;
    const entry = (i: number, j: number): number => at.factor + i * stride + j;
    heap.copyWithin(at.factor, at.gram, at.gram + stride * stride);
    for (let i = 0; i < stride; i++) heap[entry(i, i)] += damping;
    for (let first = 0; first < stride; first += PANEL_ROWS) {
      this.poll();
      const end = Math.min(first + PANEL_ROWS, stride);
      for (let i = first; i < end; i++) {
        const from = i & ~3;
        for (let k = first; k < i; k++) heap[at.weights + k - first] = -heap[entry(k, i)];
        kernels.addRows(entry(i, from), at.weights, entry(first, from), stride, i - first, stride - from);
        const scale = 1 / Math.sqrt(heap[entry(i, i)]);
        if (!(scale < Infinity)) return false;
        for (let j = entry(i, i), last = entry(i, stride); j < last; j++) heap[j] *= scale;
      }
      kernels.addGram(entry(end, end), entry(first, end), stride, end - first, stride - end, -1, at.scratch);
    }
    return true;
  }

  /** The step δ for these residuals, with the last factor. */
  solve(residuals: Float64Array): Float64Array {
    const { heap, kernels, at } = this.space;
    const { stride, rows, unknowns } = this;
    const step = heap.subarray(at.vector, at.vector + stride).fill(0);
    for (let row = 0; row < rows; row++) heap[at.weights + row] = -residuals[row];
    for (let row = 0; row < rows; row += PANEL_ROWS) {
      const count = Math.min(PANEL_ROWS, rows - row);
      kernels.addRows(at.vector, at.weights + row, at.jacobian + row * stride, stride, count, stride);
    }
    for (let i = 0, row = at.factor; i < unknowns; i++, row += stride) {
      const value = (step[i] /= heap[row + i]);
      for (let j = i + 1; j < unknowns; j++) step[j] -= value * heap[row + j];
    }
    for (let i = unknowns - 1; i >= 0; i--) {
      const row = at.factor + i * stride;
      let value = step[i];
      for (let j = i + 1; j < unknowns; j++) value -= heap[row + j] * step[j];
      step[i] = value / heap[row + i];
    }
    return step.slice(0, unknowns);
  }
}

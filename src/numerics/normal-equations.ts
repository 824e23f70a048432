import { range } from '../core/arrays.js';
import { addGram, addRows, factorise, PASS_ROWS } from './matrices.js';
import { padded, workspaceOf, type Memory, type Workspace } from './workspace.js';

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
        scratch: PASS_ROWS * stride,
        vector: stride,
        weights: Math.max(capacity, PASS_ROWS),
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
    const { heap, at } = this.space;
    const { stride } = this;
    this.rows = rows;
    heap.fill(0, at.gram, at.gram + stride * stride);
    addGram(
      this.space,
      { out: at.gram, matrix: at.jacobian, scratch: at.scratch },
      rows,
      stride,
      1,
      this.poll,
    );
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
    const { heap, at } = this.space;
    const { stride } = this;
    heap.copyWithin(at.factor, at.gram, at.gram + stride * stride);
    for (let i = 0; i < stride; i++) heap[at.factor + i * stride + i] += damping;
    return factorise(
      this.space,
      { matrix: at.factor, weights: at.weights, scratch: at.scratch },
      stride,
      this.poll,
    );
  }

  /** The step δ for these residuals, with the last factor. */
  solve(residuals: Float64Array): Float64Array {
    const { heap, at } = this.space;
    const { stride, rows, unknowns } = this;
    const step = heap.subarray(at.vector, at.vector + stride).fill(0);
    for (let row = 0; row < rows; row++) heap[at.weights + row] = -residuals[row];
    addRows(this.space, at.vector, at.weights, at.jacobian, rows, stride);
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

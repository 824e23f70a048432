import { UNSET } from '../../core/doubles.js';
import { covariance, type Clock, type Coefficient } from '../../core/model/functions.js';
import type { Layout } from '../../core/model/layout.js';
import type { Model } from '../../core/model/model.js';
import { addGram, addRows, mirror, PASS_ROWS } from '../../numerics/matrices.js';
import { padded, workspaceOf, type Workspace } from '../../numerics/workspace.js';

/**
 * σσᵀ at one point after another, as diag(s)·C·diag(s). For a dense σ that is constant, or that is known to be the state times a
 * constant, C is formed once, and the problem's σ is not called at all.
 */
export class Covariance {
  /** s, which is the state or else 1. */
  readonly scales: Float64Array;
  /** Whether C is the same everywhere. */
  readonly fixed: boolean;
  readonly stride: number;
  private readonly sigma: Coefficient;
  private readonly clock = { t: UNSET };
  private readonly x: Float64Array;
  private space: Workspace<'matrix' | 'columns' | 'scratch' | 'vector' | 'image'> | null = null;
  /** Whether σ, and C, are those of the point. */
  private hasSigma = false;
  private hasMatrix = false;

  constructor({ d, sigma }: Model) {
    this.sigma = sigma;
    this.fixed = sigma.constant || sigma.relative !== undefined;
    this.scales = new Float64Array(d).fill(1);
    this.x = sigma.relative ? this.scales : new Float64Array(d);
    this.stride = padded(d);
  }

  moveTo({ t }: Clock, x: Float64Array): void {
    this.clock.t = t;
    for (let i = 0; i < x.length; i++) this.x[i] = x[i];
    this.hasSigma = false;
    this.hasMatrix &&= this.fixed;
  }

  /** σ at the point. */
  factor(): Coefficient {
    if (!this.hasSigma) this.sigma.update(this.clock, this.x);
    this.hasSigma = true;
    return this.sigma;
  }

  /** Writes ½σσᵀ as an operator has it, on the entries of a wide layout. */
  write({ d, rows, columns }: Layout, out: Float64Array): void {
    if (this.sigma.relative) {
      const { scales, stride } = this;
      const matrix = this.matrix();
      for (let k = 0; k < rows.length; k++)
        out[k] =
          (k < d ? 0.5 : 1) * scales[rows[k]] * scales[columns[k]] * matrix[rows[k] * stride + columns[k]];
      return;
    }
    const sigma = this.factor();
    if (sigma.columns === 0) for (let i = 0; i < d; i++) out[i] = 0.5 * sigma.values[i] * sigma.values[i];
    else
      for (let k = 0; k < rows.length; k++)
        out[k] = (k < d ? 0.5 : 1) * covariance(sigma, rows[k], columns[k]);
  }

  /** C, with its rows `stride` apart. σ must be dense. */
  matrix(): Float64Array {
    const { stride, sigma } = this;
    const { columns } = sigma;
    const space = (this.space ??= workspaceOf({
      matrix: stride * stride,
      columns: columns * stride,
      scratch: PASS_ROWS * stride,
      vector: stride,
      image: stride,
    }));
    const { heap, at } = space;
    if (this.hasMatrix) return heap;
    const values = sigma.relative ?? this.factor().values;
    for (let i = 0; i < this.x.length; i++)
      for (let k = 0; k < columns; k++) heap[at.columns + k * stride + i] = values[i * columns + k];
    heap.fill(0, 0, stride * stride);
    addGram(space, { out: at.matrix, matrix: at.columns, scratch: at.scratch }, columns, stride);
    mirror(space, at.matrix, stride);
    this.hasMatrix = true;
    return heap;
  }

  /** out = σσᵀ·vector. σ must be dense. */
  multiply(vector: Float64Array, out: Float64Array): void {
    const { scales, stride } = this;
    const heap = this.matrix();
    const { at } = this.space!;
    for (let i = 0; i < vector.length; i++) {
      heap[at.vector + i] = scales[i] * vector[i];
      heap[at.image + i] = 0;
    }
    addRows(this.space!, at.image, at.vector, at.matrix, vector.length, stride);
    for (let i = 0; i < vector.length; i++) out[i] = scales[i] * heap[at.image + i];
  }
}

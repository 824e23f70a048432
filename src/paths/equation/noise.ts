import { clamp, clear } from '../../core/arrays.js';
import type { Operator } from '../../core/model/jet.js';
import type { Layout } from '../../core/model/layout.js';
import type { FlatMatrix } from '../../diffusions/stepping/gaussian-step.js';
import type { Covariance } from '../approximation/covariance.js';
import type { Context } from '../approximation/context.js';

/** A pivot below this part of its diagonal entry is rounding in the slopes of f. */
const LEAST_PIVOT = 1e-7;

/** The factor of the linearised covariance a, by which the noise of a step is multiplied. */
export class NoiseFactor {
  /** Those of the factor, or 0 if it is diagonal. */
  readonly columns: number;
  private readonly own: FlatMatrix | null;
  private readonly diagonal: boolean;
  private readonly left: Float64Array;

  constructor(
    { model: { sigma }, layout }: Context,
    private readonly wide: Layout,
    private readonly covariance: Covariance,
  ) {
    const { d } = wide;
    this.diagonal = wide.rows.length === d;
    const keepsSigma = layout.rows.length === 0;
    this.own = keepsSigma
      ? null
      : { values: new Float64Array(this.diagonal ? d : d * d), columns: this.diagonal ? 0 : d };
    this.columns = (this.own ?? sigma).columns;
    this.left = new Float64Array(d);
  }

  /** After `update`. It is σ itself if f reads no Hessian. */
  factor(): FlatMatrix {
    return this.own ?? this.covariance.factor();
  }

  /**
   * Factors the a of an operator. Where it is not positive semi-definite, it is clipped, and the operator is changed
   * to what the paths will really follow.
   */
  update({ diffusion }: Operator): void {
    if (!this.own) return;
    const { d, rows, columns } = this.wide;
    const factor = this.own.values;
    const { left } = this;
    if (this.diagonal) {
      for (let i = 0; i < d; i++) {
        if (diffusion[i] < 0) diffusion[i] = 0;
        factor[i] = Math.sqrt(2 * diffusion[i]);
      }
      return;
    }
    // Cholesky, in which no entry may take more than is left of its row's variance.
    clear(factor);
    for (let i = 0; i < d; i++) left[i] = factor[i * d + i] = Math.max(0, 2 * diffusion[i]);
    for (let k = d; k < rows.length; k++) factor[columns[k] * d + rows[k]] = diffusion[k];
    for (let j = 0; j < d; j++) {
      const pivot = left[j] > LEAST_PIVOT * factor[j * d + j] ? Math.sqrt(left[j]) : 0;
      factor[j * d + j] = pivot;
      for (let i = j + 1; i < d; i++) {
        let entry = factor[i * d + j];
        for (let k = 0; k < j; k++) entry -= factor[i * d + k] * factor[j * d + k];
        const most = Math.sqrt(left[i]);
        entry = pivot > 0 ? clamp(entry / pivot, -most, most) : 0;
        factor[i * d + j] = entry;
        left[i] = Math.max(0, left[i] - entry * entry);
      }
    }
    for (let k = 0; k < rows.length; k++) {
      let entry = 0;
      for (let n = 0; n <= rows[k]; n++) entry += factor[rows[k] * d + n] * factor[columns[k] * d + n];
      diffusion[k] = k < d ? 0.5 * entry : entry;
    }
  }
}

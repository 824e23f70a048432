import { clamp } from '../../core/arrays.js';
import { BoxQp } from './box-qp.js';
import { widthAt, type Box, type Objective } from './box.js';

/** A curvature below this part of the values that it comes from is rounding. */
const ROUNDING = 1e-13;

const significant = (change: number, size: number): number =>
  Math.abs(change) <= ROUNDING * size ? 0 : change;

/** The quadratic through some values of an objective around its `a`. All of them lie inside the box. */
export class QuadraticModel extends BoxQp {
  private readonly offsets: Float64Array;
  private readonly changes: Float64Array;

  constructor(
    private readonly objective: Objective,
    private readonly box: Box,
    readonly indices: number[],
  ) {
    super(indices.length);
    [this.offsets, this.changes] = [0, 1].map(() => new Float64Array(indices.length));
  }

  private valueOff(i: number, offset: number): number {
    const { a } = this.objective;
    const entry = a[i];
    if (offset === 0) return this.objective.evaluate();
    a[i] = clamp(entry + offset, this.box.lower[i], this.box.upper[i]);
    const value = this.objective.evaluate();
    a[i] = entry;
    return value;
  }

  /** The offset that reaches this part of a coordinate's width, on its roomier side. */
  private offsetOf(i: number, part: number): number {
    const entry = this.objective.a[i];
    const down = entry - this.box.lower[i];
    const up = this.box.upper[i] - entry;
    return Math.min(part * widthAt(this.box, i, entry), Math.max(down, up)) * (up >= down ? 1 : -1);
  }

  /** Fits the gradient alone, under the Hessian as it stands. `value` is that at `a`. */
  fitGradient(value: number, part: number): void {
    const { indices, size, hessian, gradient } = this;
    for (let k = 0; k < size; k++) {
      const offset = this.offsetOf(indices[k], part);
      gradient[k] =
        offset === 0
          ? 0
          : (this.valueOff(indices[k], offset) - value) / offset - 0.5 * offset * hessian[k * size + k];
    }
  }

  fit(value: number, part: number): void {
    const { indices, size, hessian, gradient, offsets, changes } = this;
    const { a } = this.objective;
    for (let k = 0; k < size; k++) {
      const i = indices[k];
      const offset = (offsets[k] = this.offsetOf(i, part));
      const far = (changes[k] = this.valueOff(i, offset) - value);
      const near = this.valueOff(i, offset / 2) - value;
      hessian[k * size + k] =
        offset === 0
          ? 0
          : (4 * significant(far - 2 * near, Math.abs(value) + Math.abs(far))) / (offset * offset);
      gradient[k] = offset === 0 ? 0 : far / offset - 0.5 * offset * hessian[k * size + k];
      const entry = a[i];
      a[i] = clamp(entry + offset, this.box.lower[i], this.box.upper[i]);
      for (let n = 0; n < k; n++) {
        const mixed = this.valueOff(indices[n], offsets[n]) - value - far - changes[n];
        hessian[k * size + n] = hessian[n * size + k] =
          offset * offsets[n] === 0
            ? 0
            : significant(mixed, Math.abs(value) + Math.abs(far) + Math.abs(changes[n])) /
              (offset * offsets[n]);
      }
      a[i] = entry;
    }
  }

  /** Its change from `centre`, where it was fitted, to `a`. */
  changeFrom(centre: Float64Array): number {
    const { indices, step } = this;
    for (let k = 0; k < indices.length; k++) step[k] = this.objective.a[indices[k]] - centre[indices[k]];
    return this.valueOfStep();
  }

  /** Minimises it within this part of each width from `a`, moves `a` there, and returns the change that it predicts. */
  moveToLeast(radius = Infinity): number {
    const { indices, box, lower, upper, step } = this;
    const { a } = this.objective;
    for (let k = 0; k < indices.length; k++) {
      const i = indices[k];
      const reach = radius * widthAt(box, i, a[i]) || 0;
      lower[k] = Math.max(box.lower[i] - a[i], -reach);
      upper[k] = Math.min(box.upper[i] - a[i], reach);
    }
    const change = this.solve();
    for (let k = 0; k < indices.length; k++) {
      const i = indices[k];
      const end =
        step[k] === box.lower[i] - a[i] ? box.lower[i] : step[k] === box.upper[i] - a[i] ? box.upper[i] : NaN;
      a[i] = Number.isNaN(end) ? clamp(a[i] + step[k], box.lower[i], box.upper[i]) : end;
    }
    return change;
  }
}

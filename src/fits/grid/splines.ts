import { clear } from '../../core/arrays.js';
import type { Jet } from '../../core/model/jet.js';
import { VALUE } from '../../core/model/layout.js';
import { Axis, ORDER } from './axis.js';
import { MOST_AXES } from './form.js';

/** The product of the B-splines of one or two axes. It evaluates any slice of coefficients at a point. */
export class Splines {
  readonly axes: Axis[];
  /** The coefficients in a slice. */
  readonly count: number;

  constructor(knots: number[][]) {
    this.axes = knots.map((own) => new Axis(own));
    this.count = this.axes.reduce((count, axis) => count * axis.count, 1);
  }

  moveTo(x: Float64Array): void {
    for (let i = 0; i < x.length; i++) this.axes[i].moveTo(x, i);
  }

  /** The slice that begins at `start`, at the point. */
  value(coefficients: Float64Array, start: number): number {
    const { axes } = this;
    const { values, first, count } = axes[0];
    const rows = axes.length === 1 ? 1 : ORDER;
    let total = 0;
    for (let n = 0, at = start + first + (rows > 1 ? count * axes[1].first : 0); n < rows; n++, at += count) {
      let row = 0;
      for (let m = 0; m < ORDER; m++) row += values[m] * coefficients[at + m];
      total += rows > 1 ? axes[1].values[n] * row : row;
    }
    return total;
  }

  /** Writes the index of each coefficient that counts at the point, in the order that `writeJet` wants them. */
  writeIndices(out: Int32Array): void {
    const [{ first, count }] = this.axes;
    const start = first + (this.axes.length > 1 ? count * this.axes[1].first : 0);
    for (let k = 0; k < out.length; k++) out[k] = start + (k & 3) + count * (k >> 2);
  }

  /** The value of those coefficients at the point. */
  valueOf(local: Float64Array): number {
    const { axes } = this;
    let total = 0;
    for (let k = 0; k < local.length; k++)
      total += local[k] * axes[0].values[k & 3] * (axes.length > 1 ? axes[1].values[k >> 2] : 1);
    return total;
  }

  /** Their wide jet. */
  writeJet(local: Float64Array, jet: Jet): void {
    const { values, slopes, curvatures } = this.axes[0];
    const other = this.axes.at(1);
    const { entries, gradient, hessian } = jet;
    clear(entries);
    for (let n = 0; n < local.length / ORDER; n++) {
      let value = 0;
      let slope = 0;
      let curvature = 0;
      for (let m = 0; m < ORDER; m++) {
        const coefficient = local[ORDER * n + m];
        value += values[m] * coefficient;
        slope += slopes[m] * coefficient;
        curvature += curvatures[m] * coefficient;
      }
      const weight = other ? other.values[n] : 1;
      entries[VALUE] += weight * value;
      gradient[0] += weight * slope;
      hessian[0] += weight * curvature;
      if (!other) continue;
      gradient[1] += other.slopes[n] * value;
      hessian[1] += other.curvatures[n] * value;
      if (hessian.length > MOST_AXES) hessian[MOST_AXES] += other.slopes[n] * slope;
    }
  }
}

import { clamp, clear, range } from '../../../core/arrays.js';
import type { Domain } from '../../../core/model/space/domain.js';
import { VALUE, type Layout } from '../../../core/model/layout.js';
import type { Cloud } from '../../../core/sampling/cloud.js';

/**
 * A path cannot start outside the domain. So the points of a stencil that would stick out are all moved inwards together,
 * and the jet found there is carried back by Taylor's formula. What that leaves shrinks with the step.
 */
export class InwardShift {
  /** Where the jets at the moved centres are gathered. */
  readonly jets: Float64Array;
  private readonly shifts: Float64Array;
  /** The slot of each coordinate's first derivative, or 0. */
  private readonly slots: Int32Array;
  /** The distance in `starts` from one centre's points to the next centre's, and among one centre's. */
  private readonly between: number;
  private readonly within: number;

  /** Each centre's `starts` are consecutive, or else `interleaved` with the others'. */
  constructor(
    private readonly layout: Layout,
    private readonly centres: Cloud,
    private readonly starts: Cloud,
    interleaved: boolean,
  ) {
    this.jets = new Float64Array(centres.count * layout.width);
    this.shifts = new Float64Array(centres.data.length);
    this.slots = new Int32Array(layout.d);
    layout.gradient.forEach((i, k) => (this.slots[i] = layout.gradientStart + k));
    this.between = layout.d * (interleaved ? 1 : starts.count / centres.count);
    this.within = layout.d * (interleaved ? centres.count : 1);
  }

  apply(domain: Domain): void {
    const { centres, shifts, between, within } = this;
    const { bounded, lower, upper } = domain;
    const { data, count, d } = this.starts;
    const span = (within * count) / centres.count;
    for (let p = 0; p < centres.count; p++) {
      for (let n = 0; n < bounded.length; n++) {
        const i = bounded[n];
        const first = p * between + i;
        let shift = 0;
        for (let k = first; k < first + span; k += within) {
          if (data[k] + shift < lower[i]) shift = lower[i] - data[k];
          else if (data[k] + shift > upper[i]) shift = upper[i] - data[k];
        }
        shifts[p * d + i] = shift;
        for (let k = first; shift !== 0 && k < first + span; k += within)
          data[k] = clamp(data[k] + shift, lower[i], upper[i]);
      }
      if (domain.shapes.length > 0) this.leaveShapes(domain, p);
    }
  }

  /** Each point that is outside a shape takes all the others with it. The last resort is to move it alone. */
  private leaveShapes(domain: Domain, p: number): void {
    const { shifts, between, within, starts, centres } = this;
    const { d } = starts;
    const points = range(starts.count / centres.count).map(
      (n) => starts.points[(p * between + n * within) / d],
    );
    for (const point of points) {
      if (domain.contains(point)) continue;
      const move = domain.project(point.slice()).map((entry, i) => entry - point[i]);
      for (let i = 0; i < d; i++) {
        shifts[p * d + i] += move[i];
        for (const other of points) other[i] += move[i];
      }
    }
    for (const point of points) domain.project(point);
  }

  /** Adds the jets to `out` as they are at the centres themselves, and clears them. */
  addCarriedBack(out: Float64Array): void {
    const { jets, shifts, slots } = this;
    const { d, gradient, rows, columns, gradientStart, hessianStart, width } = this.layout;
    for (let p = 0, jet = 0; jet < jets.length; p++, jet += width) {
      for (let k = 0; k < width; k++) out[jet + k] += jets[jet + k];
      for (let k = 0; k < gradient.length; k++)
        out[jet + VALUE] -= shifts[p * d + gradient[k]] * jets[jet + gradientStart + k];
      for (let k = 0; k < rows.length; k++) {
        const i = rows[k];
        const j = columns[k];
        const curvature = jets[jet + hessianStart + k];
        out[jet + VALUE] += (i === j ? 0.5 : 1) * shifts[p * d + i] * shifts[p * d + j] * curvature;
        if (slots[i] > 0) out[jet + slots[i]] -= shifts[p * d + j] * curvature;
        if (slots[j] > 0 && i !== j) out[jet + slots[j]] -= shifts[p * d + i] * curvature;
      }
    }
    clear(jets);
  }
}

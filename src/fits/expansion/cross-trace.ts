import type { Covariance } from '../../paths/approximation/covariance.js';
import type { Chart } from '../../paths/approximation/chart.js';
import type { SliceLayout } from './form.js';
import type { Ridges } from './ridges.js';
import type { Timeline } from '../../paths/approximation/timeline.js';

/** Scales that change by less than this part of themselves are the same but for rounding. */
const SAME_SCALE = 1e-12;

/**
 * The part of ½σσᵀ:D²ũ that lies off the diagonal, with no Hessian formed. A slice needs only its sum of aᵢⱼPᵢⱼ, and a ridge its
 * sum of aᵢⱼwᵢwⱼ. Where the noise is constant in z, those are kept from one point to the next.
 */
export class CrossTrace {
  /** The covariance of z is diag(scales)·C·diag(scales). */
  private readonly scales: Float64Array;
  private readonly ofSlices = new Map<number, number>();
  private readonly ofRidges: Float64Array;
  private known = false;

  constructor(
    private readonly covariance: Covariance,
    private readonly layout: SliceLayout,
    private readonly ridges: Ridges,
    /** The slices, end to end. */
    private readonly slices: Float64Array,
  ) {
    this.scales = new Float64Array(layout.d);
    this.ofRidges = new Float64Array(ridges.count);
  }

  forget(): void {
    this.ofSlices.clear();
  }

  /** `curvatures` has ψ″ on each ridge. */
  at(chart: Chart, { first, count, weights }: Timeline, curvatures: Float64Array): number {
    const { ofSlices, ofRidges } = this;
    this.follow(chart);
    let total = 0;
    for (let n = 0; n < count; n++) {
      if (!ofSlices.has(first + n)) ofSlices.set(first + n, this.sumOverSlice(first + n));
      total += weights[n] * ofSlices.get(first + n)!;
    }
    for (let r = 0; r < this.layout.turning; r++) ofRidges[r] = this.sumOverRidge(r);
    for (let r = 0; r < curvatures.length; r++) total += curvatures[r] * ofRidges[r];
    return total;
  }

  private follow({ slope, perUnit }: Chart): void {
    const { scales, covariance } = this;
    let same = this.known && covariance.fixed;
    for (let i = 0; i < scales.length; i++) {
      const exact = slope[i] * covariance.scales[i];
      // For prices in logarithms it is 1/unit but for rounding, which must not depend on the point that came first.
      const scale = Math.abs(exact - perUnit[i]) <= SAME_SCALE * perUnit[i] ? perUnit[i] : exact;
      same &&= scale === scales[i];
      scales[i] = scale;
    }
    if (same) return;
    this.known = true;
    this.forget();
    for (let r = 0; r < this.ofRidges.length; r++) this.ofRidges[r] = this.sumOverRidge(r);
  }

  private sumOverSlice(slice: number): number {
    const { scales, slices } = this;
    const { d, stride, quadratic, size } = this.layout;
    const matrix = this.covariance.matrix();
    let total = 0;
    for (let i = 0; i < d; i++) {
      const row = slice * size + quadratic + i * stride;
      let own = 0;
      for (let j = 0; j < i; j++) own += scales[j] * matrix[i * stride + j] * slices[row + j];
      total += scales[i] * own;
    }
    return total;
  }

  private sumOverRidge(r: number): number {
    const { scales } = this;
    const { starts, coordinates, weights } = this.ridges;
    const { stride } = this.layout;
    const matrix = this.covariance.matrix();
    let total = 0;
    for (let k = starts[r]; k < starts[r + 1]; k++) {
      const i = coordinates[k];
      let own = 0;
      for (let l = starts[r]; l < k; l++)
        own += weights[l] * scales[coordinates[l]] * matrix[i * stride + coordinates[l]];
      total += weights[k] * scales[i] * own;
    }
    return total;
  }
}

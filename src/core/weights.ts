import type { Layout } from './layout.js';

/** Malliavin weights laid out like jets: V in the gradient's slots and W in the Hessian's. */
export class Weights {
  readonly values: Float64Array;
  /** The step from one point's weights to the next: 0 when the whole cloud shares them. */
  readonly stride: number;
  /** The part of the Hessian's weight that is odd in G. Only a change of coordinates gives one. */
  odd: Float64Array | null = null;

  constructor(
    readonly layout: Layout,
    count: number,
    shared: boolean,
  ) {
    this.stride = shared ? 0 : layout.width;
    this.values = new Float64Array(layout.width * (shared ? 1 : count));
  }
}

/**
 * For a step X' = AX + B + CG and M = (C⁻¹A)ᵀ: V = MG and W = VVᵀ − MMᵀ.
 * `precision` is MMᵀ, whole or, if it has d entries, its diagonal.
 */
export function formWeights(weights: Weights, point: number, v: Float64Array, precision: Float64Array): void {
  const { d, gradient, rows, columns, hessianStart } = weights.layout;
  const values = weights.values;
  const start = point * weights.stride;
  for (let k = 0; k < gradient.length; k++) values[start + 1 + k] = v[gradient[k]];
  const diagonal = precision.length === d;
  for (let k = 0; k < rows.length; k++) {
    const i = rows[k];
    const j = columns[k];
    const expected = diagonal ? (i === j ? precision[i] : 0) : precision[i * d + j];
    values[start + hessianStart + k] = v[i] * v[j] - expected;
  }
}

/** A number passed by reference, since a double that crosses a call may be boxed on the heap. */
export interface Factor {
  factor: number;
}

/**
 * Adds factor × (u, Du, D²u) to the jets of `count` points, from the values φ on their fan:
 * u = (φ₊ + φ₋)/2, Du = V(φ₊ − φ₋)/2 and D²u = W(φ₊ + φ₋ − 2φ₀)/2.
 */
export function addWeighted(
  weights: Weights,
  phi: Float64Array,
  count: number,
  scale: Factor,
  jets: Float64Array,
): void {
  const { hessianStart, width } = weights.layout;
  const { values, stride, odd: oddWeights } = weights;
  const half = 0.5 * scale.factor;
  for (let p = 0; p < count; p++) {
    const jet = p * width;
    const start = p * stride;
    const both = phi[p] + phi[count + p];
    const odd = half * (phi[p] - phi[count + p]);
    jets[jet] += half * both;
    for (let k = 1; k < hessianStart; k++) jets[jet + k] += odd * values[start + k];
    if (width === hessianStart) continue;
    const even = half * (both - 2 * phi[2 * count + p]);
    for (let k = hessianStart; k < width; k++) jets[jet + k] += even * values[start + k];
    if (oddWeights) for (let k = hessianStart; k < width; k++) jets[jet + k] += odd * oddWeights[start + k];
  }
}

/** Adds factor × the mean of φ over each point's fan to `out`. */
export function addMean(phi: Float64Array, count: number, scale: Factor, out: Float64Array): void {
  const share = (scale.factor * count) / phi.length;
  for (let start = 0; start < phi.length; start += count) {
    for (let p = 0; p < count; p++) out[p] += share * phi[start + p];
  }
}

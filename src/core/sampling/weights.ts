import { VALUE, type Layout } from '../model/layout.js';

// Monte Carlo estimators of derivatives: Malliavin weights here, on the antithetic triples of `antithetic.ts`, and finite
// differences in `stencil.ts`. The rest of this folder draws (`random.ts`, `gamma.ts`, `switching.ts`), stratifies (`draws.ts`,
// `stratified-paths.ts`) and sums (`moments.ts`).

/** Malliavin weights laid out like jets: V in the gradient's slots and W in the Hessian's. */
export class Weights {
  readonly values: Float64Array;
  /** The step from one point's weights to the next: 0 when the whole cloud shares them. */
  readonly stride: number;
  /** A factor on V, which lets a V that is a multiple of G be a plain copy of it. */
  gradientFactor = 1;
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

/** M = (C⁻¹A)ᵀ for a step X' = AX + B + CG, as `factor` times a matrix. */
export interface WeightMatrix {
  factor: number;
  /** Whether the matrix is a multiple of the identity, and the same at every point. */
  isotropic: boolean;
  /** The matrix's diagonal, or ones if it is dense and has been applied to G already. */
  diagonal: Float64Array;
  /** If it is dense: the upper triangle of its product with its transpose, row-major. */
  gram: Float64Array | null;
}

/** V = MG and W = VVᵀ − MMᵀ. */
export function formWeights(weights: Weights, point: number, m: WeightMatrix, normals: Float64Array): void {
  const { d, gradient, rows, columns, gradientStart, hessianStart } = weights.layout;
  const { factor, diagonal, gram } = m;
  const values = weights.values;
  const start = point * weights.stride;
  if (m.isotropic && gradient.length === d) {
    values.set(normals, start + gradientStart);
    weights.gradientFactor = factor * diagonal[0];
  } else {
    for (let k = 0; k < gradient.length; k++)
      values[start + gradientStart + k] = factor * diagonal[gradient[k]] * normals[gradient[k]];
  }
  for (let k = 0; k < rows.length; k++) {
    const i = rows[k];
    const j = columns[k];
    const expected = gram ? gram[i * d + j] : i === j ? 1 : 0;
    const size = factor * factor * diagonal[i] * diagonal[j];
    values[start + hessianStart + k] = size * (normals[i] * normals[j] - expected);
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
  const { values, stride, odd: oddWeights, gradientFactor } = weights;
  const half = 0.5 * scale.factor;
  // Two points a pass, since the time goes to loops and loads. An odd last point is paired with itself at weight 0.
  for (let p = 0; p < count; p += 2) {
    const q = p + 1 < count ? p + 1 : p;
    const halfQ = q > p ? half : 0;
    const jetP = p * width;
    const jetQ = q * width;
    const sumP = phi[p] + phi[count + p];
    const sumQ = phi[q] + phi[count + q];
    const oddP = half * (phi[p] - phi[count + p]);
    const oddQ = halfQ * (phi[q] - phi[count + q]);
    jets[jetP + VALUE] += half * sumP;
    jets[jetQ + VALUE] += halfQ * sumQ;
    addScaled(
      values,
      p * stride,
      q * stride,
      1,
      hessianStart,
      gradientFactor * oddP,
      gradientFactor * oddQ,
      jets,
      jetP,
      jetQ,
    );
    if (width === hessianStart) continue;
    const evenP = half * (sumP - 2 * phi[2 * count + p]);
    const evenQ = halfQ * (sumQ - 2 * phi[2 * count + q]);
    addScaled(values, p * stride, q * stride, hessianStart, width, evenP, evenQ, jets, jetP, jetQ);
    if (oddWeights)
      addScaled(oddWeights, p * stride, q * stride, hessianStart, width, oddP, oddQ, jets, jetP, jetQ);
  }
}

function addScaled(
  values: Float64Array,
  atP: number,
  atQ: number,
  from: number,
  to: number,
  byP: number,
  byQ: number,
  jets: Float64Array,
  jetP: number,
  jetQ: number,
): void {
  for (let k = from; k < to; k++) {
    const weight = values[(atP + k) | 0];
    jets[(jetP + k) | 0] += byP * weight;
    jets[(jetQ + k) | 0] += byQ * (atP === atQ ? weight : values[atQ + k]);
  }
}

/** Adds factor × the mean of φ over each point's fan to `out`. */
export function addMean(phi: Float64Array, count: number, scale: Factor, out: Float64Array): void {
  const share = (scale.factor * count) / phi.length;
  for (let start = 0; start < phi.length; start += count) {
    for (let p = 0; p < count; p++) out[p] += share * phi[start + p];
  }
}

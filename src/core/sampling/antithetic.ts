import type { Cloud } from './cloud.js';

// A cloud of m points fans out to m, 2m or 3m: first every point with +G, then with −G, then with no noise.

/** The map x ↦ scale ∘ x + shift ± factor · spread ∘ noise. */
export interface Increment {
  scale: Float64Array;
  shift: Float64Array;
  spread: Float64Array;
  noise: Float64Array;
  factor: number;
  /** Whether scale, shift and spread each repeat one number, which saves three loads a coordinate. */
  isotropic: boolean;
}

/**
 * Applies an affine Gaussian step, and writes the first `fan` parts of `to`. The points are read from the start of `source`, which
 * may be the data of `to`.
 */
export function fanOut(
  from: Cloud,
  to: Cloud,
  fan: number,
  increment: Increment,
  source: Float64Array = from.data,
): void {
  const { scale, shift, spread, noise, factor, isotropic } = increment;
  let a = scale[0];
  let b = shift[0];
  let amplitude = factor * spread[0];
  const d = from.d | 0;
  const target = to.data;
  const size = (from.count * d) | 0;
  // Two points a pass, since the time goes to loops and loads. An odd last point is paired with itself.
  for (let p = 0; p < size; p += 2 * d) {
    const q = p + d < size ? p + d : p;
    for (let i = 0; i < d; i++) {
      if (!isotropic) {
        a = scale[i];
        b = shift[i];
        amplitude = factor * spread[i];
      }
      const c = amplitude * noise[i];
      // `| 0` spares each index a check for overflow.
      const j = (p + i) | 0;
      const k = (q + i) | 0;
      const first = a * source[j] + b;
      const second = a * source[k] + b;
      target[j] = first + c;
      target[k] = second + c;
      if (fan === 1) continue;
      target[(size + j) | 0] = first - c;
      target[(size + k) | 0] = second - c;
      if (fan === 2) continue;
      target[(size + size + j) | 0] = first;
      target[(size + size + k) | 0] = second;
    }
  }
}

/** x ↦ x ∘ growth ∘ factor^±1: the same fan in logarithms. */
export function fanOutScaled(from: Cloud, to: Cloud, growth: Float64Array, factor: Float64Array): void {
  const { d, data: source } = from;
  const target = to.data;
  const size = source.length;
  for (let start = 0; start < size; start += d) {
    for (let i = 0, k = start; i < d; i++, k++) {
      const centre = source[k] * growth[i];
      target[k] = centre * factor[i];
      if (target.length > size) target[size + k] = centre / factor[i];
      if (target.length > 2 * size) target[2 * size + k] = centre;
    }
  }
}

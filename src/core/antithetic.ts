import type { Cloud } from './cloud.js';

// A cloud of m points fans out to m, 2m or 3m: first every point with +G, then with −G, then with no noise.

/** x ↦ scale ∘ x + shift ± noise. The points are read from the start of `source`, which may be the data of `to`. */
export function fanOut(
  from: Cloud,
  to: Cloud,
  scale: Float64Array,
  shift: Float64Array,
  noise: Float64Array,
  source: Float64Array = from.data,
): void {
  const d = from.d;
  const target = to.data;
  const size = from.data.length;
  if (target.length === size) {
    for (let start = 0; start < size; start += d) {
      for (let i = 0; i < d; i++) target[start + i] = scale[i] * source[start + i] + shift[i] + noise[i];
    }
  } else {
    const keepsCentre = target.length === 3 * size;
    for (let start = 0; start < size; start += d) {
      for (let i = 0, k = start; i < d; i++, k++) {
        const centre = scale[i] * source[k] + shift[i];
        const kick = noise[i];
        target[k] = centre + kick;
        target[size + k] = centre - kick;
        if (keepsCentre) target[2 * size + k] = centre;
      }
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

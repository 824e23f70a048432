import type { Random } from '../../core/sampling/random.js';

/** Moves `x` by a normal of `width` spreads in each coordinate. */
export function displace(
  x: Float64Array,
  width: number,
  spread: Float64Array,
  proportional: boolean,
  random: Random,
): void {
  const normals = new Float64Array(x.length);
  random.normals(normals, x.length);
  for (let i = 0; i < x.length; i++) {
    const shift = width * spread[i] * normals[i];
    x[i] = proportional ? x[i] * Math.exp(shift) : x[i] + shift;
  }
}

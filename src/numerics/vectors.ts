import { dot, normOf } from '../core/arrays.js';

/** The part of a vector that is orthogonal to some orthonormal ones. */
export const outside = (vector: number[], basis: number[][]): number[] =>
  basis.reduce((rest, other) => {
    const along = dot(rest, other);
    return rest.map((entry, i) => entry - along * other[i]);
  }, vector);

export function normalised(vector: number[]): number[] {
  const length = normOf(vector);
  return length > 0 ? vector.map((entry) => entry / length) : vector;
}

/** A vector that has less than this part of its length outside the others depends on them. */
const DEPENDENT = 1e-6;

/** By Gram and Schmidt. Vectors that depend on those before them are left out. */
export const orthonormal = (vectors: number[][]): number[][] =>
  vectors.reduce<number[][]>((basis, vector) => {
    const rest = outside(vector, basis);
    return normOf(rest) > DEPENDENT * normOf(vector) ? [...basis, normalised(rest)] : basis;
  }, []);

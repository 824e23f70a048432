export const fill = (d, value) => new Array(d).fill(value);

export function dot(a, b) {
  let result = 0;
  for (let i = 0; i < a.length; i++) result += a[i] * b[i];
  return result;
}

export function total(values) {
  let result = 0;
  for (let i = 0; i < values.length; i++) result += values[i];
  return result;
}

export const list = (count, entry) => Array.from({ length: count }, (_, i) => entry(i));
export const squaredNorm = (x) => dot(x, x);

/** Σ term(i) for i below `count`. */
export function sumOver(count, term) {
  let result = 0;
  for (let i = 0; i < count; i++) result += term(i);
  return result;
}

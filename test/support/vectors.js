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

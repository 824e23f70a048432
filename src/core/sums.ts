import type { Borrowed } from './problem.js';

// The helpers of arrays.ts see many kinds of array. These see one, and so stay fast inside f and g.

export function total(x: Borrowed): number {
  let result = 0;
  for (let i = 0; i < x.length; i++) result += x[i];
  return result;
}

export function squaredNorm(x: Borrowed): number {
  let result = 0;
  for (let i = 0; i < x.length; i++) result += x[i] * x[i];
  return result;
}

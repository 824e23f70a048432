import type { Borrowed } from './api/problem.js';

// The helpers of arrays.ts see many kinds of array. These see one, and so stay fast inside f and g.

export function total(x: Borrowed): number {
  let result = 0;
  for (let i = 0; i < x.length; i++) result += x[i];
  return result;
}

export function squaredNorm(x: Borrowed): number {
  const length = x.length;
  let result = 0;
  let i = 0;
  // Four terms a pass: a loop's own overhead is as large as one multiplication.
  for (; i + 3 < length; i += 4)
    result += x[i] * x[i] + x[i + 1] * x[i + 1] + (x[i + 2] * x[i + 2] + x[i + 3] * x[i + 3]);
  for (; i < length; i++) result += x[i] * x[i];
  return result;
}

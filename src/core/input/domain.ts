import { Domain, firstNonNegative } from '../domain.js';
import { badInput } from '../errors.js';
import type { Problem } from '../problem.js';

/** The domain that the process keeps to, or null for all of space. */
export function domainOf(problem: Problem, d: number): Domain | null {
  const first = firstNonNegative(problem);
  if (first >= d) return null;
  return new Domain(new Float64Array(d).fill(-Infinity).fill(0, first), new Float64Array(d).fill(Infinity));
}

export function checkInside(field: string, x: Float64Array, domain: Domain | null): Float64Array {
  if (!domain || domain.contains(x)) return x;
  const i = x.findIndex((entry, k) => entry < domain.lower[k]);
  throw badInput(field, x, `Entry ${i} is below 0, where this process cannot be. Start it at 0 or above.`);
}

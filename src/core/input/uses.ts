import { range } from '../arrays.js';
import { badInput } from '../errors.js';
import type { Reads } from '../model/layout.js';
import type { Driver, Uses } from '../api/problem.js';
import { record } from './checks.js';
import { isList } from './vectors.js';

/** The hint of a driver that reads u alone. */
export const NO_DERIVATIVES = { gradient: false, hessian: false } as const;

const areIndices = (list: unknown, d: number): boolean =>
  isList(list) &&
  Array.from(list).every((i) => Number.isInteger(i) && (i as number) >= 0 && (i as number) < d);

const distinct = (keys: Iterable<number>): number[] => [...new Set(keys)].sort((a, b) => a - b);

function gradientOfHint(
  gradient: NonNullable<Uses['gradient']>,
  d: number,
  field: string,
): Reads['gradient'] {
  if (gradient === true) return 'all';
  if (gradient === false || areIndices(gradient, d)) return distinct(gradient || []);
  throw badInput(`${field}.gradient`, gradient, `Give true, false, or a list of indices from 0 to ${d - 1}.`);
}

function hessianOfHint(hessian: NonNullable<Uses['hessian']>, d: number, field: string): Reads['hessian'] {
  if (hessian === true) return 'all';
  const pairs = hessian === 'diagonal' ? range(d).map((i) => [i, i]) : hessian === false ? [] : hessian;
  if (!Array.isArray(pairs) || !pairs.every((pair) => areIndices(pair, d) && pair.length === 2)) {
    throw badInput(
      `${field}.hessian`,
      hessian,
      `Give true, false, 'diagonal', or a list of [row, column] pairs from 0 to ${d - 1}.`,
    );
  }
  return distinct(pairs.map(([i, j]) => Math.min(i, j) * d + Math.max(i, j))).map((key) => [
    Math.floor(key / d),
    key % d,
  ]);
}

/** Checks a hint and puts it in its one canonical form. A part that it does not mention stays undefined. */
export function readsOfHint(uses: Uses, d: number, field = 'uses'): Partial<Reads> {
  record(field, uses, ['gradient', 'hessian']);
  const { gradient, hessian } = uses;
  return {
    gradient: gradient === undefined ? undefined : gradientOfHint(gradient, d, field),
    hessian: hessian === undefined ? undefined : hessianOfHint(hessian, d, field),
  };
}

function unionOfGradients(a: Uses['gradient'], b: Uses['gradient']): Uses['gradient'] {
  if (a === true || b === true) return true;
  return a === undefined || b === undefined ? undefined : [...(a || []), ...(b || [])];
}

function unionOfHessians(...both: Uses['hessian'][]): Uses['hessian'] {
  if (both.includes(true)) return true;
  if (both.includes(undefined)) return undefined;
  const pairs = both.flatMap((entries) => (typeof entries === 'object' ? entries : []));
  if (!both.includes('diagonal')) return pairs;
  // The diagonal and some other entries cannot be listed without knowing d, so they are left to be found.
  return pairs.every(([i, j]) => i === j) ? 'diagonal' : undefined;
}

/** The least hint that covers both. */
export const unionOfUses = (a: Uses = {}, b: Uses = {}): Uses => ({
  gradient: unionOfGradients(a.gradient, b.gradient),
  hessian: unionOfHessians(a.hessian, b.hessian),
});

/** Marks what a driver reads. */
export const declaring = (uses: Uses | undefined, f: Driver): Driver => Object.assign(f, { uses });

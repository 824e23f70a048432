import { isList, range } from './arrays.js';
import { record } from './checks.js';
import { badInput } from './errors.js';
import type { Reads } from './layout.js';
import type { Driver, Uses } from './problem.js';

/** Checks a hint and puts it in its one canonical form. */
export function readsOfHint(uses: Uses, d: number): Reads {
  record('uses', uses, ['gradient', 'hessian']);
  const { gradient = false, hessian = false } = uses;
  const isIndex = (i: unknown): boolean => Number.isInteger(i) && (i as number) >= 0 && (i as number) < d;
  const areIndices = (list: unknown): boolean => isList(list) && Array.from(list).every(isIndex);
  if (typeof gradient !== 'boolean' && !areIndices(gradient)) {
    throw badInput('uses.gradient', gradient, `Give true, false, or a list of indices from 0 to ${d - 1}.`);
  }
  const pairs = hessian === 'diagonal' ? range(d).map((i) => [i, i]) : hessian || [];
  if (
    pairs !== true &&
    !(Array.isArray(pairs) && pairs.every((pair) => areIndices(pair) && pair.length === 2))
  ) {
    const remedy = `Give true, false, 'diagonal', or a list of [row, column] pairs from 0 to ${d - 1}.`;
    throw badInput('uses.hessian', hessian, remedy);
  }
  const distinct = (keys: Iterable<number>): number[] => [...new Set(keys)].sort((a, b) => a - b);
  return {
    gradient: gradient === true ? 'all' : distinct(gradient || []),
    hessian:
      pairs === true
        ? 'all'
        : distinct(pairs.map(([i, j]) => Math.min(i, j) * d + Math.max(i, j))).map((key) => [
            Math.floor(key / d),
            key % d,
          ]),
  };
}

/** The least hint that covers both, as far as that can be said without knowing d. */
export function unionOfUses(a: Uses, b: Uses): Uses {
  const gradient = a.gradient === true ||
    b.gradient === true || [...(a.gradient || []), ...(b.gradient || [])];
  const both = [a.hessian, b.hessian];
  if (both.includes(true)) return { gradient, hessian: true };
  const pairs = both.flatMap((entries) => (typeof entries === 'object' ? entries : []));
  if (!both.includes('diagonal')) return { gradient, hessian: pairs };
  return { gradient, hessian: pairs.every(([i, j]) => i === j) ? 'diagonal' : true };
}

/** Marks what a driver reads. With no hint, the solver finds out. */
export function declaring(uses: Uses | undefined, f: Driver): Driver {
  return uses ? Object.assign(f, { uses }) : f;
}

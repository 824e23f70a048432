import { finite, record, whole } from '../core/input/checks.js';
import type { Problem } from '../core/api/problem.js';

/** A problem with its true value, which the solver never reads. */
export interface Benchmark extends Problem {
  /** $u(0, x_0)$, or `undefined` for parameters at which it is not known. */
  readonly reference: number | undefined;
  /** $u(t, x)$, where a formula gives it. */
  readonly solution?: (t: number, x: ArrayLike<number>) => number;
}

/** Fills in the defaults and checks that every numeric parameter is finite. */
export function withDefaults<P extends object>(name: string, given: Partial<P>, defaults: P): P {
  record(name, given, Object.keys(defaults), '');
  const entries = Object.entries(defaults).map(([key, fallback]) => {
    const value: unknown = given[key as keyof P] ?? fallback;
    return [key, typeof fallback === 'number' ? finite(key, value) : value];
  });
  return Object.fromEntries(entries) as P;
}

export const filled = (d: number, value: number): number[] => new Array<number>(whole('d', d)).fill(value);

/** Adds a formula for u, and the value that it gives at the start. That is found when it is first read, since it can take seconds. */
export function solvedBy(
  solution: NonNullable<Benchmark['solution']>,
  problem: Problem & { x0: number[] },
): Benchmark {
  let reference: number | undefined;
  return {
    ...problem,
    solution,
    get reference() {
      return (reference ??= solution(0, problem.x0));
    },
  };
}

import { clamp, range } from './arrays.js';
import type { Dynamics } from './problem.js';

/** Where the process lives, if that is not all of space. The solver calls the user's functions nowhere else. */
export class Domain {
  /** The coordinates that have a bound. */
  readonly bounded: Int32Array;

  constructor(
    readonly lower: Float64Array,
    readonly upper: Float64Array,
  ) {
    this.bounded = Int32Array.from(
      range(lower.length).filter((i) => lower[i] > -Infinity || upper[i] < Infinity),
    );
  }

  contains(x: ArrayLike<number>): boolean {
    const { bounded, lower, upper } = this;
    for (let k = 0; k < bounded.length; k++) {
      const i = bounded[k];
      if (x[i] < lower[i] || x[i] > upper[i]) return false;
    }
    return true;
  }

  /** Moves `x` to the nearest point inside, and returns it. */
  project(x: Float64Array): Float64Array {
    const { bounded, lower, upper } = this;
    for (let k = 0; k < bounded.length; k++)
      x[bounded[k]] = clamp(x[bounded[k]], lower[bounded[k]], upper[bounded[k]]);
    return x;
  }
}

// A registered symbol, so that the ESM and CommonJS builds recognise each other's dynamics.
const NON_NEGATIVE = Symbol.for('nested-pde.non-negative');

/** Marks a process whose coordinates from `first` on cannot go below 0. The mark travels with the pair. */
export function nonNegative(dynamics: Dynamics, first = 0): Dynamics {
  const mark = { [NON_NEGATIVE]: { first } };
  return { mu: Object.assign(dynamics.mu, mark), sigma: Object.assign(dynamics.sigma, mark) };
}

/** The first coordinate that the process keeps non-negative, provided that neither half has been replaced. */
export function firstNonNegative({ mu, sigma }: Dynamics): number {
  const [a, b] = [mu, sigma].map(
    (half) => (half as { [NON_NEGATIVE]?: { first: number } } | undefined)?.[NON_NEGATIVE],
  );
  return a && a === b ? a.first : Infinity;
}

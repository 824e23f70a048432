// The public types, and no code. This file has the problem, `options.ts` how it is to be solved, and `solution.ts` the result.
// `system.ts`, `surface.ts` and `sensitivities.ts` add those of the other calls.

/** The part of an `ndarray` that the solver reads. Any stride and offset will do. */
export interface NdArrayLike {
  /** The length of each axis. */
  readonly shape: readonly number[];
  /** The entry at the given indices. */
  get(...indices: number[]): number;
}

/** An array, a typed array or a one-dimensional ndarray. */
export type Vector = ArrayLike<number> | NdArrayLike;

/** An array of rows or a two-dimensional ndarray. */
export type Matrix = readonly ArrayLike<number>[] | NdArrayLike;

/** A flat array that the solver lends to your function. Do not write to it; copy it if you need to keep it. */
export type Borrowed = Readonly<Float64Array>;

/**
 * The drift $\mu$: a number (every coordinate), a vector, or a function of $(t, x)$ that returns one of these.
 * The form `{ into }` writes all $d$ entries to `out`, and so allocates nothing.
 */
export type Drift =
  | number
  | Vector
  | ((t: number, x: Borrowed) => number | Vector)
  | {
      /** Writes the drift at `(t, x)` to `out`. */
      into(t: number, x: Borrowed, out: Float64Array): void;
    };

/**
 * The volatility $\sigma$: a number (times the identity), a vector (the diagonal), a $d \times m$ matrix, or a
 * function of $(t, x)$ that returns one of these. It may be singular, rectangular or zero.
 *
 * The form `{ into }` allocates nothing. It writes the diagonal to `out` or, when `columns` gives $m$, the
 * matrix in row-major order. `out` starts as zeros and is reused.
 */
export type Volatility =
  | number
  | Vector
  | Matrix
  | ((t: number, x: Borrowed) => number | Vector | Matrix)
  | {
      /** The number of Brownian motions. Leave it out for a diagonal. */
      columns?: number;
      /** Writes the volatility at `(t, x)` to `out`. */
      into(t: number, x: Borrowed, out: Float64Array): void;
    };

/** The process $dX = \mu\,dt + \sigma\,dW$ behind the linear part of the equation. */
export interface Dynamics {
  /** The drift. */
  mu: Drift;
  /** The volatility. */
  sigma: Volatility;
}

/**
 * Which derivatives `f` reads. A hint changes the cost, never the meaning or layout of the arguments, and a
 * wrong one raises an {@link InputError}. What it leaves out, the solver finds by trying `f`.
 */
export interface Uses {
  /** Whether `f` reads `du`, or the indices that it reads. */
  gradient?: boolean | readonly number[];
  /** Whether `f` reads `d2u`: all of it, its diagonal, or the listed `[row, column]` entries. */
  hessian?: boolean | 'diagonal' | readonly (readonly [number, number])[];
}

/**
 * The non-linear term $f(t, x, u, Du, D^2u)$.
 *
 * **`du` is the plain gradient $Du$, not $\sigma^\top Du$.** `d2u` is $d \times d$ and row-major, so
 * $\partial_{ij}u$ is `d2u[i * d + j]`. The three arrays are read-only and reused between calls.
 */
export interface Driver {
  (t: number, x: Borrowed, u: number, du: Borrowed, d2u: Borrowed): number;
  /** What this driver reads. {@link Problem.uses} takes precedence. */
  uses?: Uses;
}

/**
 * A wall of the domain, with its condition. Give a box or a `distance`, and one of `value` and `flux`.
 *
 * @example
 * ```ts
 * import type { Wall } from 'nested-pde';
 *
 * const knockOut: Wall = { lower: 95, value: 0 };
 * const reflectingBall: Wall = {
 *   distance: (x) => 1 - Math.hypot(...x),
 *   flux: 0,
 * };
 * ```
 */
export interface Wall {
  /** The lower ends of a box: one number for every coordinate, or one each. An entry may be `-Infinity`. A function of $t$ moves them. */
  lower?: number | Vector | ((t: number) => number | Vector);
  /** Its upper ends. An entry may be `Infinity`. */
  upper?: number | Vector | ((t: number) => number | Vector);
  /**
   * Any shape: positive inside, zero on the wall, negative outside, and smooth near the wall. It need not be a true
   * distance. It is the one function that is also called outside. With `t` it moves.
   */
  distance?: (x: Borrowed, t: number) => number;
  /** Dirichlet's condition: $u$ on the wall. */
  value?: number | ((t: number, x: Borrowed) => number);
  /** Neumann's condition: the outward normal derivative of $u$. 0 reflects. With `u` it is Robin's condition, or radiation. */
  flux?: number | ((t: number, x: Borrowed, u: number) => number);
}

/** A right to stop early and take a payoff, so that $u \ge$ `payoff`. */
export interface Exercise {
  /** What stopping pays. */
  payoff: (t: number, x: Borrowed) => number;
  /** The times in $[t_0, T]$ at which one may stop, in any order. Leave it out for any time. */
  dates?: readonly number[];
}

/** The random numbers that a {@link Jump} draws from. */
export interface Draws {
  /** A number strictly between 0 and 1. */
  uniform(): number;
  /** A standard normal. */
  normal(): number;
}

/**
 * A jump of the process at random times. It adds `rate` · E[u(t, to) − u(t, x)] to `f`.
 *
 * @example
 * ```ts
 * import type { Jump } from 'nested-pde';
 *
 * // Claims of mean size 1, twice a year.
 * const claims: Jump = {
 *   rate: 2,
 *   to: (t, x, random) => [x[0] + Math.log(random.uniform())],
 * };
 * ```
 */
export interface Jump {
  /** Jumps in a unit of time. It may not be negative. */
  rate: number | ((t: number, x: Borrowed) => number);
  /** Where a jump from `x` lands. It must take all its randomness from `random`. */
  to(t: number, x: Borrowed, random: Draws): Vector;
  /** Also subtracts `rate` · E[to − x] · Du, so that `mu` stays the mean drift. */
  compensated?: boolean;
  /** In place of `uThere − u`: a payment, a utility or a non-local reaction. */
  gain?(t: number, x: Borrowed, u: number, uThere: number): number;
}

/**
 * What happens on fixed dates: u(t⁻, x) = pays + (ends ? 0 : u(t⁺, to)).
 *
 * @example
 * ```ts
 * import type { DatedEvent } from 'nested-pde';
 *
 * const dividend: DatedEvent = {
 *   dates: [0.5],
 *   to: (t, x) => [Math.max(x[0] - 4, 0)],
 * };
 * ```
 */
export interface DatedEvent {
  /** Times in $[t_0, T]$, in any order. */
  dates: readonly number[];
  /** What is paid, whether or not the contract then ends. */
  pays?: number | ((t: number, x: Borrowed) => number);
  /** Whether nothing more is paid afterwards. */
  ends?(t: number, x: Borrowed): boolean;
  /** Where the state moves to. */
  to?(t: number, x: Borrowed): Vector;
}

/**
 * The equation
 *
 * $$-\partial_t u - \mu \cdot Du - \tfrac12 \sigma\sigma^\top : D^2u = f(t, x, u, Du, D^2u), \qquad u(T, x) = g(x),$$
 *
 * and the point $(t_0, x_0)$ at which to solve it. An object literal and a class instance serve equally well.
 * Its functions must be pure: the same arguments give the same result.
 */
export interface Problem extends Dynamics {
  /** Where to solve. Its length is the dimension $d$. */
  x0: Vector;
  /** When to solve. The default is 0. */
  t0?: number;
  /**
   * The terminal time, no earlier than `t0`. `Infinity` asks for the limit of ever longer horizons from `g`, which is then only
   * a first guess. Nothing may then depend on $t$.
   */
  T: number;
  /** The driver: all of the equation that is not `mu` or `sigma`. **Its `du` is the plain gradient, not $\sigma^\top Du$.** */
  f: Driver;
  /** The terminal condition: what is paid at `T`. */
  g: (x: Borrowed) => number;
  /** The gradient of `g`. With `d2g`, it makes the nested method close its last level with $(g, Dg, D^2g)$. */
  dg?: (x: Borrowed) => Vector;
  /** The Hessian of `g`, as rows or flat and row-major. See `dg`. */
  d2g?: (x: Borrowed) => Matrix | Vector;
  /** What `f` reads. Without it the solver finds out by trying `f`. */
  uses?: Uses;
  /**
   * A smooth approximation of $u$ on $[t_0, T]$, which the multilevel method takes as its control variate,
   * unless there are walls, exercise, jumps or events, or there is no end.
   * A poor one costs time, not correctness.
   */
  approximation?: (t: number, x: Borrowed) => number;
  /** Walls. The domain is what lies inside all of them. The multilevel method only. */
  boundary?: Wall | readonly Wall[];
  /** Early exercise. The multilevel method only. */
  exercise?: Exercise;
  /** Jumps. One that lands beyond a wall with a `value` takes that value where it lands. The multilevel method only. */
  jumps?: Jump | readonly Jump[];
  /**
   * Dated events. Those on one date act in this order, after a right to stop on it, and at `T` before `g`. The multilevel method
   * only.
   */
  events?: DatedEvent | readonly DatedEvent[];
}

/** A place and time at which to solve. */
export interface Point {
  /** The time. The default is the problem's `t0`. */
  t?: number;
  /** The place. */
  x: Vector;
}

/** A module that exports a problem, so that workers can load it. */
export interface ProblemModule {
  /** Its URL, as in `new URL('./problem.js', import.meta.url)`. In Node a file path will do. */
  module: URL | string;
  /** The export to take: a problem, or a function of `args` that returns one. The default is `'default'`. */
  export?: string;
  /** Plain data for that function. An array is spread over its parameters; anything else is its one argument. */
  args?: unknown;
}

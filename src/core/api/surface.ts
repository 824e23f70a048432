import type { AsyncOptions, Options } from './options.js';
import type { Vector } from './problem.js';
import type { Status } from './solution.js';

/** Options of {@link solveSurface}. */
export interface SurfaceOptions extends Pick<Options, 'maxSeconds' | 'seed' | 'maxMemoryMB'> {
  /**
   * The box to cover, at all times. Each end is one number for every coordinate, or one each. Only its part inside the
   * walls counts. Without it, the surface covers where the process goes from `x0`.
   */
  region?: { lower: number | Vector; upper: number | Vector };
  /** The wanted {@link Surface.error}. With neither tolerance, it is 0.1% of the size of $u$. */
  tolerance?: number;
  /** The wanted error as a fraction of the RMS of $u$. With both tolerances, meeting either is enough. */
  relativeTolerance?: number;
}

/**
 * Options of {@link solveSurfaceAsync}. A report of progress has the RMS of $u$ as its `value`, and the error so far as
 * its `standardError` and as the half-width of its `interval`.
 */
export interface AsyncSurfaceOptions
  extends SurfaceOptions, Pick<AsyncOptions, 'workers' | 'signal' | 'onProgress'> {}

/**
 * The solution as a function. Outside its region it extrapolates, and `error` says nothing of that. A time outside
 * $[t_0, T]$, or a place outside the domain, raises an {@link InputError}. With `T: Infinity` the time is ignored.
 */
export interface Surface {
  /** $u(t, x)$. */
  value(t: number, x: Vector): number;
  /** $Du(t, x)$. */
  gradient(t: number, x: Vector): number[];
  /** $D^2u(t, x)$, as rows. */
  hessian(t: number, x: Vector): number[][];
  /**
   * A 95% upper bound on the RMS error of `value`, over uniform points of $[t_0, T]$ × region. It is
   * `Number.MAX_VALUE` where nothing bounds it.
   */
  readonly error: number;
  /** How the run ended. `'converged'` means that `error` meets the tolerance. */
  readonly status: Status;
  /** Sentences that say what to change. */
  readonly warnings: string[];
  /** The seed, which reproduces the run. */
  readonly seed: number;
  /** What `JSON.stringify` writes, and {@link loadSurface} reads. */
  toJSON(): object;
}

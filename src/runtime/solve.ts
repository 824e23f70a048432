import type { AsyncOptions, Options } from '../core/api/options.js';
import type { Point, Problem, ProblemModule } from '../core/api/problem.js';
import type { Solution } from '../core/api/solution.js';
import { callOf, runHere, runLater } from './launch.js';
import { Session, type Call } from './local/session.js';

// The public calls. Each opens a session from `local/`, which `launch.ts` runs on the calling thread, on `threads/` or on
// `web/` workers. `cluster/` runs the same blocks through Redis, and `checkpoint/` saves the state between them.

function solveHere(problem: Problem, points: Call['points'], options: AsyncOptions): Solution[] {
  const call = callOf(points, options);
  return runHere(() => new Session(problem, call), options, 'solveAsync');
}

async function solveLater(
  source: Problem | ProblemModule,
  points: Call['points'],
  options: AsyncOptions,
): Promise<Solution[]> {
  const call = callOf(points, options);
  return runLater(source, (problem, shared) => new Session(problem, call, shared), options);
}

/**
 * Finds $u(t_0, x_0)$ on the calling thread. With no options it tunes itself, aims at about 0.1%, and returns
 * within 10 seconds.
 *
 * @throws {@link InputError} before any sampling, for a bad field or option.
 * @throws {@link EvaluationError} if `f` or `g` throws or is not finite.
 * @example
 * ```ts
 * import { solve } from 'nested-pde';
 *
 * const { value, interval, status } = solve(
 *   {
 *     x0: [0.5, 0.5, 0.5],
 *     T: 1,
 *     mu: 0,
 *     sigma: 0.4,
 *     f: (t, x, u) => u - u ** 3,
 *     g: (x) => Math.cos(x[0] + x[1] + x[2]),
 *   },
 *   { tolerance: 0.01 },
 * );
 * ```
 * @category Solving
 */
export function solve(problem: Problem, options: Options = {}): Solution {
  return solveHere(problem, undefined, options)[0];
}

/**
 * As {@link solve}, with progress and abort. A {@link ProblemModule} runs on worker threads, or on Web Workers
 * in a browser. A {@link Problem} runs in slices on the calling thread. For one seed, every way gives the same bits
 * on one engine, system and kind of processor.
 *
 * @category Solving
 */
export async function solveAsync(
  source: Problem | ProblemModule,
  options: AsyncOptions = {},
): Promise<Solution> {
  return (await solveLater(source, undefined, options))[0];
}

/**
 * Solves at each of `points`, in place of the problem's `t0` and `x0`. All points share one plan and the same
 * random numbers, so that a curve through them is smooth. Each has its own interval and status.
 *
 * @category Solving
 */
export function solveMany(problem: Problem, points: readonly Point[], options: Options = {}): Solution[] {
  return solveHere(problem, points ?? [], options);
}

/**
 * As {@link solveMany}, run as {@link solveAsync} runs.
 *
 * @category Solving
 */
export function solveManyAsync(
  source: Problem | ProblemModule,
  points: readonly Point[],
  options: AsyncOptions = {},
): Promise<Solution[]> {
  return solveLater(source, points ?? [], options);
}

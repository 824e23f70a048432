import ndarray, { type NdArray } from 'ndarray';
import ops from 'ndarray-ops';
import { range } from '../core/arrays.js';
import { badInput } from '../core/errors.js';
import { record } from '../core/input/checks.js';
import { isNdArray, toNumberOrVector, toVector } from '../core/input/vectors.js';
import type { AsyncOptions, Options } from '../core/api/options.js';
import type { Point, Problem, ProblemModule, Vector } from '../core/api/problem.js';
import type { Solution, Status } from '../core/api/solution.js';
import { solveMany, solveManyAsync } from './solve.js';

/** The points of a grid. */
export interface GridPoints {
  /** Places, of shape `[…, d]`, with any stride and offset. {@link grid} makes one from axes. */
  x: NdArray;
  /** One time, or a vector of times, which adds a first axis to the result. The default is the problem's `t0`. */
  t?: number | Vector;
}

/** Results in the shape of the grid. Derivatives have one or two more axes, of length $d$. */
export interface GridSolution {
  /** The estimates of $u$. */
  value: NdArray<Float64Array>;
  /** Their sampling noise. */
  standardError: NdArray<Float64Array>;
  /** The lower ends of the 95% intervals. */
  low: NdArray<Float64Array>;
  /** The upper ends. */
  high: NdArray<Float64Array>;
  /** Half the length of each interval. */
  halfWidth: NdArray<Float64Array>;
  /** $Du$, when asked for. */
  gradient?: { value: NdArray<Float64Array>; standardError: NdArray<Float64Array> };
  /** $D^2u$, when asked for. */
  hessian?: { value: NdArray<Float64Array>; standardError: NdArray<Float64Array> };
  /** The worst status of any point. */
  status: Status;
  /** Each point's full solution, with its warnings and the seed, in row-major order. */
  solutions: Solution[];
}

const zeros = (shape: number[]): NdArray<Float64Array> =>
  ndarray(new Float64Array(shape.reduce((a, b) => a * b, 1)), shape);

/**
 * All combinations of the given coordinates. Each vector adds an axis, and each number holds its coordinate fixed.
 *
 * @example
 * ```ts
 * import { grid } from 'nested-pde/ndarray';
 *
 * // [3, 2, 3]: 3 × 2 points in 3 dimensions.
 * grid([[-1, 0, 1], 0.5, [2, 3]]).shape;
 * ```
 */
export function grid(coordinates: readonly (number | Vector)[]): NdArray<Float64Array> {
  if (!Array.isArray(coordinates) || coordinates.length === 0) {
    throw badInput(
      'coordinates',
      coordinates,
      'Give an array with a number or a vector for each coordinate.',
    );
  }
  const given = coordinates.map((entry, i) => toNumberOrVector(`coordinates[${i}]`, entry));
  const axes = given.filter((entry) => typeof entry !== 'number');
  const shape = axes.length > 0 ? axes.map((axis) => axis.length) : [1];
  const points = zeros([...shape, given.length]);
  given.forEach((entry, i) => {
    const slice = points.pick(...shape.map(() => null), i);
    // A stride of 0 repeats an axis along the others.
    if (typeof entry === 'number') ops.assigns(slice, entry);
    else
      ops.assign(
        slice,
        ndarray(
          entry,
          shape,
          axes.map((axis) => (axis === entry ? 1 : 0)),
        ),
      );
  });
  return points;
}

function flatten(where: GridPoints): { points: Point[]; shape: number[] } {
  record('points', where, ['x', 't']);
  const { x, t } = where;
  if (!isNdArray(x) || x.shape.length === 0)
    throw badInput('points.x', x, 'Give an ndarray of shape […, d].');
  const d = x.shape.at(-1)!;
  const packed = zeros([...x.shape]);
  ops.assign(packed, x);
  const places = range(packed.size / d).map((p) => packed.data.subarray(p * d, (p + 1) * d));
  const shape = x.shape.slice(0, -1);
  if (t === undefined || typeof t === 'number')
    return { points: places.map((place) => ({ t, x: place })), shape: shape.length > 0 ? shape : [1] };
  const times = Array.from(toVector('points.t', t));
  return {
    points: times.flatMap((time) => places.map((place) => ({ t: time, x: place }))),
    shape: [times.length, ...shape],
  };
}

function assemble(solutions: Solution[], shape: number[]): GridSolution {
  const field = (
    pick: (solution: Solution) => number | number[],
    ...extra: number[]
  ): NdArray<Float64Array> => ndarray(Float64Array.from(solutions.flatMap(pick)), [...shape, ...extra]);
  const derivative = (
    name: 'gradient' | 'hessian',
    order: number,
  ): Pick<GridSolution, 'gradient' | 'hessian'> => {
    if (solutions.some((solution) => !solution[name])) return {};
    const extra = range(order).map(() => solutions[0][name]!.value.length);
    const part = (key: 'value' | 'standardError'): NdArray<Float64Array> =>
      field((solution) => solution[name]![key].flat(), ...extra);
    return { [name]: { value: part('value'), standardError: part('standardError') } };
  };
  const [low, high] = [0, 1].map((end) => field((solution) => solution.interval[end]));
  const halfWidth = zeros(shape);
  ops.sub(halfWidth, high, low);
  ops.mulseq(halfWidth, 0.5);
  const worstFirst: Status[] = ['diverging', 'aborted', 'budget', 'fixed', 'converged'];
  return {
    value: field((solution) => solution.value),
    standardError: field((solution) => solution.standardError),
    low,
    high,
    halfWidth,
    ...derivative('gradient', 1),
    ...derivative('hessian', 2),
    status: worstFirst.find((status) => solutions.some((solution) => solution.status === status))!,
    solutions,
  };
}

/**
 * As `solveMany`, over a grid.
 *
 * @example
 * ```ts
 * import { grid, solveGrid } from 'nested-pde/ndarray';
 *
 * const { value, halfWidth } = solveGrid(
 *   {
 *     x0: [0, 0],
 *     T: 1,
 *     mu: 0,
 *     sigma: 1,
 *     f: (t, x, u) => -u,
 *     g: (x) => Math.cos(x[0] + x[1]),
 *   },
 *   { t: [0, 0.5], x: grid([[-1, 0, 1], 0]) },
 * );
 * value.get(1, 2); // u(0.5, (1, 0))
 * ```
 */
export function solveGrid(problem: Problem, points: GridPoints, options: Options = {}): GridSolution {
  const flat = flatten(points);
  return assemble(solveMany(problem, flat.points, options), flat.shape);
}

/** As {@link solveGrid}, run as `solveAsync` runs: in parallel when given a module. */
export async function solveGridAsync(
  source: Problem | ProblemModule,
  points: GridPoints,
  options: AsyncOptions = {},
): Promise<GridSolution> {
  const flat = flatten(points);
  return assemble(await solveManyAsync(source, flat.points, options), flat.shape);
}

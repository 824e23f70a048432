import { sum } from '../core/arrays.js';
import { positive } from '../core/input/checks.js';
import { quadraticHjbDriver } from '../drivers/quadratic-hjb.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/** Cells on each side of the start, and time steps for each unit of time, on the coarser of two grids. */
const CELLS = 300;
const STEPS = 200;

/**
 * E[exp(−ν(X − 1)²)] after a time `left` from `start`, for dX = −4κX(X² − 1)dt + dW, by Crank–Nicolson on a grid
 * `fineness` times finer. The ends, which the process does not reach, reflect.
 */
function expectation(depth: number, penalty: number, left: number, start: number, fineness: number): number {
  const half = CELLS * fineness;
  const h = (Math.abs(start) + 2 + Math.min(6 * Math.sqrt(left), 2 / depth ** 0.25)) / half;
  const steps = Math.ceil(STEPS * Math.max(1, left)) * fineness;
  const points = Float64Array.from({ length: 2 * half + 1 }, (_, k) => start + (k - half) * h);
  const last = points.length - 1;
  const rates = (sign: number, end: number): Float64Array =>
    points.map((x, k) =>
      k === end ? 0 : (left / steps / 4) * (1 / (h * h) - (sign * 4 * depth * x * (x * x - 1)) / h),
    );
  const [down, up] = [rates(-1, 0), rates(1, last)];
  const values = points.map((x) => Math.exp(-penalty * (x - 1) ** 2));
  const [ratios, sides] = [points.slice(), points.slice()];
  for (let step = 0; step < steps; step++) {
    for (let k = 0; k <= last; k++) {
      const [before, after] = [Math.max(k - 1, 0), Math.min(k + 1, last)];
      const side = values[k] + down[k] * (values[before] - values[k]) + up[k] * (values[after] - values[k]);
      const pivot = 1 + down[k] + up[k] - down[k] * ratios[before];
      ratios[k] = up[k] / pivot;
      sides[k] = (side + down[k] * sides[before]) / pivot;
    }
    for (let k = last; k >= 0; k--) values[k] = sides[k] + ratios[k] * values[Math.min(k + 1, last)];
  }
  return values[half];
}

/**
 * Steering $d$ particles over the barrier of a double well, from $x_0 = -1$ towards $+1$, with $\sigma = 1$:
 *
 * $$\mu_i = -4\kappa\,x_i(x_i^2 - 1), \qquad f = -\tfrac12\|Du\|^2, \qquad g = \nu \sum_i (x_i - 1)^2.$$
 *
 * The control $a$ adds to the drift and costs $\tfrac12\|a\|^2$, so the best is $-Du$. The solution is a sum over the
 * coordinates, each from the linear equation of $e^{-u}$ on a grid. The defaults are `depth` $\kappa$ 0.5, `penalty`
 * $\nu$ 1 and `T` 1.
 */
export function doubleWells(
  d = 1,
  parameters: { depth?: number; penalty?: number; T?: number } = {},
): Benchmark {
  const { depth, penalty, T } = withDefaults('doubleWells', parameters, { depth: 0.5, penalty: 1, T: 1 });
  positive('depth', depth);
  positive('penalty', penalty);
  const single = (t: number, x: number): number => {
    const [coarse, fine] = [1, 2].map((fineness) => expectation(depth, penalty, T - t, x, fineness));
    return -Math.log((4 * fine - coarse) / 3);
  };
  const solution = (t: number, x: ArrayLike<number>): number => {
    const values = new Map([...new Set(Array.from(x))].map((entry) => [entry, single(t, entry)]));
    return sum(Array.from(x, (entry) => values.get(entry)!));
  };
  return solvedBy(solution, {
    x0: filled(d, -1),
    T,
    mu: {
      into(_t, x, out) {
        for (let i = 0; i < d; i++) out[i] = -4 * depth * x[i] * (x[i] * x[i] - 1);
      },
    },
    sigma: 1,
    f: quadraticHjbDriver({ strength: 0.5 }),
    g(x) {
      let total = 0;
      for (let i = 0; i < d; i++) total += (x[i] - 1) * (x[i] - 1);
      return penalty * total;
    },
  });
}

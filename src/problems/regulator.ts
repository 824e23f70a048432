import { dot } from '../core/arrays.js';
import { squaredNorm } from '../core/sums.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/** The drift matrix: each state decays, and is pushed by the one after it and held back by the one before. */
const COUPLING = { own: -0.2, next: 0.6, previous: -0.3 };

/** The Runge–Kutta step for the Riccati equation. Its error is then about 1e-9. */
const RICCATI_STEP = 0.01;

/** P and c after a time `left`, from P′ = Q + AᵀP + PA − P² and c′ = σ² tr P. P is row-major, and c comes after it. */
function riccati(costs: Float64Array, sigma: number, left: number): Float64Array {
  const d = costs.length;
  const rate = (state: Float64Array): Float64Array => {
    const timesA = (i: number, j: number): number =>
      COUPLING.own * state[i * d + j] +
      (j > 0 ? COUPLING.next * state[i * d + j - 1] : 0) +
      (j < d - 1 ? COUPLING.previous * state[i * d + j + 1] : 0);
    const out = new Float64Array(state.length);
    for (let i = 0; i < d; i++) {
      for (let j = 0; j <= i; j++) {
        let entry = (i === j ? costs[i] : 0) + timesA(i, j) + timesA(j, i);
        for (let k = 0; k < d; k++) entry -= state[i * d + k] * state[j * d + k];
        out[i * d + j] = out[j * d + i] = entry;
      }
      out[d * d] += sigma * sigma * state[i * d + i];
    }
    return out;
  };
  const steps = Math.ceil(left / RICCATI_STEP);
  const h = left / steps;
  let state = Float64Array.from({ length: d * d + 1 }, (_, k) => (k < d * d && k % (d + 1) === 0 ? 1 : 0));
  for (let step = 0; step < steps; step++) {
    const after = (slope: Float64Array, dt: number): Float64Array =>
      rate(state.map((entry, k) => entry + dt * slope[k]));
    const first = rate(state);
    const second = after(first, h / 2);
    const third = after(second, h / 2);
    const fourth = after(third, h);
    state = state.map((entry, k) => entry + (h / 6) * (first[k] + 2 * (second[k] + third[k]) + fourth[k]));
  }
  return state;
}

/**
 * A linear-quadratic regulator for a chain of $d$ states, from $x_{0,i} = \cos i$. With $i$ counted from 0,
 *
 * $$\mu_i = 0.6\,x_{i+1} - 0.2\,x_i - 0.3\,x_{i-1}, \qquad f = \sum_i \bigl(\tfrac12 + \tfrac{i}{d}\bigr) x_i^2 - \tfrac14\|Du\|^2, \qquad g = \|x\|^2.$$
 *
 * The control $a$ adds to the drift and costs $\|a\|^2$, so the best is $-Du/2$. The solution is that of the Riccati
 * equation. The defaults are `sigma` 0.5 and `T` 2.
 */
export function regulator(d = 10, parameters: { sigma?: number; T?: number } = {}): Benchmark {
  const { sigma, T } = withDefaults('regulator', parameters, { sigma: 0.5, T: 2 });
  const x0 = filled(d, 0).map((_, i) => Math.cos(i));
  const costs = Float64Array.from(x0, (_, i) => 0.5 + i / d);
  const solution = (t: number, x: ArrayLike<number>): number => {
    const state = riccati(costs, sigma, T - t);
    return x0.reduce(
      (value, _, i) => value + x[i] * dot(state.subarray(i * d, (i + 1) * d), x),
      state[d * d],
    );
  };
  return solvedBy(solution, {
    x0,
    T,
    mu: {
      into(_t, x, out) {
        for (let i = 0; i < d; i++)
          out[i] =
            COUPLING.own * x[i] +
            (i < d - 1 ? COUPLING.next * x[i + 1] : 0) +
            (i > 0 ? COUPLING.previous * x[i - 1] : 0);
      },
    },
    sigma,
    f(_t, x, _u, du) {
      let total = 0;
      for (let i = 0; i < d; i++) total += costs[i] * x[i] * x[i] - 0.25 * du[i] * du[i];
      return total;
    },
    g: squaredNorm,
  });
}

import { dot } from '../core/arrays.js';
import { squaredNorm } from '../core/sums.js';
import { geometricBrownian } from '../diffusions/geometric-brownian.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/**
 * The Black–Scholes–Barenblatt test problem: driftless geometric Brownian assets from $(1, 0.5, 1, \dots)$, with
 *
 * $$f = -r\,(u - x \cdot Du), \qquad g = \|x\|^2.$$
 *
 * The solution is $e^{(r + s^2)(T-t)}\|x\|^2$. The defaults are `volatility` $s$ 0.4, `rate` $r$ 0.05 and `T` 1.
 */
export function barenblatt(
  d = 100,
  parameters: { volatility?: number; rate?: number; T?: number } = {},
): Benchmark {
  const { volatility, rate, T } = withDefaults('barenblatt', parameters, {
    volatility: 0.4,
    rate: 0.05,
    T: 1,
  });
  return solvedBy((t, x) => Math.exp((rate + volatility ** 2) * (T - t)) * dot(x, x), {
    x0: filled(d, 1).map((_, i) => (i % 2 === 0 ? 1 : 0.5)),
    T,
    ...geometricBrownian({ drift: 0, volatility }),
    g: squaredNorm,
    f(_t, x, u, du) {
      let invested = 0;
      for (let i = 0; i < d; i++) invested += x[i] * du[i];
      return -rate * (u - invested);
    },
  });
}

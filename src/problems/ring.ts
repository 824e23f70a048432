import { squaredNorm } from '../core/sums.js';
import { filled, withDefaults, type Benchmark } from './benchmark.js';

/**
 * Double wells on a ring, each tied to its two neighbours, and steered towards $+1$: a stochastic Allen–Cahn equation under
 * control. With $i$ counted from 0 and around the ring, it starts from $x_{0,i} = -\cos(2\pi i/d)$, and
 *
 * $$\mu_i = x_i - x_i^3 + x_{i-1} - 2x_i + x_{i+1}, \qquad f = -\tfrac12\|Du\|^2, \qquad g = \tfrac12 \sum_i (x_i - 1)^2.$$
 *
 * The best control is $-Du$. No formula is known, so `reference` is `undefined`. The defaults are `sigma` 0.7 and `T` 1.
 */
export function ring(d = 30, parameters: { sigma?: number; T?: number } = {}): Benchmark {
  const { sigma, T } = withDefaults('ring', parameters, { sigma: 0.7, T: 1 });
  return {
    x0: filled(d, 0).map((_, i) => -Math.cos((2 * Math.PI * i) / d)),
    T,
    mu: {
      into(_t, x, out) {
        for (let i = 0; i < d; i++)
          out[i] = x[i > 0 ? i - 1 : d - 1] + x[i < d - 1 ? i + 1 : 0] - x[i] * (1 + x[i] * x[i]);
      },
    },
    sigma,
    f: (_t, _x, _u, du) => -0.5 * squaredNorm(du),
    g(x) {
      let total = 0;
      for (let i = 0; i < d; i++) total += (x[i] - 1) * (x[i] - 1);
      return 0.5 * total;
    },
    reference: undefined,
  };
}

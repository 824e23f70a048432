import { squaredNorm } from '../core/sums.js';
import { allenCahnDriver } from '../drivers/allen-cahn.js';
import { filled, withDefaults, type Benchmark } from './benchmark.js';

/**
 * The Allen–Cahn problem of Han, Jentzen and E: $\mu = 0$, $\sigma = \sqrt2$, $x_0 = 0$, `T` 0.3 by default,
 *
 * $$f = u - u^3, \qquad g = \frac{1}{2 + 0.4\|x\|^2}.$$
 *
 * It has no formula. The reference, from a solve of the radial equation, is known at the defaults only.
 */
export function allenCahn(d = 100, parameters: { T?: number } = {}): Benchmark {
  const { T } = withDefaults('allenCahn', parameters, { T: 0.3 });
  return {
    x0: filled(d, 0),
    T,
    mu: 0,
    sigma: Math.SQRT2,
    f: allenCahnDriver(),
    g: (x) => 1 / (2 + 0.4 * squaredNorm(x)),
    reference: d === 100 && T === 0.3 ? 0.05278136 : undefined,
  };
}

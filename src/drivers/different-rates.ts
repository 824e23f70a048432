import { between, finite, record } from '../core/input/checks.js';
import { parameter } from '../core/input/parameter.js';
import { declaring } from '../core/input/uses.js';
import type { Driver, Vector } from '../core/api/problem.js';

/**
 * Bergman's model, in which a hedger lends at $r$ and borrows at $R \ge r$. The state is the asset prices:
 *
 * $$f = -r\,u - \sum_i (b_i - r)\,x_i\,\partial_i u + (R - r)\,\max(x \cdot Du - u,\ 0).$$
 *
 * `drift` is the assets' drift rate $b$ in the diffusion that you pair it with. The default is the lending rate.
 *
 * @example
 * ```ts
 * import {
 *   differentRatesDriver,
 *   geometricBrownian,
 *   solve,
 * } from 'nested-pde';
 *
 * const stock = geometricBrownian({ drift: 0.04, volatility: 0.2 });
 * const f = differentRatesDriver({
 *   lending: 0.04,
 *   borrowing: 0.06,
 * });
 * solve(
 *   {
 *     ...stock,
 *     x0: [100],
 *     T: 0.5,
 *     f,
 *     g: (x) => Math.max(x[0] - 100, 0),
 *   },
 *   { tolerance: 0.05 },
 * );
 * ```
 * @category Drivers
 */
export function differentRatesDriver(parameters: {
  lending: number;
  borrowing: number;
  drift?: number | Vector;
}): Driver {
  record('differentRatesDriver', parameters, ['lending', 'borrowing', 'drift'], '');
  const lending = finite('lending', parameters.lending);
  const spread = between('borrowing', parameters.borrowing, lending, Infinity) - lending;
  const drift = parameter('drift', parameters.drift ?? lending);
  return declaring({ gradient: true, hessian: false }, (_t, x, u, du) => {
    const rates = drift(x.length);
    let invested = 0;
    let premium = 0;
    for (let i = 0; i < x.length; i++) {
      invested += x[i] * du[i];
      premium += (rates[i] - lending) * x[i] * du[i];
    }
    return -lending * u - premium + spread * Math.max(invested - u, 0);
  });
}

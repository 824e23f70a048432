import { badInput } from '../core/errors.js';
import { finite, oneOf, record } from '../core/input/checks.js';
import { parameter } from '../core/input/parameter.js';
import { declaring } from '../core/input/uses.js';
import type { Driver, Vector } from '../core/api/problem.js';

/**
 * The Black–Scholes–Barenblatt equation, for independent assets whose volatilities lie between `low` and `high`:
 *
 * $$f = \tfrac12 \sum_i \sup_{\underline s_i \le s \le \overline s_i} (s^2 - s_i^2)\,x_i^2\,\partial_{ii}u - r\,u.$$
 *
 * `volatility` is $s_i$, that of the diffusion that you pair it with. Any value gives the same price, and one in
 * the upper half of the range converges best. `side: 'buyer'` takes the infimum. `rate` $r$ is 0 by default.
 *
 * @example
 * ```ts
 * import {
 *   geometricBrownian,
 *   solve,
 *   uncertainVolatilityDriver,
 * } from 'nested-pde';
 *
 * const stock = geometricBrownian({ drift: 0, volatility: 0.19 });
 * const f = uncertainVolatilityDriver({
 *   low: 0.17,
 *   high: 0.2,
 *   volatility: 0.19,
 * });
 * solve(
 *   {
 *     ...stock,
 *     x0: [1],
 *     T: 1,
 *     f,
 *     g: (x) => Math.tanh(4 * (x[0] - 1)),
 *   },
 *   { tolerance: 0.005 },
 * );
 * ```
 * @category Drivers
 */
export function uncertainVolatilityDriver(parameters: {
  low: number | Vector;
  high: number | Vector;
  volatility: number | Vector;
  rate?: number;
  side?: 'seller' | 'buyer';
}): Driver {
  record('uncertainVolatilityDriver', parameters, ['low', 'high', 'volatility', 'rate', 'side'], '');
  const [low, high, volatility] = (['low', 'high', 'volatility'] as const).map((name) =>
    parameter(name, parameters[name]),
  );
  const rate = finite('rate', parameters.rate ?? 0);
  const seller = oneOf('side', parameters.side ?? 'seller', ['seller', 'buyer']) === 'seller';
  return declaring({ gradient: false, hessian: 'diagonal' }, (_t, x, u, _du, d2u) => {
    const d = x.length;
    const least = low(d);
    const most = high(d);
    const own = volatility(d);
    let total = 0;
    for (let i = 0; i < d; i++) {
      if (least[i] < 0 || least[i] > most[i])
        throw badInput('low', parameters.low, 'Give volatilities from 0 up to high.');
      const gamma = x[i] * x[i] * d2u[i * d + i];
      const worst = gamma > 0 === seller ? most[i] : least[i];
      total += 0.5 * (worst * worst - own[i] * own[i]) * gamma;
    }
    return total - rate * u;
  });
}

import { clamp, range } from '../core/arrays.js';
import { badInput } from '../core/errors.js';
import { between, positive, record, whole } from '../core/input/checks.js';
import { parameter } from '../core/input/parameter.js';
import { declaring } from '../core/input/uses.js';
import { lengthOf } from '../core/input/vectors.js';
import type { Driver, Vector } from '../core/api/problem.js';

/** The supremum of ½η²q + ηl over 0 ≤ η ≤ limit. Unless q < 0 it lies at an end. */
function bestGain(q: number, l: number, limit: number): number {
  const amount = q < 0 ? clamp(-l / q, 0, limit) : 0.5 * limit * q + l > 0 ? limit : 0;
  return amount * (0.5 * amount * q + l);
}

/**
 * Optimal investment in $n$ Heston assets. The state is the wealth, then the variances $y_1, \dots, y_n$:
 *
 * $$f = -\tfrac12 \bar\sigma^2 u_{00} + \sum_i \sup_{0 \le \eta \le M} \left( \tfrac12 \eta^2 y_i u_{00} + \eta\,(\mu_i u_0 + \rho_i c_i y_i u_{0i}) \right).$$
 *
 * $n$ is `assets`, $\mu$ is `drift` and $M$ is `maxAmount`. $\bar\sigma$ is `wealthVolatility`: the artificial
 * volatility that your diffusion gives the wealth, which the first term takes out again. `correlation` $\rho$
 * (default 0) ties each asset to its variance, and needs `volOfVariance` $c$.
 *
 * @example
 * ```ts
 * import { hestonPortfolioDriver } from 'nested-pde';
 *
 * const f = hestonPortfolioDriver({
 *   assets: 3,
 *   drift: 0.05,
 *   maxAmount: 4,
 *   wealthVolatility: 0.1,
 * });
 * ```
 * @category Drivers
 */
export function hestonPortfolioDriver(parameters: {
  assets: number;
  drift: number | Vector;
  maxAmount: number;
  wealthVolatility: number;
  correlation?: number | Vector;
  volOfVariance?: number | Vector;
}): Driver {
  record(
    'hestonPortfolioDriver',
    parameters,
    ['assets', 'drift', 'maxAmount', 'wealthVolatility', 'correlation', 'volOfVariance'],
    '',
  );
  const n = whole('assets', parameters.assets);
  const perAsset = (field: 'drift' | 'correlation' | 'volOfVariance', fallback?: number): Float64Array => {
    const value = parameters[field] ?? fallback;
    if (lengthOf(value) >= 0 && lengthOf(value) !== n)
      throw badInput(field, value, `Give one number, or ${n}: one for each asset.`);
    return parameter(field, value)(n);
  };
  const drift = perAsset('drift');
  const limit = positive('maxAmount', parameters.maxAmount);
  const halfVariance = 0.5 * between('wealthVolatility', parameters.wealthVolatility, 0, Infinity) ** 2;
  const correlation = perAsset('correlation', 0).map((rho) => between('correlation', rho, -1, 1));
  const volOfVariance = perAsset('volOfVariance', correlation.some(Boolean) ? undefined : 0);
  const coupling = correlation.map((rho, i) => rho * volOfVariance[i]);
  const coupled = range(n).filter((i) => coupling[i] !== 0);
  const hessian = [0, ...coupled.map((i) => i + 1)].map((j): [number, number] => [0, j]);
  return declaring({ gradient: [0], hessian }, (_t, x, _u, du, d2u) => {
    if (x.length !== n + 1)
      throw badInput(
        'assets',
        n,
        `x0 has ${x.length} coordinates. Give the wealth, then one variance an asset.`,
      );
    let total = -halfVariance * d2u[0];
    for (let i = 0; i < n; i++) {
      const y = x[i + 1];
      const hedge = coupling[i] === 0 ? 0 : coupling[i] * y * d2u[i + 1];
      total += bestGain(y * d2u[0], drift[i] * du[0] + hedge, limit);
    }
    return total;
  });
}

import { range } from '../core/arrays.js';
import { between, oneOf, positive, whole } from '../core/input/checks.js';
import { parameter } from '../core/input/parameter.js';
import { unionOfUses } from '../core/input/uses.js';
import type { Driver } from '../core/api/problem.js';
import { ornsteinUhlenbeck } from '../diffusions/ornstein-uhlenbeck.js';
import { squareRootAfter } from '../diffusions/square-root.js';
import { hestonPortfolioDriver } from '../drivers/heston-portfolio.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';
import { inverseLaplace } from './zariphopoulou.js';

/**
 * The paper's investor with utility $-e^{-\text{wealth}}$, and $n$ Heston assets of drift `mu` whose variances
 * follow $dy = k(m - y)\,dt + c\sqrt y\,dW$. The state is (wealth, $y_1, \dots, y_n$), from $(1, m, \dots, m)$.
 * The driver is that of `hestonPortfolioDriver`.
 *
 * The defaults are `k` 0.1, `m` 0.3, `c` 0.2, `correlation` 0, `maxAmount` 4, `wealthVolatility` 0.1 and `T` 1.
 * `form: 'direct'`, the default, keeps the Heston variances. `form: 'ou'` is the paper's: an Ornstein–Uhlenbeck
 * stand-in of volatility $c\sqrt m$, with $\tfrac12 c^2 \sum (y_i - m)\,u_{ii}$ added to $f$.
 *
 * The reference is Zariphopoulou's formula. It has no bound on the amount invested, so it holds while
 * $0 \le \mu/y \le$ `maxAmount` on nearly all paths.
 */
export function portfolio(
  n = 1,
  mu = 0.05,
  parameters: {
    k?: number;
    m?: number;
    c?: number;
    correlation?: number;
    maxAmount?: number;
    wealthVolatility?: number;
    T?: number;
    form?: 'direct' | 'ou';
  } = {},
): Benchmark {
  const defaults = {
    k: 0.1,
    m: 0.3,
    c: 0.2,
    correlation: 0,
    maxAmount: 4,
    wealthVolatility: 0.1,
    T: 1,
    form: 'direct',
  };
  const { k, m, c, correlation, maxAmount, wealthVolatility, T, form } = withDefaults(
    'portfolio',
    parameters,
    defaults,
  );
  const d = whole('n', n) + 1;
  const perState = (wealth: number, variance: number): number[] => [wealth, ...filled(n, variance)];
  const invest = hestonPortfolioDriver({
    assets: n,
    drift: between('mu', mu, 0, Infinity),
    maxAmount,
    wealthVolatility,
    correlation,
    volOfVariance: positive('c', c),
  });
  const corrected: Driver = (t, x, u, du, d2u) => {
    let correction = 0;
    for (let i = 1; i < d; i++) correction += (x[i] - m) * d2u[i * d + i];
    return invest(t, x, u, du, d2u) + 0.5 * c * c * correction;
  };

  // u = −e^{−w} Π ‖exp(−½∫μ²/Y)‖ in L^{1−ρ²}, where Y has its drift lowered by μcρ.
  const power = Math.max(1 - correlation ** 2, 1e-6);
  const factor = (t: number, y: number): number =>
    inverseLaplace(0.5 * power * mu * mu, T - t, y, k * m - mu * c * correlation, k, c) ** (1 / power);
  return solvedBy((t, x) => range(n).reduce((value, i) => value * factor(t, x[i + 1]), -Math.exp(-x[0])), {
    x0: perState(1, positive('m', m)),
    T,
    g: (x) => -Math.exp(-x[0]),
    ...(oneOf('form', form, ['direct', 'ou']) === 'direct'
      ? {
          ...squareRootAfter(
            1,
            parameter('k', k, 0),
            parameter('m', m),
            parameter('c', perState(wealthVolatility, c)),
          ),
          f: invest,
        }
      : {
          ...ornsteinUhlenbeck({
            speed: perState(0, k),
            mean: m,
            sigma: perState(wealthVolatility, c * Math.sqrt(m)),
          }),
          f: corrected,
          uses: unionOfUses(invest.uses, { gradient: false, hessian: range(d).map((i) => [i, i]) }),
        }),
  });
}

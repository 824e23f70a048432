import { clamp, sum } from '../core/arrays.js';
import { finite } from '../core/input/checks.js';
import { total } from '../core/sums.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/**
 * The paper's fully non-linear toy problem. With $S = \sum x_i$, $E = e^{\alpha(T-t)}$, $\mu = \mu_0/d$,
 * $\sigma = \sigma_0/\sqrt d$ and $g = \cos S$,
 *
 * $$f = (\alpha + \tfrac12\sigma_0^2) E \cos S + \mu_0 E \sin S + a\sqrt d\,E^2\cos^2 S + \tfrac{a}{\sqrt d}\,\mathrm{clamp}(u \operatorname{tr} D^2u).$$
 *
 * The solution is $E \cos S$, and the clamp is at the largest value that it gives. The defaults are `mu0` 0.2,
 * `sigma0` 1, `alpha` 0.1, `start` 0.5 (each coordinate of `x0`) and `T` 1.
 */
export function toy(
  d = 5,
  a = 0.1,
  parameters: { mu0?: number; sigma0?: number; alpha?: number; start?: number; T?: number } = {},
): Benchmark {
  const { mu0, sigma0, alpha, start, T } = withDefaults('toy', parameters, {
    mu0: 0.2,
    sigma0: 1,
    alpha: 0.1,
    start: 0.5,
    T: 1,
  });
  const x0 = filled(d, start);
  const root = Math.sqrt(d);
  const bound = d * Math.exp(2 * Math.max(alpha, 0) * T);
  const growth = alpha + 0.5 * sigma0 ** 2;
  finite('a', a);
  return solvedBy((t, x) => Math.exp(alpha * (T - t)) * Math.cos(sum(x)), {
    x0,
    T,
    mu: mu0 / d,
    sigma: sigma0 / root,
    uses: { gradient: false, hessian: 'diagonal' },
    g: (x) => Math.cos(total(x)),
    f(t, x, u, _du, d2u) {
      const s = total(x);
      const e = Math.exp(alpha * (T - t));
      const exact = e * Math.cos(s);
      let trace = 0;
      for (let i = 0; i < d; i++) trace += d2u[i * d + i];
      return (
        growth * exact +
        mu0 * e * Math.sin(s) +
        a * root * exact * exact +
        (a / root) * clamp(u * trace, -bound, bound)
      );
    },
  });
}

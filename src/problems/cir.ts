import { sum } from '../core/arrays.js';
import { oneOf, positive } from '../core/input/checks.js';
import { total } from '../core/sums.js';
import { ornsteinUhlenbeck } from '../diffusions/ornstein-uhlenbeck.js';
import { squareRoot } from '../diffusions/square-root.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/**
 * The paper's degenerate problem on $d$ CIR coordinates, $dX_i = k(m - X_i)\,dt + s\sqrt{X_i}\,dW_i$, from
 * $x_0 = m$. With $S = \sum x_i$, $E = e^{-\alpha(T-t)}$ and $g = \cos S$,
 *
 * $$f = a\,u \sum_i \partial_i u + (\tfrac12 s^2 S - \alpha) E \cos S + k(dm - S) E \sin S + a\,d\,E^2 \cos S \sin S.$$
 *
 * The solution is $E \cos S$. The defaults are `k` 0.1, `m` 0.3, `s` 0.5, `a` 0.1, `alpha` 0.2 and `T` 1.
 * `form: 'ou'`, the default, is the paper's: an Ornstein–Uhlenbeck stand-in of volatility $s\sqrt m$, with
 * $\tfrac12 s^2 \sum (x_i - m)\,\partial_{ii}u$ added to $f$. `form: 'direct'` keeps the CIR process.
 */
export function cir(
  d = 5,
  parameters: {
    k?: number;
    m?: number;
    s?: number;
    a?: number;
    alpha?: number;
    T?: number;
    form?: 'ou' | 'direct';
  } = {},
): Benchmark {
  const defaults = { k: 0.1, m: 0.3, s: 0.5, a: 0.1, alpha: 0.2, T: 1, form: 'ou' };
  const { k, m, s, a, alpha, T, form } = withDefaults('cir', parameters, defaults);
  const standIn = oneOf('form', form, ['ou', 'direct']) === 'ou';
  const halfVariance = 0.5 * s * s;
  return solvedBy((t, x) => Math.exp(-alpha * (T - t)) * Math.cos(sum(x)), {
    x0: filled(d, positive('m', m)),
    T,
    ...(standIn
      ? ornsteinUhlenbeck({ speed: k, mean: m, sigma: s * Math.sqrt(m) })
      : squareRoot({ speed: k, mean: m, sigma: Math.abs(s) })),
    uses: { gradient: true, hessian: standIn && 'diagonal' },
    g: (x) => Math.cos(total(x)),
    f(t, x, u, du, d2u) {
      const S = total(x);
      const e = Math.exp(-alpha * (T - t));
      const cos = e * Math.cos(S);
      const sin = e * Math.sin(S);
      let correction = 0;
      if (standIn) for (let i = 0; i < d; i++) correction += (x[i] - m) * d2u[i * d + i];
      return (
        a * u * total(du) +
        (halfVariance * S - alpha) * cos +
        k * (d * m - S) * sin +
        a * d * cos * sin +
        halfVariance * correction
      );
    },
  });
}

import gammaln from '@stdlib/math-base-special-gammaln';
import { dot } from '../core/arrays.js';
import { positive } from '../core/input/checks.js';
import { squaredNorm } from '../core/sums.js';
import { quadraticHjbDriver } from '../drivers/quadratic-hjb.js';
import { filled, solvedBy, withDefaults, type Benchmark } from './benchmark.js';

/**
 * ln E[(1 + ‖x + √v G‖²)^−λ], from y^−λ = ∫ s^{λ−1} e^{−sy} ds / Γ(λ) and the Laplace transform of a non-central χ².
 * The trapezoid rule in ln s converges exponentially.
 */
function logMeanPower(lambda: number, d: number, radiusSquared: number, v: number): number {
  const step = 0.1 / Math.max(1, Math.sqrt(lambda));
  const peak = Math.log(lambda / (1 + radiusSquared + d * v));
  let integral = 0;
  for (let w = Math.log(lambda + 50) + 2; w > peak - 40 / lambda - 5; w -= step) {
    const s = Math.exp(w);
    const widening = 1 + 2 * v * s;
    integral += Math.exp(
      lambda * (w - peak) + lambda - s - (s * radiusSquared) / widening - 0.5 * d * Math.log(widening),
    );
  }
  return Math.log(integral * step) + lambda * (peak - 1) - gammaln(lambda);
}

/**
 * The control problem of Han, Jentzen and E: $\mu = 0$, $\sigma = \sqrt2$, $x_0 = 0$,
 *
 * $$f = -\lambda\|Du\|^2, \qquad g = \ln\frac{1 + \|x\|^2}{2}.$$
 *
 * The solution is $-\ln \mathbb E[e^{-\lambda g(X_T)}]/\lambda$, by quadrature. `strength` $\lambda$ and `T` are 1 by default.
 */
export function hjb(d = 100, parameters: { strength?: number; T?: number } = {}): Benchmark {
  const { strength, T } = withDefaults('hjb', parameters, { strength: 1, T: 1 });
  positive('strength', strength);
  return solvedBy((t, x) => -Math.LN2 - logMeanPower(strength, d, dot(x, x), 2 * (T - t)) / strength, {
    x0: filled(d, 0),
    T,
    mu: 0,
    sigma: Math.SQRT2,
    f: quadraticHjbDriver({ strength }),
    g: (x) => Math.log(0.5 * (1 + squaredNorm(x))),
  });
}

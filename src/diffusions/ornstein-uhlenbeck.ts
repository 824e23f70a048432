import { isUniform } from '../core/arrays.js';
import { record } from '../core/input/checks.js';
import { parameter } from '../core/input/parameter.js';
import type { Borrowed, Dynamics, Vector } from '../core/api/problem.js';
import { AffineDiffusion, type AffineStep } from './stepping/affine.js';
import type { Move } from './stepping/diffusion.js';
import { withSampler } from './stepping/exact-dynamics.js';
import { identity, type FlatMatrix } from './stepping/gaussian-step.js';

/** A = e^{−k dt}, B = m(1 − A) and C = σ √((1 − A²)/(2k)). */
class OrnsteinUhlenbeckStep implements AffineStep {
  readonly a: FlatMatrix;
  readonly b: Float64Array;
  readonly c: FlatMatrix;
  readonly isotropic: boolean;
  noiseScale = 1;
  private dt = NaN;

  constructor(
    private readonly speed: Float64Array,
    private readonly mean: Float64Array,
    private readonly sigma: Float64Array,
  ) {
    this.isotropic = [speed, mean, sigma].every(isUniform);
    this.a = identity(speed.length);
    this.b = new Float64Array(speed.length);
    this.c = identity(speed.length);
  }

  prepare({ dt }: Move): boolean {
    if (dt === this.dt) return false;
    this.dt = dt;
    const { speed, mean, sigma } = this;
    let pull = 0;
    let spread = 0;
    for (let i = 0; i < speed.length; i++) {
      if (i === 0 || speed[i] !== speed[i - 1]) {
        pull = -Math.expm1(-speed[i] * dt);
        spread = Math.sqrt(speed[i] === 0 ? dt : (pull * (2 - pull)) / (2 * speed[i]));
      }
      this.a.values[i] = 1 - pull;
      this.b[i] = mean[i] * pull;
      this.c.values[i] = sigma[i] * spread;
    }
    return true;
  }
}

/**
 * Independent Ornstein–Uhlenbeck coordinates, sampled exactly:
 *
 * $$dX_i = k_i (m_i - X_i)\,dt + \sigma_i\,dW_i.$$
 *
 * Each parameter is a number or a vector. A speed of 0 gives Brownian motion.
 *
 * @example
 * ```ts
 * import { ornsteinUhlenbeck, solve } from 'nested-pde';
 *
 * const rate = ornsteinUhlenbeck({
 *   speed: 0.5,
 *   mean: 0.03,
 *   sigma: 0.01,
 * });
 * const bond = solve({
 *   ...rate,
 *   x0: [0.02],
 *   T: 5,
 *   f: (t, x, u) => -x[0] * u,
 *   g: () => 1,
 * });
 * ```
 * @category Diffusions
 */
export function ornsteinUhlenbeck(parameters: {
  speed: number | Vector;
  mean: number | Vector;
  sigma: number | Vector;
}): Dynamics {
  record('ornsteinUhlenbeck', parameters, ['speed', 'mean', 'sigma'], '');
  const speed = parameter('speed', parameters.speed);
  const mean = parameter('mean', parameters.mean);
  const sigma = parameter('sigma', parameters.sigma);
  return withSampler(
    {
      into(_t: number, x: Borrowed, out: Float64Array): void {
        const k = speed(x.length);
        const m = mean(x.length);
        for (let i = 0; i < x.length; i++) out[i] = k[i] * (m[i] - x[i]);
      },
    },
    { into: (_t: number, x: Borrowed, out: Float64Array): void => out.set(sigma(x.length)) },
    ({ x: { length: d } }) =>
      new AffineDiffusion(new OrnsteinUhlenbeckStep(speed(d), mean(d), sigma(d)), 'all'),
  );
}

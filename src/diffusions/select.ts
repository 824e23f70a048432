import type { Meter } from '../core/calling/meter.js';
import type { Model } from '../core/model.js';
import { constantDiffusion } from './constant.js';
import { EulerDiffusion } from './euler.js';
import type { Diffusion } from './stepping/diffusion.js';
import { samplerOf } from './stepping/exact-dynamics.js';

/** The most exact sampler that the model allows. */
export function diffusionOf({ problem, mu, sigma, t0, T, x0 }: Model, meter: Meter): Diffusion {
  const sampler = samplerOf(problem);
  if (sampler) return sampler({ t: t0, x: x0, horizon: T - t0 || 1 });
  if (mu.constant && sigma.constant) return constantDiffusion(mu.values, sigma);
  return new EulerDiffusion(mu, sigma, meter.timer());
}

import { isUniform } from '../core/arrays.js';
import { UNSET } from '../core/doubles.js';
import { AffineDiffusion, type AffineStep } from './stepping/affine.js';
import type { Diffusion, Move } from './stepping/diffusion.js';
import { identity, type FlatMatrix } from './stepping/gaussian-step.js';

/** X' = X + μ dt + √dt σG. */
class ConstantStep implements AffineStep {
  readonly a: FlatMatrix;
  readonly b: Float64Array;
  readonly isotropic: boolean;
  noiseScale = UNSET;
  private dt = NaN;

  constructor(
    private readonly mu: Float64Array,
    readonly c: FlatMatrix,
  ) {
    this.isotropic = c.columns === 0 && isUniform(mu) && isUniform(c.values);
    this.a = identity(mu.length);
    this.b = new Float64Array(mu.length);
  }

  prepare({ dt }: Move): boolean {
    if (dt === this.dt) return false;
    this.dt = dt;
    this.noiseScale = Math.sqrt(dt);
    for (let i = 0; i < this.b.length; i++) this.b[i] = this.mu[i] * dt;
    return false;
  }
}

export function constantDiffusion(mu: Float64Array, { values, columns }: FlatMatrix): Diffusion {
  return new AffineDiffusion(new ConstantStep(mu, { values, columns }), 'all');
}

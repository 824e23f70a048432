import type { Clock, Coefficient } from '../../../core/model/functions.js';
import { Layout, readsOf, widen } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import { Covariance } from '../../approximation/covariance.js';

/** What Brownian bridges read of the problem's own process, which no fit steers. */
export class OwnNoise {
  /** The diagonal of ½σσᵀ. */
  readonly diffusion: Float64Array;
  private readonly covariance: Covariance;
  private readonly diagonal: Layout;

  constructor(model: Model) {
    this.covariance = new Covariance(model);
    this.diagonal = widen(new Layout(model.d, readsOf(false, false)));
    this.diffusion = new Float64Array(model.d);
  }

  readonly factor = (): Coefficient => this.covariance.factor();
  readonly push = (): number => 0;

  moveTo(clock: Clock, x: Float64Array): void {
    this.covariance.moveTo(clock, x);
    this.covariance.write(this.diagonal, this.diffusion);
  }
}

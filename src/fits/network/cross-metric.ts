import { dot, range } from '../../core/arrays.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import { hasBase, type NetworkFit } from './form.js';

/**
 * For a network of few features under a dense σ: Σ aᵢⱼ ∂ᵢz ∂ⱼz′ over i ≠ j, for each two features z and z′. That is all that a unit
 * needs of the covariance beyond its diagonal, so no Hessian is formed. It goes in a point's extras.
 */
export class CrossMetric {
  /** The features that vary with x: the radius, G, and the linear ones. */
  readonly size: number;
  private readonly lines: Float64Array[];
  private readonly gradients: Float64Array[];
  private readonly image: Float64Array;
  /** Those that some unit may read. */
  private readonly active: number[];

  constructor(
    fit: NetworkFit,
    private readonly covariance: Covariance,
  ) {
    const { scale, directions, radial } = fit.frame;
    this.lines = directions!.map((direction) => Float64Array.from(direction, (entry, i) => entry / scale[i]));
    this.size = 2 + this.lines.length;
    this.gradients = range(this.size).map(() => new Float64Array(scale.length));
    this.image = new Float64Array(scale.length);
    const used = [radial, hasBase(fit), ...this.lines.map(() => true)];
    this.active = range(fit.axes.length > 0 ? this.size : 0).filter((j) => used[j]);
  }

  /** `radial` is the radius's gradient by the inputs, and `stretch` the derivative of each input by its coordinate. */
  load(point: EvaluationPoint, radial: Float64Array, perPayoff: number, stretch: Float64Array): void {
    const { gradients, lines, image, size, active } = this;
    const { diffusion } = point.generator;
    for (const j of active) {
      const own = j === 0 ? radial : j === 1 ? point.base.gradient : lines[j - 2];
      const factor = j === 1 ? perPayoff : 1;
      const gradient = gradients[j];
      for (let i = 0; i < image.length; i++) gradient[i] = factor * own[i] * stretch[i];
      this.covariance.multiply(gradient, image);
      for (let i = 0; i < image.length; i++) image[i] -= 2 * diffusion[i] * gradient[i];
      for (const l of active)
        if (l <= j) point.extras[j * size + l] = point.extras[l * size + j] = dot(gradients[l], image);
    }
  }
}

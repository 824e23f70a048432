import { range } from '../../../core/arrays.js';
import { guardedDriver } from '../../../core/calling/guarded-calls.js';
import type { Place } from '../../../core/model/functions.js';
import { randomSigns, type Random } from '../../../core/sampling/random.js';
import { multiply } from '../../../diffusions/stepping/gaussian-step.js';
import type { Linearisation } from '../../../paths/equation/linearisation.js';
import { CoefficientSlopes } from '../../../paths/equation/coefficient-slopes.js';

/** A dense σ is probed over this many steps of the differences, on which ũ is all but quadratic. */
const PROBE_STEPS = 1e3;

/** The source Hₓ + c·Dũ, with the same of each equation that f reads, of the gradient's equation, at the point where a linearisation stands. */
export class HamiltonianSlopes {
  private readonly drift: CoefficientSlopes;
  private readonly noise: CoefficientSlopes;
  private readonly driverReadsX: boolean;
  private readonly slopes: Float64Array;
  private readonly weights: Float64Array;
  private readonly moved: Float64Array;
  private readonly signs: Float64Array;

  /** What μ, σ and f read of x is found at `places`. Whatever that misses costs accuracy in the fit alone. */
  constructor(
    private readonly linearisation: Linearisation,
    places: Place[],
    private readonly steps: Float64Array,
    private readonly random: Random,
  ) {
    const { model, layout, meter } = linearisation.context;
    const { size, scale } = linearisation.fit.frame;
    this.drift = new CoefficientSlopes(model.mu, places, steps);
    this.noise = new CoefficientSlopes(model.sigma, places, steps);
    const f = guardedDriver(model, layout, meter);
    this.driverReadsX = places.some(({ t, x }, n) => {
      const jet = Float64Array.from(
        layout.lengths(scale),
        (length) => ((random.uniform() - 0.5) * size) / length,
      );
      return f(t, x, jet) !== f(t, places[(n + 1) % places.length].x, jet);
    });
    [this.slopes, this.weights, this.moved] = range(3).map(() => new Float64Array(model.d));
    this.signs = new Float64Array(model.sigma.columns);
  }

  /** Adds it to `out`, times `h`. It may move the linearisation on. */
  addSource(out: Float64Array, h: number): void {
    const { slopes, steps, linearisation } = this;
    const { point, operator, driver, jet, source, approximation } = linearisation;
    const { gradient } = approximation.jet;
    if (this.driverReadsX) driver.callMoved(point, point.x, jet.entries, steps, slopes);
    for (let i = 0; i < out.length; i++)
      slopes[i] =
        (this.driverReadsX ? (slopes[i] - source[0]) / steps[i] : 0) + operator.growth * gradient[i];
    const { others } = linearisation.context.layout;
    for (let n = 0; n < others.length; n++) {
      const other = linearisation.otherComponents!.jetOf(others[n], point, point.x).gradient;
      for (let i = 0; i < out.length; i++) slopes[i] += operator.coupling[n] * other[i];
    }
    this.drift.addTo(slopes, gradient, point, point.x);
    if (this.noise.varies) this.addNoiseSlopes();
    for (let i = 0; i < out.length; i++) out[i] += h * slopes[i];
  }

  /** The derivative of ½σσᵀ:D²ũ is ∂σ:(D²ũ σ). For a dense σ that is the mean of (∂σ ξ)·(D²ũ σξ) over random signs ξ. */
  private addNoiseSlopes(): void {
    const { linearisation, weights, moved, steps, signs } = this;
    const { point, approximation, covariance } = linearisation;
    const { gradient, hessian } = approximation.jet;
    const sigma = covariance.factor();
    if (sigma.columns === 0) {
      for (let i = 0; i < weights.length; i++) weights[i] = sigma.values[i] * hessian[i];
      return this.noise.addTo(this.slopes, weights, point, point.x);
    }
    multiply(sigma, randomSigns(signs, 1, this.random), weights);
    let length = 0;
    for (let i = 0; i < weights.length; i++)
      length = Math.max(length, Math.abs(weights[i]) / (PROBE_STEPS * steps[i]));
    if (length === 0) return;
    moved.set(point.x);
    for (let i = 0; i < weights.length; i++) {
      point.x[i] += weights[i] / length;
      weights[i] = gradient[i];
    }
    approximation.load(point, false);
    approximation.evaluate(point);
    for (let i = 0; i < weights.length; i++) weights[i] = length * (gradient[i] - weights[i]);
    this.noise.addTo(this.slopes, weights, point, moved, signs);
  }
}

import { terminalOf, terminalStencilOf } from '../../core/calling/evaluator.js';
import type { BatchFunction } from '../../core/model/functions.js';
import type { Layout } from '../../core/model/layout.js';
import { Stencil, Steps } from '../../core/sampling/stencil.js';
import { DATA_STEP } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import { WARP_TERMS, type NetworkFit } from './form.js';

/**
 * The base G(t, x) = g(y) of a fit with a smooth g. In a warped coordinate y = x₀ + e^{stretch}(x − x₀) + shift, where
 * both vanish at T. That lets G travel and spread as the solution of a linear or a homogeneous equation does.
 */
export class Base {
  readonly steps: Steps;
  /** The point at which g was last taken. */
  readonly y: Float64Array;
  private readonly stencil: Stencil;
  private readonly onStencil: ReturnType<typeof terminalStencilOf>;
  private readonly terminal: BatchFunction;
  private readonly phi: Float64Array;
  private readonly up: Float64Array;
  private readonly down: Float64Array;
  private readonly centre: Float64Array[];
  private readonly pair: Float64Array[];
  /** ∂y/∂x and ∂y/∂t. */
  private readonly stretch: Float64Array;
  private readonly speed: Float64Array;
  private readonly whole = { factor: 1 };
  private warp: Float64Array;
  private readonly warped: Int32Array;
  private readonly pivot: Float64Array;
  private readonly scale: Float64Array;

  /** `listed` has the entries that are differenced, which come first in a point's jet. */
  constructor(
    private readonly context: Context,
    fit: NetworkFit,
    private readonly listed: Layout,
    private readonly covariance: Covariance,
  ) {
    const { model, meter } = context;
    const vector = (): Float64Array => new Float64Array(model.d);
    this.steps = new Steps(Float64Array.from(fit.spread), fit.proportional);
    this.steps.factor = DATA_STEP;
    this.stencil = new Stencil(listed);
    this.onStencil = terminalStencilOf(model, this.stencil, meter);
    this.terminal = terminalOf(model, meter);
    this.phi = new Float64Array(this.stencil.size);
    this.y = vector();
    this.up = vector();
    this.down = vector();
    this.centre = [this.y];
    this.pair = [this.up, this.down];
    this.stretch = vector().fill(1);
    this.speed = vector();
    this.warp = Float64Array.from(fit.parameters);
    this.warped = Int32Array.from(fit.warped);
    this.pivot = Float64Array.from(context.starts[0].x);
    this.scale = Float64Array.from(fit.frame.scale);
  }

  setParameters(parameters: Float64Array): void {
    this.warp = parameters;
  }

  /** Sets `y`. */
  place({ t, x }: EvaluationPoint): void {
    const { y, warp, warped, scale } = this;
    const { model, horizon } = this.context;
    for (let i = 0; i < y.length; i++) y[i] = x[i];
    const theta = (model.T - t) / horizon;
    for (let n = 0; n < warped.length; n++) {
      const i = warped[n];
      let shift = 0;
      let shiftRate = 0;
      let growth = 0;
      let growthRate = 0;
      for (let k = 0, power = 1, at = 2 * WARP_TERMS * n; k < WARP_TERMS; k++, power *= theta, at += 2) {
        shift += warp[at] * power * theta;
        shiftRate += warp[at] * power * (k + 1);
        growth += warp[at + 1] * power * theta;
        growthRate += warp[at + 1] * power * (k + 1);
      }
      const pivot = this.pivot[i];
      this.stretch[i] = Math.exp(growth);
      const offset = this.stretch[i] * (x[i] - pivot);
      y[i] = pivot + offset + scale[i] * shift;
      this.speed[i] = -(growthRate * offset + scale[i] * shiftRate) / horizon;
    }
  }

  /** Fills a point's value of G, and leaves its derivatives stale. */
  loadValue(point: EvaluationPoint): void {
    this.place(point);
    this.terminal(point, this.centre, point.base.entries, 0);
  }

  /** Fills a point's jet of G and its rate. Its generator must be loaded. */
  load(point: EvaluationPoint): void {
    const { y, up, down, phi, stretch, listed } = this;
    const { entries, gradient, hessian } = point.base;
    this.place(point);
    const h = this.steps.at(y);
    for (let i = 0; i < y.length; i++) {
      up[i] = y[i] + h[i];
      down[i] = y[i] - h[i];
    }
    this.onStencil(y, up, down, phi);
    for (let k = 0; k < listed.width; k++) entries[k] = 0;
    this.stencil.addJet(phi, 0, h, this.whole, entries, 0);
    point.baseRate = 0;
    if (this.warped.length > 0) {
      for (let i = 0; i < y.length; i++) {
        point.baseRate += gradient[i] * this.speed[i];
        gradient[i] *= stretch[i];
      }
      for (let k = 0; k < listed.rows.length; k++)
        hessian[k] *= stretch[listed.rows[k]] * stretch[listed.columns[k]];
    }
    const { d, crossCount } = listed;
    if (crossCount < (d * (d - 1)) / 2 && this.context.model.sigma.columns > 0) this.addUnlisted(point);
  }

  /**
   * A dense σ needs all of D²G, but only through σσᵀ:D²G, which is the sum of second derivatives along its columns.
   * What the listed entries leave of that joins ∂ₜG, beside which it always stands.
   */
  private addUnlisted(point: EvaluationPoint): void {
    const { y, up, down, phi, stretch, listed } = this;
    const { values, columns } = this.covariance.factor();
    const h = this.steps.values;
    for (let column = 0; column < columns; column++) {
      let length = 0;
      for (let i = 0; i < y.length; i++)
        length = Math.max(length, Math.abs(stretch[i] * values[i * columns + column]) / h[i]);
      if (length === 0) continue;
      for (let i = 0; i < y.length; i++) {
        const step = (stretch[i] * values[i * columns + column]) / length;
        up[i] = y[i] + step;
        down[i] = y[i] - step;
      }
      this.terminal(point, this.pair, phi, 0);
      point.baseRate += 0.5 * (phi[0] + phi[1] - 2 * point.base.value) * length * length;
    }
    for (let k = 0; k < listed.rows.length; k++)
      point.baseRate -= point.generator.diffusion[k] * point.base.hessian[k];
  }
}

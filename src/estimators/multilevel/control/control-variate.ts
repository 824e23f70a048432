import { clear } from '../../../core/arrays.js';
import type { Clock } from '../../../core/model/functions.js';
import { Jet } from '../../../core/model/jet.js';
import { slotsIn, widen, type Layout } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import { Stencil, Steps } from '../../../core/sampling/stencil.js';
import type { ProcessFacts } from '../plan.js';
import type { ControlFunction } from './functions.js';

/** The finite-difference step for a control variate, in spreads. It balances truncation against rounding. */
export const CONTROL_STEP = 2e-3;

/**
 * Differentiates a smooth approximation ũ of u. The estimator samples v = u − ũ, whose driver is
 * f(ũ + v) + ∂ₜũ + Lũ. That holds for any smooth ũ, so the quality of ũ affects the variance alone.
 */
export class ControlVariate {
  readonly steps: Steps;
  private readonly narrow: Stencil;
  /** Built on first use: the root's own control needs no generator. */
  private generator: { stencil: Stencil; slots: Int32Array; jet: Jet; phi: Float64Array } | null = null;
  private readonly phi: Float64Array;
  private readonly up: Float64Array;
  private readonly down: Float64Array;
  private readonly pair: Float64Array[];
  private readonly centre: Float64Array[];
  private readonly ends = new Float64Array(2);
  private readonly whole = { factor: 1 };

  constructor(
    private readonly model: Model,
    process: ProcessFacts,
    private readonly layout: Layout,
    private readonly fn: ControlFunction,
  ) {
    this.steps = new Steps(Float64Array.from(process.spread), process.diffusion.proportional);
    this.steps.factor = CONTROL_STEP;
    this.narrow = new Stencil(layout);
    this.phi = new Float64Array(this.narrow.size);
    this.up = new Float64Array(model.d);
    this.down = new Float64Array(model.d);
    this.pair = [this.up, this.down];
    this.centre = [this.up];
  }

  /** Writes the jet of ũ at each point and, if `drift` is given, ∂ₜũ + Lũ there. */
  evaluate(clock: Clock, points: Float64Array[], jets: Float64Array, drift: Float64Array | null): void {
    const { up, down } = this;
    clear(jets);
    for (let p = 0; p < points.length; p++) {
      const x = points[p];
      const h = this.steps.at(x);
      for (let i = 0; i < x.length; i++) {
        up[i] = x[i] + h[i];
        down[i] = x[i] - h[i];
      }
      if (drift) this.withGenerator(clock, x, jets, p, drift);
      else {
        this.narrow.evaluate(this.fn.values, clock, x, up, down, this.phi);
        this.narrow.addJet(this.phi, 0, h, this.whole, jets, p * this.layout.width);
      }
    }
  }

  private withGenerator(
    clock: Clock,
    x: Float64Array,
    jets: Float64Array,
    p: number,
    drift: Float64Array,
  ): void {
    const { up, down, ends, fn } = this;
    const { d, mu, sigma } = this.model;
    const h = this.steps.values;
    const { stencil, slots, jet, phi } = (this.generator ??= this.buildGenerator());
    stencil.evaluate(fn.values, clock, x, up, down, phi);
    clear(jet.entries);
    stencil.addJet(phi, 0, h, this.whole, jet.entries, 0);
    for (let k = 0; k < slots.length; k++) jets[p * slots.length + k] = jet.entries[slots[k]];
    this.centre[0] = x;
    fn.rate(clock, this.centre, this.steps, drift, p);

    mu.update(clock, x);
    sigma.update(clock, x);
    const { values, columns } = sigma;
    let generator = 0;
    for (let i = 0; i < d; i++) generator += mu.values[i] * jet.gradient[i];
    if (columns === 0) for (let i = 0; i < d; i++) generator += 0.5 * values[i] * values[i] * jet.hessian[i];
    // σσᵀ : D²ũ is the sum of the second derivatives along the columns of σ.
    for (let column = 0; column < columns; column++) {
      let length = 0;
      for (let i = 0; i < d; i++) length = Math.max(length, Math.abs(values[i * columns + column]) / h[i]);
      if (length === 0) continue;
      for (let i = 0; i < d; i++) {
        up[i] = x[i] + values[i * columns + column] / length;
        down[i] = x[i] - values[i * columns + column] / length;
      }
      fn.values(clock, this.pair, ends, 0);
      generator += 0.5 * (ends[0] + ends[1] - 2 * jet.value) * length * length;
    }
    drift[p] += generator;
  }

  private buildGenerator(): NonNullable<ControlVariate['generator']> {
    const wide = widen(this.layout);
    const slots = slotsIn(wide, this.layout);
    const stencil = new Stencil(wide);
    return { stencil, slots, jet: new Jet(wide), phi: new Float64Array(stencil.size) };
  }
}

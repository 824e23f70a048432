import { clear, range } from '../../core/arrays.js';
import type { Clock } from '../../core/call-loops.js';
import { badResult, thrownBy } from '../../core/errors.js';
import { terminalOf, type BatchFunction } from '../../core/evaluator.js';
import { Layout } from '../../core/layout.js';
import type { Meter } from '../../core/meter.js';
import type { Model } from '../../core/model.js';
import type { Survey } from './scheme.js';
import { Stencil, Steps } from '../../core/stencil.js';

/** The finite-difference step for a control variate, in spreads. It balances truncation against rounding. */
export const CONTROL_STEP = 2e-3;

/** Powers of θ = (T − t)/horizon in each of a and b, for the fitted form a(t) g(x) + b(t). */
export const DEGREE = 5;

export function approximationOf({ problem }: Model, meter: Meter): BatchFunction {
  const gauge = meter.gauge();
  return (clock, points, out, offset) => {
    meter.g += points.length;
    for (let p = 0; p < points.length; p++) {
      if (--gauge.fuel < 0) gauge.poll();
      let value: number;
      try {
        value = problem.approximation!(clock.t, points[p]);
      } catch (error) {
        throw thrownBy('approximation', clock.t, points[p], error);
      }
      if (!Number.isFinite(value)) throw badResult('approximation', clock.t, points[p], value);
      out[offset + p] = value;
    }
  };
}

/** g − ũ(T, ·) for the user's approximation. */
export function terminalResidual(model: Model, meter: Meter): BatchFunction {
  const terminal = terminalOf(model, meter);
  const approximation = approximationOf(model, meter);
  const maturity = { t: model.T };
  let values = new Float64Array(0);
  return (_clock, points, out, offset) => {
    if (values.length < points.length) values = new Float64Array(points.length);
    terminal(maturity, points, out, offset);
    approximation(maturity, points, values, 0);
    for (let p = 0; p < points.length; p++) out[offset + p] -= values[p];
  };
}

/** The layout widened to all that the generator of a diagonal σ needs, and where the narrow entries sit in it. */
function widen(layout: Layout): { wide: Layout; slots: Int32Array } {
  const { d, gradient, rows, columns } = layout;
  const pairs = range(d).map((i): [number, number] => [i, i]);
  const hessianSlots = Array.from(
    rows,
    (i, k) => 1 + d + (i === columns[k] ? i : pairs.push([i, columns[k]]) - 1),
  );
  const slots = Int32Array.from([0, ...Array.from(gradient, (i) => 1 + i)].concat(hessianSlots));
  return { wide: new Layout(d, { gradient: 'all', hessian: pairs }), slots };
}

/**
 * A smooth approximation ũ of u. The estimator samples v = u − ũ, whose driver is f(ũ + v) + ∂ₜũ + Lũ.
 * That holds for any smooth ũ, so the quality of ũ affects the variance alone.
 */
export class Control {
  readonly steps: Steps;
  private readonly fn: BatchFunction;
  private readonly narrow: Stencil;
  /** Built on first use: the root's own control needs no generator. */
  private generator: { stencil: Stencil; slots: Int32Array; jet: Float64Array; phi: Float64Array } | null =
    null;
  private readonly phi: Float64Array;
  private readonly up: Float64Array;
  private readonly down: Float64Array;
  private readonly pair: Float64Array[];
  private readonly single: Float64Array[];
  private readonly ends = new Float64Array(2);
  private readonly shifted = { t: 0.5 };
  /** a, b, and their time derivatives. `factor` is a. */
  private readonly fit = { factor: 1.5, b: 0.5, aRate: 0.5, bRate: 0.5 };
  private readonly whole = { factor: 1 };

  /** With no coefficients, ũ is the user's approximation. */
  constructor(
    private readonly model: Model,
    private readonly survey: Pick<Survey, 'spread' | 'diffusion' | 'horizon'>,
    private readonly layout: Layout,
    private readonly coefficients: number[] | null,
    meter: Meter,
  ) {
    this.fn = coefficients ? terminalOf(model, meter) : approximationOf(model, meter);
    this.steps = new Steps(Float64Array.from(survey.spread), survey.diffusion.proportional);
    this.steps.factor = CONTROL_STEP;
    this.narrow = new Stencil(layout);
    this.phi = new Float64Array(this.narrow.size);
    this.up = new Float64Array(model.d);
    this.down = new Float64Array(model.d);
    this.pair = [this.up, this.down];
    this.single = [this.up];
  }

  /** Writes the jet of ũ at each point and, if `drift` is given, ∂ₜũ + Lũ there. */
  evaluate(clock: Clock, points: Float64Array[], jets: Float64Array, drift: Float64Array | null): void {
    const { fit, up, down } = this;
    const width = this.layout.width;
    this.setTime(clock);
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
        this.narrow.evaluate(this.fn, clock, x, up, down, this.phi);
        this.narrow.addJet(this.phi, 0, h, fit, jets, p * width);
      }
      jets[p * width] += fit.b;
    }
  }

  private setTime({ t }: Clock): void {
    const { fit, coefficients } = this;
    fit.factor = 1;
    fit.b = fit.aRate = fit.bRate = 0;
    if (!coefficients) return;
    const horizon = this.survey.horizon;
    const theta = (this.model.T - t) / horizon;
    for (let k = 0, power = 1; k < DEGREE; k++, power *= theta) {
      fit.factor += coefficients[k] * power * theta;
      fit.b += coefficients[DEGREE + k] * power * theta;
      fit.aRate -= (coefficients[k] * (k + 1) * power) / horizon;
      fit.bRate -= (coefficients[DEGREE + k] * (k + 1) * power) / horizon;
    }
  }

  private withGenerator(
    clock: Clock,
    x: Float64Array,
    jets: Float64Array,
    p: number,
    drift: Float64Array,
  ): void {
    const { fit, up, down, ends, shifted } = this;
    const { d, mu, sigma, T } = this.model;
    const h = this.steps.values;
    const { stencil, slots, jet, phi } = (this.generator ??= this.buildGenerator());
    stencil.evaluate(this.fn, clock, x, up, down, phi);
    clear(jet);
    stencil.addJet(phi, 0, h, this.whole, jet, 0);
    for (let k = 0; k < slots.length; k++) jets[p * slots.length + k] = fit.factor * jet[slots[k]];

    mu.update(clock, x);
    sigma.update(clock, x);
    const { values, columns } = sigma;
    let generator = 0;
    for (let i = 0; i < d; i++) generator += mu.values[i] * jet[1 + i];
    if (columns === 0) for (let i = 0; i < d; i++) generator += 0.5 * values[i] * values[i] * jet[1 + d + i];
    // σσᵀ : D²ũ is the sum of the second derivatives along the columns of σ.
    for (let column = 0; column < columns; column++) {
      let length = 0;
      for (let i = 0; i < d; i++) length = Math.max(length, Math.abs(values[i * columns + column]) / h[i]);
      if (length === 0) continue;
      for (let i = 0; i < d; i++) {
        up[i] = x[i] + values[i * columns + column] / length;
        down[i] = x[i] - values[i * columns + column] / length;
      }
      this.fn(clock, this.pair, ends, 0);
      generator += 0.5 * (ends[0] + ends[1] - 2 * jet[0]) * length * length;
    }
    drift[p] = fit.factor * generator + fit.aRate * jet[0] + fit.bRate;
    if (this.coefficients) return;

    const horizon = this.survey.horizon;
    const delta = 0.05 * this.steps.factor * horizon;
    const later = Math.min(clock.t + delta, T);
    const earlier = Math.max(clock.t - delta, T - horizon);
    up.set(x);
    shifted.t = later;
    this.fn(shifted, this.single, ends, 0);
    shifted.t = earlier;
    this.fn(shifted, this.single, ends, 1);
    drift[p] += (ends[0] - ends[1]) / (later - earlier);
  }

  private buildGenerator(): NonNullable<Control['generator']> {
    const { wide, slots } = widen(this.layout);
    const stencil = new Stencil(wide);
    return { stencil, slots, jet: new Float64Array(wide.width), phi: new Float64Array(stencil.size) };
  }
}

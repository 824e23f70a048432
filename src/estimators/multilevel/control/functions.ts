import { terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import { UNSET } from '../../../core/doubles.js';
import { badResult, thrownBy } from '../../../core/errors.js';
import type { BatchFunction, Clock } from '../../../core/model/functions.js';
import type { Model } from '../../../core/model/model.js';
import type { ControlForm, ProcessFacts } from '../plan.js';

/** A smooth function ũ(t, x) that can serve as a control variate. */
export interface ControlFunction {
  readonly values: BatchFunction;
  /** Writes ∂ₜũ to `out[index]`. `centre` is the point last evaluated at offset 0, and `step` sizes any difference. */
  rate(
    clock: Clock,
    centre: Float64Array[],
    step: { factor: number },
    out: Float64Array,
    index: number,
  ): void;
}

/** The user's approximation, with a central difference in time. */
export function approximationOf(
  { problem, T, timeChange }: Model,
  horizon: number,
  meter: Meter,
): ControlFunction {
  const timer = meter.timer();
  const values: BatchFunction = (own, points, out, offset) => {
    const clock = timeChange?.read(own) ?? own;
    meter.g += points.length;
    for (let p = 0; p < points.length; p++) {
      if (--timer.callsLeft < 0) timer.poll();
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
  const [later, earlier] = [{ t: UNSET }, { t: UNSET }];
  const ends = new Float64Array(2);
  return {
    values,
    rate({ t }, centre, step, out, index) {
      const delta = 0.05 * step.factor * horizon;
      later.t = Math.min(t + delta, T);
      earlier.t = Math.max(t - delta, T - horizon);
      values(later, centre, ends, 0);
      values(earlier, centre, ends, 1);
      out[index] = (ends[0] - ends[1]) / (later.t - earlier.t);
    },
  };
}

/** g − ũ(T, ·) for the user's approximation. */
export function terminalResidual(model: Model, horizon: number, meter: Meter): BatchFunction {
  const terminal = terminalOf(model, meter);
  const approximation = approximationOf(model, horizon, meter).values;
  const maturity = { t: model.T };
  let values = new Float64Array(0);
  return (_clock, points, out, offset) => {
    if (values.length < points.length) values = new Float64Array(points.length);
    terminal(maturity, points, out, offset);
    approximation(maturity, points, values, 0);
    for (let p = 0; p < points.length; p++) out[offset + p] -= values[p];
  };
}

/** g at x plus a shift or, where noise is proportional, at x times its exponential. */
export function shiftedTerminal(
  model: Model,
  shift: number[],
  proportional: boolean,
  meter: Meter,
): BatchFunction {
  const terminal = terminalOf(model, meter);
  const change = Float64Array.from(shift, (entry) => (proportional ? Math.exp(entry) : entry));
  const moved = [new Float64Array(model.d)];
  return (clock, points, out, offset) => {
    for (let p = 0; p < points.length; p++) {
      const x = points[p];
      const y = moved[0];
      for (let i = 0; i < y.length; i++) y[i] = proportional ? x[i] * change[i] : x[i] + change[i];
      terminal(clock, moved, out, offset + p);
    }
  };
}

/**
 * ũ = g + b(θ) + a₀(θ) g(x) + Σ aₖ(θ) g(x + sₖ), where θ = (T − t)/horizon. `profiles` has the coefficients of
 * θ, θ², … for b and then each a, so that ũ(T) = g.
 */
function fittedForm(
  model: Model,
  { horizon, diffusion }: ProcessFacts,
  { shifts, profiles }: ControlForm,
  meter: Meter,
): ControlFunction {
  const copies = [
    terminalOf(model, meter),
    ...shifts.map((shift) => shiftedTerminal(model, shift, diffusion.proportional, meter)),
  ];
  const weights = new Float64Array(profiles.length);
  const rates = new Float64Array(profiles.length);
  const samples = new Float64Array(2);
  const state = { t: NaN, centreRate: UNSET };
  const setTime = ({ t }: Clock): void => {
    state.t = t;
    const theta = (model.T - t) / horizon;
    for (let n = 0; n < profiles.length; n++) {
      let weight = n === 1 ? 1 : 0;
      let rate = 0;
      for (let k = 0, power = 1; k < profiles[n].length; k++, power *= theta) {
        weight += profiles[n][k] * power * theta;
        rate -= profiles[n][k] * (k + 1) * power;
      }
      weights[n] = weight;
      rates[n] = rate / horizon;
    }
  };
  return {
    // A control variate asks for one point at a time, or for a pair.
    values(clock, points, out, offset) {
      if (clock.t !== state.t) setTime(clock);
      let rate = rates[0];
      for (let n = 0; n < copies.length; n++) {
        copies[n](clock, points, samples, 0);
        rate += rates[n + 1] * samples[0];
        for (let p = 0; p < points.length; p++) {
          out[offset + p] = (n === 0 ? weights[0] : out[offset + p]) + weights[n + 1] * samples[p];
        }
      }
      if (offset === 0) state.centreRate = rate;
    },
    rate: (_clock, _centre, _step, out, index) => void (out[index] = state.centreRate),
  };
}

export function controlFunctionOf(
  model: Model,
  process: ProcessFacts,
  control: ControlForm,
  meter: Meter,
): ControlFunction {
  return control.kind === 'fitted'
    ? fittedForm(model, process, control, meter)
    : approximationOf(model, process.horizon, meter);
}

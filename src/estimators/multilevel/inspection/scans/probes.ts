import { dot, goldenTerm } from '../../../../core/arrays.js';
import { DriverCaller, terminalOf } from '../../../../core/calling/evaluator.js';
import type { Meter } from '../../../../core/calling/meter.js';
import type { Clock } from '../../../../core/model/functions.js';
import type { Layout } from '../../../../core/model/layout.js';
import type { Model } from '../../../../core/model/model.js';
import { driverCost, terminalCost } from '../../../../core/work.js';
import { takesEulerSteps } from '../../../../diffusions/select.js';

/** One of the problem's functions as a single number, with the work for a call. */
export interface Probe {
  name: 'f' | 'g' | 'mu' | 'sigma';
  cost: number;
  /** It throws where the function fails. */
  at(clock: Clock, x: Float64Array): number;
}

/** The natural sizes of a problem: of each coordinate, of u and its variation, and of time. */
export interface Units {
  lengths: number[];
  guess: number;
  size: number;
  horizon: number;
}

/** An uneven weight for each entry, so that no two changes cancel. */
const weightOf = (k: number): number => 0.5 + goldenTerm(k + 1);

/**
 * f and g, and those of μ and σ that can vary. The last two are in spreads over the horizon. f gets a jet of the usual
 * size, so that a term which multiplies u or a derivative shows too.
 */
export function probesOf(
  model: Model,
  layout: Layout,
  { lengths, guess, size, horizon }: Units,
  meter: Meter,
): Probe[] {
  const { d } = model;
  const driver = new DriverCaller(model, layout, meter);
  const terminal = terminalOf(model, meter);
  const jet = Float64Array.from(layout.lengths(lengths), (length, k) =>
    k >= layout.gradientStart ? (-weightOf(k) * size) / length / Math.sqrt(layout.width) : guess || size,
  );
  const points: Float64Array[] = [];
  const out = new Float64Array(1);
  const timer = meter.timer();
  const coefficients = (['mu', 'sigma'] as const).flatMap((name): Probe[] => {
    const coefficient = model[name];
    if (coefficient.constant || !takesEulerSteps(model)) return [];
    const { values, columns } = coefficient;
    const time = name === 'mu' ? horizon : Math.sqrt(horizon);
    const weights = values.map((_, k) => (weightOf(k) * time) / lengths[Math.floor(k / (columns || 1))]);
    const at = (clock: Clock, x: Float64Array): number => {
      if (--timer.callsLeft < 0) timer.poll();
      coefficient.update(clock, x);
      return dot(weights, values);
    };
    return [{ name, cost: 40 + 6 * values.length, at }];
  });
  return [
    {
      name: 'g',
      cost: 2 * terminalCost(d),
      at: (clock, x) => ((points[0] = x), terminal(clock, points, out, 0), out[0]),
    },
    {
      name: 'f',
      cost: 2 * driverCost(d, layout.width),
      at: (clock, x) => ((points[0] = x), driver.call(clock, points, jet, out), out[0]),
    },
    ...coefficients,
  ];
}

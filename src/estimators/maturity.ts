import { confined } from '../core/calling/confined.js';
import { terminalOf } from '../core/calling/evaluator.js';
import { guarded } from '../core/calling/guarded-calls.js';
import { lengthFor } from '../core/calling/lengths.js';
import { Meter } from '../core/calling/meter.js';
import { readTerminalDerivative } from '../core/input/problem.js';
import type { Settings } from '../core/input/settings.js';
import type { BatchFunction } from '../core/model/functions.js';
import { VALUE } from '../core/model/layout.js';
import type { Model, Start } from '../core/model/model.js';
import { Stencil } from '../core/sampling/stencil.js';
import { derivativeFields, rootLayout } from './derivatives.js';
import type { Estimate } from './estimator.js';

/** The step of the differences, as a part of the length on which g varies. */
const STEP = 1e-3;

/** The length on which g varies in each coordinate. */
export function lengthsOfTerminal(terminal: BatchFunction, T: number, x: Float64Array): Float64Array {
  const g = guarded(terminal);
  return x.map((entry, i) =>
    lengthFor([(point) => g(T, point)], x, i, { noise: 0, travel: 0, size: Math.abs(entry) }),
  );
}

/** At t = T, u is g. Its derivatives are dg and d2g if given, else central differences with their step's error. */
export function estimateAtMaturity(model: Model, start: Start, settings: Settings): Estimate {
  const { d, problem } = model;
  const x = Float64Array.from(start.x);
  const layout = rootLayout(d, settings);
  const stencil = new Stencil(layout);
  const terminal = terminalOf(confined(model), new Meter());
  const lengths = layout.fan > 1 ? lengthsOfTerminal(terminal, start.t, x) : x.map(() => 0);
  const [jet, coarse] = [STEP, 2 * STEP].map((step) => {
    const h = x.map((entry, i) => entry + step * lengths[i] - entry || step * lengths[i]);
    const out = new Float64Array(layout.width);
    stencil.addDifferences(terminal, start, x, h, out);
    return Array.from(out);
  });
  const errors = jet.map((entry, k) => Math.abs(entry - coarse[k]));
  const overwrite = (field: 'dg' | 'd2g', first: number, indices: Int32Array): void => {
    if (!problem[field]) return;
    const given = new Float64Array(field === 'dg' ? d : d * d);
    readTerminalDerivative(model, field, x, given);
    indices.forEach((index, k) => ([jet[first + k], errors[first + k]] = [given[index], 0]));
  };
  overwrite('dg', layout.gradientStart, layout.gradient);
  overwrite(
    'd2g',
    layout.hessianStart,
    layout.rows.map((i, k) => i * d + layout.columns[k]),
  );
  return {
    value: jet[VALUE],
    standardError: 0,
    interval: [jet[VALUE], jet[VALUE]],
    status: settings.method === 'nested' ? 'fixed' : 'converged',
    warnings: [],
    ...derivativeFields(layout, jet, errors),
    levels: [],
    chosen: { method: settings.method },
  };
}

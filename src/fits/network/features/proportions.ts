import { clamp } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import type { Context } from '../../../paths/approximation/context.js';
import { Linearisation } from '../../../paths/equation/linearisation.js';
import type { Outline } from '../../setup/outline.js';
import { fitOver } from './frame.js';

/** The start is scaled by these to see whether the process scales with it. */
const DILATIONS = [1, 0.2, 5];

/**
 * The outline, marked as proportional if the process that g suggests is. That finds prices that are written as plain
 * functions, and wealth whose noise is all in the control.
 */
export function withProportions(context: Context, outline: Outline): Outline {
  const { model, starts, horizon } = context;
  const [start] = starts;
  if (outline.proportional || starts.some(({ x }) => x.includes(0))) return outline;
  const relative = { ...outline, proportional: true, spread: outline.spread.map(() => 1) };
  const linearisation = new Linearisation(
    context,
    fitOver(
      context,
      relative,
      outline.points.map(({ x }) => x),
    ),
  );
  const ratesAt = (dilation: number): number[] => {
    const x = Float64Array.from(start.x, (entry) => dilation * entry);
    linearisation.moveTo(start, x);
    const { drift, diffusion } = linearisation.operator;
    return [
      ...x.map((entry, i) => (horizon * drift[i]) / entry),
      ...x.map((entry, i) => (horizon * diffusion[i]) / entry ** 2),
    ];
  };
  const [rates, ...others] = DILATIONS.map((dilation) => attempt(() => ratesAt(dilation), [NaN]));
  const halfVariances = rates.slice(model.d);
  const scales = others.every((other) =>
    rates.every((rate, k) => Math.abs(other[k] - rate) <= 0.01 * Math.abs(rate) + 1e-6),
  );
  if (!scales || !halfVariances.every((half) => half > 0)) return outline;
  return { ...relative, spread: halfVariances.map((half) => clamp(Math.sqrt(2 * half), 1e-3, 1)) };
}

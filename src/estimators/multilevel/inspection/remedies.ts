import { spaced } from '../../../core/arrays.js';
import { VALUE } from '../../../core/model/layout.js';
import { equationsOf, isConstrained, type Model } from '../../../core/model/model.js';
import { takesEulerSteps } from '../../../diffusions/select.js';
import type { Remedy } from '../plan.js';
import type { PilotData } from './pilot-data.js';

/** Below this dimension, a returned array costs little beside the rest of a step. */
const DEAR_ARRAYS = 3;
/** f is affine in its jet if its second difference is below this part of its values. */
const AFFINE = 1e-9;

/** Whether f has a second difference on the way from a mild jet to three times that. */
function isNonLinear({ inspection, layout, visits, driver }: PilotData): boolean {
  const size = inspection.scales.magnitude || 1;
  const lengths = layout.lengths(inspection.process.spread);
  return spaced(visits, 4).some(({ t, x }) => {
    const [a, b, c] = [-1, 1, 3].map((times) =>
      driver(
        t,
        x,
        Float64Array.from(lengths, (length, k) => (times * size) / (k === VALUE ? 1 : length)),
      ),
    );
    return !(Math.abs(a - 2 * b + c) <= AFFINE * (Math.abs(a) + Math.abs(c)));
  });
}

/** The changes that could help this problem. `original` is the model as the user gave it. */
export function remediesOf(original: Model, each: PilotData[]): Remedy[] {
  const { d, problem } = original;
  const returnsArrays = (own: Model): boolean =>
    takesEulerSteps(own) && [own.problem.mu, own.problem.sigma].some((half) => typeof half === 'function');
  // A right to stop, an event or a corner makes u rough, however smooth the data are.
  const isRough = ({ inspection: { scales, equation, constraints } }: PilotData): boolean =>
    scales.spikes.some((height) => height > 0) || (!equation.smooth && constraints?.onlyJumps !== false);
  const applies: Record<Remedy, boolean> = {
    into: d >= DEAR_ARRAYS && equationsOf(original).some(returnsArrays),
    uses:
      d > 1 &&
      each.some(
        ({ inspection, model }) => inspection.equation.reads.hessian === 'all' && !model.hint.hessian,
      ),
    approximation: !isConstrained(original) && !problem.approximation,
    smoothing: each.some(isRough),
    clamping: each.some(isNonLinear),
    linearTerms: each.some(({ layout }) => layout.fan > 1),
  };
  return (Object.keys(applies) as Remedy[]).filter((remedy) => applies[remedy]);
}

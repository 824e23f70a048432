import { range, spaced } from '../core/arrays.js';
import { inferReads, type PathPoint } from '../core/calling/infer-reads.js';
import type { Meter } from '../core/calling/meter.js';
import type { Reads } from '../core/model/layout.js';
import type { Model } from '../core/model/model.js';
import type { Assumption } from '../core/signals.js';

/** The hint, as far as it goes. For the rest, what f is seen to read, or all of a part on which that proved wrong. */
export function readsFor(model: Model, visits: PathPoint[], broken: Assumption[], meter: Meter): Reads {
  const gradient = model.hint.gradient ?? (broken.includes('gradient') ? 'all' : undefined);
  const hessian = model.hint.hessian ?? (broken.includes('hessian') ? 'all' : undefined);
  const { equation } = model;
  if (gradient && hessian && !equation) return { gradient, hessian };
  const seen = inferReads(model, spaced(visits, 8), meter);
  const values =
    equation && broken.includes('values')
      ? [...new Set([equation.index, ...range(equation.count)])]
      : seen.values;
  return { gradient: gradient ?? seen.gradient, hessian: hessian ?? seen.hessian, ...(values && { values }) };
}

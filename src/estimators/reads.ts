import { spaced } from '../core/arrays.js';
import { inferReads, type Site } from '../core/infer-reads.js';
import type { Reads } from '../core/layout.js';
import type { Meter } from '../core/meter.js';
import type { Model } from '../core/model.js';
import type { Assumption } from '../core/signals.js';

/** The hint if there is one. Otherwise what f is seen to read, with all of any part on which that proved wrong. */
export function readsFor(model: Model, sites: Site[], broken: Assumption[], meter: Meter): Reads {
  if (model.hint) return model.hint;
  const seen = inferReads(model, spaced(sites, 8), meter);
  return {
    gradient: broken.includes('gradient') ? 'all' : seen.gradient,
    hessian: broken.includes('hessian') ? 'all' : seen.hessian,
  };
}

import { domainAt } from '../../core/model/space/enclosure.js';
import type { Data, Place } from '../../core/model/functions.js';
import type { Jet } from '../../core/model/jet.js';
import type { Model } from '../../core/model/model.js';

/** Writes to a jet the value of a wall's data or of a payoff, and its gradient. They are called inside the domain alone. */
export function differenceData(
  data: Data,
  model: Model,
  { t, x }: Place,
  steps: Float64Array,
  jet: Jet,
): void {
  const clock = { t };
  const domain = domainAt(model, clock);
  const y = domain?.project(x.slice()) ?? x.slice();
  jet.value = data(clock, y);
  for (let i = 0; i < y.length; i++) {
    const entry = y[i];
    y[i] += steps[i];
    if (domain?.contains(y) === false) y[i] = entry - steps[i];
    jet.gradient[i] = domain?.contains(y) === false ? 0 : (data(clock, y) - jet.value) / (y[i] - entry);
    y[i] = entry;
  }
}

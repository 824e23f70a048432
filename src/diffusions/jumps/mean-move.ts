import type { Place } from '../../core/model/functions.js';
import type { JumpLaw } from '../../core/model/jump-laws.js';
import type { StratifiedDraws } from '../../core/sampling/draws.js';

/** A jump's mean move from a place, over one new set of draws. */
export function meanMoveOf(
  { to }: JumpLaw,
  from: Place,
  draws: StratifiedDraws,
  count: number,
  periodised = false,
): Float64Array {
  const { x } = from;
  const landing = x.slice();
  const mean = new Float64Array(x.length);
  draws.open(count, periodised);
  for (let n = 0; n < count; n++) {
    to(from, x, landing, draws.moveTo(n));
    for (let i = 0; i < x.length; i++) mean[i] += (draws.weight * (landing[i] - x[i])) / count;
  }
  return mean;
}

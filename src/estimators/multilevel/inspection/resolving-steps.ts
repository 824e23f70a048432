import { quantile, range, rootMeanSquare } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { nthStart, type Start } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { SECOND } from '../../../core/work.js';
import type { Diffusion } from '../../../diffusions/stepping/diffusion.js';
import type { PilotSampler } from '../../../diffusions/stepping/pilot-sampler.js';

// Two Euler grids can agree because both are too coarse, as when a coefficient acts only during their first step and is 0 at its
// start. The strong error from halving the step then rises before it falls. So it is read on grids far finer than a run would start on.

const PAIRS = 9;
/** The finest grid has this many `steps`, or as many as this `work` pays for. Shorter spells are bursts, which a scan finds. */
const FINEST = { steps: 512, work: 0.01 * SECOND };
/** An error has risen if its median is this many `times` the RMS on each of some `earlier` grids, and above this `part` of a coordinate's travel. */
const RISE = { times: 1.5, earlier: 3, part: 1e-6 };

/** The steps from which on the strong error only falls, or 0 if it always does. */
export function resolvingStepsOf(
  pilot: PilotSampler,
  { cost }: Diffusion,
  random: Random,
  starts: Start[],
): number {
  const most = Math.min(FINEST.steps, FINEST.work / (4 * PAIRS * (cost.draw + cost.point)));
  const errors: number[][] = [];
  let resolving = 0;
  for (let steps = 1; 2 * steps <= most; steps *= 2) {
    const pairs = range(PAIRS).flatMap((pair) => {
      const start = nthStart(starts, pair);
      const endOn = (merged: number): Float64Array => {
        random.seed(4, pair);
        return pilot.reach(start, 1, (2 * steps) / merged, merged);
      };
      return attempt(() => [{ start: start.x, coarse: endOn(2), fine: endOn(1) }], []);
    });
    // The grid just before may have met the spell on a few paths, so it is left out.
    const earlier = errors.slice(-1 - RISE.earlier, -1);
    const own = starts[0].x.map((_, i) => {
      const gaps = pairs.map(({ coarse, fine }) => Math.abs(coarse[i] - fine[i]));
      const travel = rootMeanSquare(
        pairs.map(({ start, fine }) => Math.abs(fine[i] - start[i]) + RISE.part * Math.abs(start[i])),
      );
      const usual = Math.max(RISE.part * travel, ...earlier.map((error) => RISE.times * error[i]));
      if (earlier.length > 0 && quantile(gaps, 0.5) > usual) resolving = 2 * steps;
      return pairs.length < PAIRS ? Infinity : rootMeanSquare(gaps);
    });
    errors.push(own);
  }
  return resolving;
}

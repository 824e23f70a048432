import { assumedRest } from '../../error/sequence.js';
import { readingOf, upperOf } from '../../paths/pilot/ensemble.js';
import type { Pilot } from '../../paths/pilot/ensemble.js';
import type { UnsampledTerms } from '../../paths/pilot/unsampled.js';
import type { OwnBounds } from '../kind.js';
import type { GridFit } from './form.js';

// A grid bounds its own remainder, by taking its last change for its error. Two grids can be wrong alike, so paths check that.

/** The defect correction is clear of its noise at this many standard errors, and rounding below this part of the size of u. */
const SEEN = { errors: 3, rounding: 1e-6 };
/** A grid whose defect correction is this many times its last change is wrong in a way that finer cells do not mend. */
const MOST_EXCESS = 10;
/**
 * Samples that are usually this many `times` the change show detail that neither grid has. That leaves a remainder of about this
 * `part` of what the a posteriori estimate finds for their size.
 */
const UNRESOLVED = { times: 8, part: 0.3 };

/** The data jump if the largest change is this part of the `size` of u, and has not fallen below this part of the one `before`. */
const JUMP = { size: 0.02, before: 0.75 };
/** No stage refines by less than this ratio of the cells. */
const FIRST_ORDER = 0.7;

/** What paths do not sample of a grid's error. The bias is infinite if they contradict it. */
export function gridTerms(
  { changes, frame, knots }: GridFit,
  before: GridFit,
  { walker, paths, correction, remainderOutlier }: Pilot,
): UnsampledTerms {
  const { mean, error } = readingOf(paths, (path) => path.correction);
  const excess = Math.max(
    1,
    (Math.abs(mean) - SEEN.errors * error) / (changes.near + SEEN.rounding * frame.size),
  );
  if (excess >= MOST_EXCESS) return { bias: Infinity, outlier: 0 };
  const isUnresolved =
    correction > Math.min(changes.largest, UNRESOLVED.times * Math.max(changes.near, changes.usual));
  const remainder = changes.remainder * excess ** 2 + (isUnresolved ? UNRESOLVED.part * remainderOutlier : 0);
  // Where σ jumps, the residual is narrower than a step, and paths can miss all of the error. That also depends on where the jump
  // falls in its cell, so two grids can agree by chance, and the change before counts too, as at first order.
  const change = Math.max(changes.near, before.changes.near / 2);
  const atNoiseJumps = upperOf(readingOf(paths, (path) => path.atNoiseJumps));
  // Behind a jump in the data, an f of D²u picks its noise on a scale below any cell. That loses at first order, alike on both grids.
  const hasJump = changes.largest > Math.max(JUMP.size * frame.size, JUMP.before * before.changes.largest);
  const picksNoise =
    walker.linearisation.context.layout.rows.length > 0 && changes.remainder > SEEN.rounding * changes.near;
  const ratio = before.knots[0].length / knots[0].length;
  const inLayer =
    hasJump && picksNoise
      ? assumedRest(Math.min(ratio, FIRST_ORDER)) * Math.max(changes.near, ratio * before.changes.near)
      : 0;
  return {
    bias: remainder + changes.layers + inLayer + (atNoiseJumps > 0 ? atNoiseJumps + change : 0),
    outlier: 0,
  };
}

/** Time steps get only this part of the correction wrong, and the correction is as a rule less than the last change. */
const STEP_PART = 0.4;
/** A grid errs most in a few cells, which random points may miss. Its RMS error is at least about this part of its last change. */
const RMS_PART = 0.2;

export const ownBoundsOf = ({ changes, level, towards }: GridFit): OwnBounds => ({
  nearStarts: changes.near,
  largest: changes.largest,
  stepBiasFor: (correction) => STEP_PART * Math.max(changes.usual, correction),
  leastRms: RMS_PART * changes.usual,
  level,
  coversNeighbours: towards?.reach ?? false,
});

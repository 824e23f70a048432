import { listOf, meanAndSpread } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { cellsLeft, pathsFor } from '../../paths/walking/path-grid.js';
import type { Walker } from '../../paths/walking/walker.js';
import type { OwnBounds } from '../kind.js';
import type { GridFit } from './form.js';

// A grid bounds its own remainder, by taking its last change for its error. Two grids can be wrong alike, so paths check that.

const PATHS = 48;
/** The defect correction is clear of its noise at this many standard errors, and rounding below this part of the size of u. */
const SEEN = { errors: 3, rounding: 1e-6 };
/** A grid whose defect correction is this many times its last change is wrong in a way that finer cells do not mend. */
const MOST_EXCESS = 10;
/**
 * Samples that are usually this many `times` the change show detail that neither grid has. That leaves a remainder of about this
 * `part` of what the a posteriori estimate finds for their size.
 */
const UNRESOLVED = { times: 8, part: 0.3 };

/** What paths do not sample of a grid's error. Infinite if they contradict it. */
export function gridBias(
  walker: Walker,
  { changes, frame }: GridFit,
  { correction, remainderOutlier }: { correction: number; remainderOutlier: number },
  cells: number,
  random: Random,
): number {
  const { context } = walker.linearisation;
  const samples = listOf(pathsFor(PATHS, cells), (path) => {
    const { t, x } = nthStart(context.starts, path);
    const left = cellsLeft(context, { t }, cells);
    return attempt(() => walker.correctionFrom({ t, x: Float64Array.from(x) }, left, random), NaN);
  });
  const [centre, deviation] = meanAndSpread(finiteOnly(samples));
  const seen = Math.abs(centre) - (SEEN.errors * deviation) / Math.sqrt(samples.length);
  const excess = Math.max(1, seen / (changes.near + SEEN.rounding * frame.size));
  if (excess >= MOST_EXCESS) return Infinity;
  const isUnresolved =
    correction > Math.min(changes.largest, UNRESOLVED.times * Math.max(changes.near, changes.usual));
  const remainder = changes.remainder * excess ** 2;
  return remainder + changes.layers + (isUnresolved ? UNRESOLVED.part * remainderOutlier : 0);
}

/** Time steps get only this part of the correction wrong, and the correction is less than the last change. */
const STEP_PART = 0.4;
/** A grid errs most in a few cells, which random points may miss. Its RMS error is at least about this part of its last change. */
const RMS_PART = 0.2;

export const ownBoundsOf = ({ changes, level, towards }: GridFit): OwnBounds => ({
  nearStarts: changes.near,
  largest: changes.largest,
  stepBias: STEP_PART * changes.usual,
  leastRms: RMS_PART * changes.usual,
  level,
  coversNeighbours: towards?.reach ?? false,
});

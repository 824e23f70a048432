import { listOf, meanAndSpread } from '../../../core/arrays.js';
import { attempt, finiteOnly } from '../../../core/calling/guarded-calls.js';
import { nthStart } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import type { LatticeFit } from '../../lattice/form.js';
import { cellsLeft, pathsFor } from '../../walking/path-grid.js';
import type { Walker } from '../../walking/walker.js';

// A lattice bounds its own remainder, by taking its last change for its error. Two lattices can be wrong alike, so paths check that.

const PATHS = 48;
/** The first correction is clear of its noise at this many standard errors, and rounding below this part of the size of u. */
const SEEN = { errors: 3, rounding: 1e-6 };
/** A lattice whose first correction is this many times its last change is wrong in a way that finer cells do not mend. */
const MOST_EXCESS = 10;
/**
 * Samples that are usually this many `times` the change show detail that neither lattice has. That leaves a remainder of about this
 * `part` of what the appraisal finds for their size.
 */
const UNRESOLVED = { times: 8, part: 0.3 };

/** What paths do not sample of a lattice's error. Infinite if they contradict it. */
export function latticeBias(
  walker: Walker,
  { changes, frame }: LatticeFit,
  { correction, remainderJump }: { correction: number; remainderJump: number },
  cells: number,
  random: Random,
): number {
  const { subject } = walker.linearisation;
  const samples = listOf(pathsFor(PATHS, cells), (path) => {
    const { t, x } = nthStart(subject.starts, path);
    const left = cellsLeft(subject, { t }, cells);
    return attempt(() => walker.correctionFrom({ t, x: Float64Array.from(x) }, left, random), NaN);
  });
  const [centre, deviation] = meanAndSpread(finiteOnly(samples));
  const seen = Math.abs(centre) - (SEEN.errors * deviation) / Math.sqrt(samples.length);
  const excess = Math.max(1, seen / (changes.near + SEEN.rounding * frame.size));
  if (excess >= MOST_EXCESS) return Infinity;
  const isUnresolved =
    correction > Math.min(changes.largest, UNRESOLVED.times * Math.max(changes.near, changes.usual));
  const remainder = changes.remainder * excess ** 2;
  return remainder + changes.layers + (isUnresolved ? UNRESOLVED.part * remainderJump : 0);
}

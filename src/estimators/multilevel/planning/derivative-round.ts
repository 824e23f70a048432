import { indexOfLargest } from '../../../core/arrays.js';
import { SECOND } from '../../../core/work.js';
import type { SchemeResult } from '../error/convergence.js';
import { emptyHierarchy, Hierarchy, TRUSTED_ROUNDS } from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import { keyOf } from '../scheme.js';
import { workOf } from './allocation.js';
import { roundOf, type Round } from './scheme-selection.js';

/** The least work for the derivatives, which matters when the value takes almost none. */
const LEAST_WORK = 0.1 * SECOND;

/** Samples under a scheme that has lost the lead are dropped once the leader has this many times their work. */
const OUTDATED_WORK = 4;
/** While nothing bounds their error, the derivatives may take this many times their allowance. */
const UNBOUNDED_ALLOWANCE = 20;

/**
 * The next round for the derivatives, if one is due. They have a hierarchy of their own, under the winning scheme.
 * It gets about as much work as the value, or less if that meets the tolerance in the units of u.
 */
export function derivativeRound(
  inspection: Inspection,
  current: Hierarchy | null,
  { hierarchy: winner, checks }: SchemeResult,
  finishing: boolean,
): Round | null {
  const { job, state } = winner;
  if (!job.settings.gradient && !job.settings.hessian) return null;
  const outdated = !current || keyOf(current.state) !== keyOf(state);
  const hierarchy =
    !current ||
    (outdated &&
      (finishing ||
        current.state.failed ||
        (state.learned && !current.state.learned) ||
        winner.work > OUTDATED_WORK * current.work))
      ? new Hierarchy(emptyHierarchy(state.scheme, 'derivatives', state.learned), inspection, job)
      : current;
  const { rounds, failed } = hierarchy.state;
  const ratios = checks.map(({ tolerance }, point) =>
    rounds > 0 ? hierarchy.statistics(point).halfWidth / tolerance || 0 : Infinity,
  );
  const worst = indexOfLargest(ratios);
  if (failed || (ratios[worst] <= 1 && rounds >= TRUSTED_ROUNDS)) return null;

  const round = roundOf(hierarchy, worst);
  const allowance =
    Math.max(winner.work, LEAST_WORK * checks.length) *
    (ratios[worst] === Infinity ? UNBOUNDED_ALLOWANCE : 1);
  const due = finishing
    ? rounds < TRUSTED_ROUNDS || hierarchy.work < allowance
    : hierarchy.work + workOf(hierarchy, round.requests) < winner.work / 2;
  return due ? round : null;
}

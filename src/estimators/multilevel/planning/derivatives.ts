import { indexOfLargest } from '../../../core/arrays.js';
import { SECOND } from '../../../core/work.js';
import { nextOf } from '../../../schedule/portfolio.js';
import type { SchemeResult } from '../error/convergence.js';
import { emptyHierarchy, Hierarchy, TRUSTED_ROUNDS } from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import { keyOf } from '../scheme.js';
import { workOf } from './allocation.js';
import { roundOf, type Round } from './round.js';

/** The least work for the derivatives, which matters when the value takes almost none. */
const LEAST_WORK = 0.5 * SECOND;
/** Samples under a scheme that has lost the lead are dropped once the leader has this many times their work. */
const OUTDATED_WORK = 4;
/** While nothing bounds their error, the derivatives may take this many times their allowance. */
const UNBOUNDED_ALLOWANCE = 20;

/** No term is opened after this part of the allowance, since its first few samples would be most of the error. */
const LAST_OPENING = 0.5;

/** The derivatives have a hierarchy of their own, under the scheme that leads for the value. */
function hierarchyFor(
  inspection: Inspection,
  current: Hierarchy | null,
  winner: Hierarchy,
  finishing: boolean,
): Hierarchy {
  const { state, job } = winner;
  const isKept =
    current &&
    (keyOf(current.state) === keyOf(state) ||
      !(
        finishing ||
        current.state.failed ||
        (state.learned && !current.state.learned) ||
        winner.work > OUTDATED_WORK * current.work
      ));
  return isKept
    ? current
    : new Hierarchy(emptyHierarchy(state.scheme, 'derivatives', state.learned), inspection, job);
}

/**
 * The next round for the derivatives, if one is due. While the value runs, they are second to it in a portfolio. They end with
 * about as much work as it had, or less if that meets the tolerance in the units of u.
 */
export function derivativeRound(
  inspection: Inspection,
  current: Hierarchy | null,
  { hierarchy: winner, checks }: SchemeResult,
  finishing: boolean,
): Round | null {
  const { gradient, hessian } = winner.job.settings;
  if (!gradient && !hessian) return null;
  const hierarchy = hierarchyFor(inspection, current, winner, finishing);
  const { rounds, failed } = hierarchy.state;
  const ratios = checks.map(({ tolerance }, point) =>
    rounds > 0 ? hierarchy.statistics(point).halfWidth / tolerance || 0 : Infinity,
  );
  const worst = indexOfLargest(ratios);
  if (failed || (ratios[worst] <= 1 && rounds >= TRUSTED_ROUNDS)) return null;

  const round = roundOf(hierarchy, worst);
  if (finishing) {
    const allowance =
      Math.max(winner.work, LEAST_WORK * checks.length) *
      (ratios[worst] === Infinity ? UNBOUNDED_ALLOWANCE : 1);
    if (rounds < TRUSTED_ROUNDS || hierarchy.work < LAST_OPENING * allowance) return round;
    const requests = round.requests.filter((request) => hierarchy.termAt(request));
    return hierarchy.work < allowance && requests.length > 0 ? { hierarchy, requests } : null;
  }
  return nextOf([
    { round: null, work: winner.work, stake: 0, prediction: Infinity },
    { round, work: hierarchy.work, stake: workOf(hierarchy, round.requests), prediction: Infinity },
  ]).round;
}

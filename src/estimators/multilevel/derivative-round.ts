import { indexOfLargest } from '../../core/arrays.js';
import { SECOND } from '../estimator.js';
import { emptyLadder, Ladder } from './ladder.js';
import { roundOf, SETTLED, type Round } from './race.js';
import { workOf } from './rounds.js';
import type { Standing } from './verdict.js';

/** The least work for the derivatives, which matters when the value takes almost none. */
const LEAST_WORK = 0.1 * SECOND;

/**
 * The next round for the derivatives, if one is due. They have a ladder of their own, under the winning scheme.
 * It gets about as much work as the value, or less if that meets the tolerance in the units of u.
 */
export function derivativeRound(
  current: Ladder | null,
  { ladder: winner, verdicts }: Standing,
  finishing: boolean,
): Round | null {
  const { job, blueprint, state } = winner;
  if (!job.settings.gradient && !job.settings.hessian) return null;
  const outdated = JSON.stringify(current?.state.scheme) !== JSON.stringify(state.scheme);
  const ladder =
    !current || (outdated && (finishing || current.state.retired || winner.work > 4 * current.work))
      ? new Ladder(emptyLadder(state.scheme, 'derivatives'), blueprint.survey, job)
      : current;
  const { rounds, retired } = ladder.state;
  const ratios = verdicts.map(({ tolerance }, point) =>
    rounds > 0 ? ladder.read(point).halfWidth / tolerance || 0 : Infinity,
  );
  const worst = indexOfLargest(ratios);
  if (retired || (ratios[worst] <= 1 && rounds >= SETTLED)) return null;

  const round = roundOf(ladder, worst);
  const allowance =
    Math.max(winner.work, LEAST_WORK * verdicts.length) * (ratios[worst] === Infinity ? 20 : 1);
  const due = finishing
    ? rounds < SETTLED || ladder.work < allowance
    : ladder.work + workOf(ladder, round.orders) < winner.work / 2;
  return due ? round : null;
}

import { sum } from '../core/arrays.js';
import { SECOND } from '../core/work.js';

// An algorithm portfolio, which decides who gets the next work. Each candidate runs in rounds and predicts its work to the goal.
// The least prediction leads, and the others keep a geometric share of its work, as in successive halving. Portfolios nest.
// `prediction.ts` has the models that candidates predict by. All work is counted and never timed, so a seed fixes the schedule.

export interface Candidate {
  /** All that it has had. */
  work: number;
  /** The work that it still needs to reach the goal. */
  prediction: number;
  /** The least further work from which anything is learned of it. */
  stake: number;
}

/** Each rank gets this part of the share of the one above, so that all of them together get no more than the leader. */
const RANK_DECAY = 0.5;
/** No rank gets less, so that one unlucky round does not bar a candidate for good. */
const LEAST_SHARE = 0.03;
/** A first round takes a small part of this. So after it, predictions that rest on samples seldom change places. */
export const SHORT_TRIAL = 0.1 * SECOND;

/** The ratio of two errors at equal work, given the work that each needs. Errors fall as 1/√work. */
const closeness = (least: number, own: number): number => (own === least ? 1 : Math.sqrt(least / own));

/** The least prediction first. Equal ones keep their order. */
export const ranked = <Own extends Pick<Candidate, 'prediction'>>(candidates: Own[]): Own[] =>
  [...candidates].sort((a, b) => a.prediction - b.prediction || 0);

/** Who runs the next round. Once the leader has had the `trial` work, the others' shares of its work fall as 1/√work. */
export function nextOf<Own extends Candidate>(candidates: Own[], trial = Infinity): Own {
  const [leader, ...others] = ranked(candidates);
  const allowance = leader.work > trial ? Math.sqrt(trial * leader.work) : leader.work;
  const isOwed = ({ work, prediction, stake }: Own, k: number): boolean => {
    const share = RANK_DECAY ** (k + 1) * closeness(leader.prediction, prediction);
    return stake < leader.prediction && work + stake < Math.max(LEAST_SHARE, share) * allowance;
  };
  return others.find(isOwed) ?? leader;
}

/** A portfolio as one candidate of another. It runs the round of its own next candidate, and predicts what its leader does. */
export const asOne = <Own extends Candidate>(candidates: Own[], trial?: number): Own => ({
  ...nextOf(candidates, trial),
  work: sum(candidates.map(({ work }) => work)),
  prediction: Math.min(...candidates.map(({ prediction }) => prediction)),
});

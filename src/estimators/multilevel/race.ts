import { sum } from '../../core/arrays.js';
import { SECOND } from '../estimator.js';
import type { Ladder } from './ladder.js';
import { firstRound, nextRound, projectedError, workOf, type Order } from './rounds.js';

/** Past this much work on the leader, the share that goes to its rivals falls as 1/√work. */
const PILOT = 0.1 * SECOND;

/** Rounds before a ladder's own interval is believed. */
export const SETTLED = 3;

export interface Round {
  ladder: Ladder;
  orders: Order[];
}

export const roundOf = (ladder: Ladder, point: number): Round => ({
  ladder,
  orders: ladder.state.rounds === 0 ? firstRound(ladder) : nextRound(ladder, ladder.read(point)),
});

const kindOf = ({ state: { scheme } }: Ladder): string => scheme.controlVariate + scheme.derivatives;

const workAfter = ({ ladder, orders }: Round): number => ladder.work + workOf(ladder, orders);

const worstProjection = (ladder: Ladder, work: number): number =>
  ladder.job.starts.reduce(
    (worst, _, point) => Math.max(worst, projectedError(ladder, ladder.read(point), work)),
    0,
  );

/**
 * The pilot: a race among the schemes, in which no sample is wasted on the winner. The scheme with the least
 * projected error leads. Each rival gets a share of the leader's work, which is smaller the worse it looks.
 * `focusOf` gives the point for which a ladder's next round is planned.
 */
export function raceRound(ladders: Ladder[], focusOf: (ladder: Ladder) => number): Round {
  const next = (ladder: Ladder): Round => roundOf(ladder, focusOf(ladder));
  const pointCount = ladders[0].job.starts.length;
  const most = Math.max(...ladders.map((ladder) => ladder.work));
  const ranked = ladders
    .filter((ladder) => ladder.state.rounds > 0)
    // A ladder with little work behind it has not yet met its tails or its deeper levels.
    .map((ladder) => ({
      ladder,
      score: worstProjection(ladder, 4 * most) * (most / ladder.work) ** 0.1,
    }))
    .sort((a, b) => a.score - b.score || 0);
  if (ranked.length === 0 || ranked[0].score === Infinity) {
    const rounds = ladders.map(next);
    const first =
      ranked.length === 0 && rounds.find((round) => workAfter(round) < 0.02 * SECOND * pointCount);
    // With no bound anywhere, a scheme not yet tried is a better bet than more of the same.
    const price = (round: Round): number => workAfter(round) * (round.ladder.state.rounds > 0 ? 5 : 1);
    return first || rounds.reduce((a, b) => (price(b) < price(a) ? b : a));
  }

  const [{ ladder: leader, score: best }, ...rivals] = ranked;
  if (leader.state.rounds < SETTLED) return next(leader);
  const allowance = leader.work * Math.min(1, Math.sqrt(PILOT / leader.work));
  const untried = ladders.filter((ladder) => ladder.state.rounds === 0).map(next);
  // A new kind of scheme can be better by orders of magnitude, and other counts only by a little.
  const isNewKind = ({ ladder }: Round): boolean =>
    ranked.every((other) => kindOf(other.ladder) !== kindOf(ladder));
  const total = sum(ranked.map(({ ladder }) => ladder.work));
  const affordable = untried.find(
    (round) => workAfter(round) <= Math.max(allowance, isNewKind(round) ? 0.8 * total : 0.1 * leader.work),
  );
  if (affordable) return affordable;
  for (const [rank, { ladder, score }] of rivals.entries()) {
    const share = Math.max(0.03, 0.6 ** (rank + 1) * (best / score || 0));
    if (ladder.work < share * allowance) return next(ladder);
  }
  return next(leader);
}

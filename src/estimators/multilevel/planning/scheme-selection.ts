import { clamp, sum } from '../../../core/arrays.js';
import { SECOND } from '../../../core/work.js';
import { workLeftOf, type SchemeResult } from '../error/convergence.js';
import { totalWork, TRUSTED_ROUNDS, type Hierarchy } from '../error/hierarchy.js';
import { firstRound, nextRound, projectedError, workOf, type SampleRequest } from './allocation.js';

export interface Round {
  hierarchy: Hierarchy;
  requests: SampleRequest[];
}

export const roundOf = (hierarchy: Hierarchy, point: number): Round => ({
  hierarchy,
  requests:
    hierarchy.state.rounds === 0 ? firstRound(hierarchy) : nextRound(hierarchy, hierarchy.statistics(point)),
});

const kindOf = ({ state: { scheme } }: Hierarchy): string => scheme.controlVariate + scheme.derivatives;

const workAfter = ({ hierarchy, requests }: Round): number => hierarchy.work + workOf(hierarchy, requests);

const worstProjection = (hierarchy: Hierarchy, work: number): number =>
  hierarchy.job.starts.reduce(
    (worst, _, point) => Math.max(worst, projectedError(hierarchy, hierarchy.statistics(point), work)),
    0,
  );

/** Schemes are ranked by their error at this multiple of the most work so far, where noise counts for less than now. */
export const LOOKAHEAD = 4;
/**
 * A scheme with less work behind it has not met its tails or deeper levels: its error is raised by this power of
 * the gap.
 */
const INEXPERIENCE = 0.1;
/** The likeliest scheme starts, unless its first round takes longer than this. Then the cheapest does. */
const QUICK_START = 0.02 * SECOND;
/**
 * With no bound anywhere, a scheme not yet tried is a better bet than more of the same, at up to this many times
 * the work.
 */
const RETRY_PRICE = 5;
/** Past this much work on the leader, the allowance of its rivals falls as 1/√work. */
const PILOT = 0.1 * SECOND;
/** A new kind of scheme can be better by orders of magnitude, so its first round may take this share of all work. */
const NEW_KIND_SHARE = 0.8;
/** Other inner counts can be better only by a little, so theirs may take this share of the leader's. */
const NEW_COUNTS_SHARE = 0.1;
/**
 * Each rank gets this part of the allowance of the rank above, which keeps the sum over all rivals near one
 * allowance.
 */
const RANK_DECAY = 0.6;
/** No rival gets less, so that one unlucky sample does not bar it for good. */
const LEAST_RIVAL_SHARE = 0.03;
/** Levels below this part of the first are rounding. */
const VANISHING = 1e-9;

/** Whether the driver has added nothing to the level that holds the data, at any point. */
function isLinear(hierarchy: Hierarchy): boolean {
  const first = hierarchy.design.dataLevel;
  return hierarchy.job.starts.every((_, point) => {
    const sizes = hierarchy.statistics(point).summaries.map(([{ size }]) => size);
    return sum(sizes.slice(first + 1)) <= VANISHING * sizes[first];
  });
}

/** The hierarchies that have samples, by the error to expect of each after the same work, least first. */
export function rankByProjection(hierarchies: Hierarchy[]): { hierarchy: Hierarchy; score: number }[] {
  const most = Math.max(...hierarchies.map((hierarchy) => hierarchy.work));
  return hierarchies
    .filter((hierarchy) => hierarchy.state.rounds > 0)
    .map((hierarchy) => ({
      hierarchy,
      score: worstProjection(hierarchy, LOOKAHEAD * most) * (most / hierarchy.work) ** INEXPERIENCE,
    }))
    .sort((a, b) => a.score - b.score || 0);
}

/**
 * Picks the scheme that gets the next round, so that no pilot sample is wasted on the winner. The scheme
 * with the least projected error leads. Each rival gets a share of the leader's work, which is smaller the worse
 * it looks. `focusOf` gives the point for which a hierarchy's next round is planned.
 */
export function selectRound(hierarchies: Hierarchy[], focusOf: (hierarchy: Hierarchy) => number): Round {
  const next = (hierarchy: Hierarchy): Round => roundOf(hierarchy, focusOf(hierarchy));
  const pointCount = hierarchies[0].job.starts.length;
  const ranked = rankByProjection(hierarchies);
  if (ranked.length === 0 || ranked[0].score === Infinity) {
    const rounds = hierarchies.map(next);
    const first = ranked.length === 0 && rounds.find((round) => workAfter(round) < QUICK_START * pointCount);
    const price = (round: Round): number =>
      workAfter(round) * (round.hierarchy.state.rounds > 0 ? RETRY_PRICE : 1);
    return first || rounds.reduce((a, b) => (price(b) < price(a) ? b : a));
  }

  const [{ hierarchy: leader, score: best }, ...rivals] = ranked;
  if (leader.state.rounds < TRUSTED_ROUNDS) return next(leader);
  // Schemes on one control variate differ only in their inner estimates. Where those hardly count, they are all one.
  const alike = (hierarchy: Hierarchy): boolean =>
    !hierarchy.state.learned && hierarchy.state.scheme.controlVariate === leader.state.scheme.controlVariate;
  const others = hierarchies.filter((hierarchy) => hierarchy === leader || !alike(hierarchy));
  if (others.length < hierarchies.length && isLinear(leader)) return selectRound(others, focusOf);
  const allowance = leader.work * Math.min(1, Math.sqrt(PILOT / leader.work));
  const untried = hierarchies.filter((hierarchy) => hierarchy.state.rounds === 0).map(next);
  const isNewKind = ({ hierarchy }: Round): boolean =>
    ranked.every((other) => kindOf(other.hierarchy) !== kindOf(hierarchy));
  const total = totalWork(ranked.map(({ hierarchy }) => hierarchy));
  const affordable = untried.find(
    (round) =>
      workAfter(round) <=
      Math.max(allowance, isNewKind(round) ? NEW_KIND_SHARE * total : NEW_COUNTS_SHARE * leader.work),
  );
  if (affordable) return affordable;
  for (const [rank, { hierarchy, score }] of rivals.entries()) {
    const share = Math.max(LEAST_RIVAL_SHARE, RANK_DECAY ** (rank + 1) * (best / score || 0));
    if (hierarchy.work < share * allowance) return next(hierarchy);
  }
  return next(leader);
}

/** A last round has this many times the work that seems to be left, and at least the `least` part of a whole one. */
const LAST_ROUND = { margin: 1.15, least: 0.2 };

/** A round that adds no term, cut down to about what the goal still needs. */
export function trimmed(round: Round, results: SchemeResult[]): Round {
  const { hierarchy, requests } = round;
  const result = results.find((own) => own.hierarchy === hierarchy);
  const opens = requests.some(
    (request) => !hierarchy.termAt(request) || request.base !== hierarchy.termAt(request)!.base,
  );
  if (!result || opens || hierarchy.state.rounds < TRUSTED_ROUNDS) return round;
  const part = clamp(
    (LAST_ROUND.margin * workLeftOf(result)) / workOf(hierarchy, requests),
    LAST_ROUND.least,
    1,
  );
  return part < 1
    ? {
        hierarchy,
        requests: requests.map((request) => ({ ...request, count: Math.ceil(part * request.count) })),
      }
    : round;
}

import { clamp } from '../../../core/arrays.js';
import type { Candidate } from '../../../schedule/portfolio.js';
import { HANDICAP, longestRun, relaxed, withNoBound } from '../../../schedule/prediction.js';
import { workLeftOf, type SchemeResult } from '../error/convergence.js';
import type { Hierarchy } from '../error/hierarchy.js';
import { firstRound, irreducibleErrorOf, projectedError, workOf } from './allocation.js';

/** A hierarchy as a candidate in a portfolio. */
export interface SamplingCandidate extends Candidate {
  hierarchy: Hierarchy;
  /** Whether its prediction rests on a bound. */
  isBounded: boolean;
}

/** Hierarchies are compared by their error at this multiple of the most work so far, where noise counts for less than now. */
export const LOOKAHEAD = 4;
/** One with less work behind it has not met its tails or deeper levels, so its error is raised by this power of the gap. */
const INEXPERIENCE = 0.1;

export const isBounded = (hierarchy: Hierarchy): boolean =>
  hierarchy.state.rounds > 0 &&
  hierarchy.job.starts.every((_, point) => hierarchy.statistics(point).halfWidth < Infinity);

/** The work that its present samples say is left. It is less if a better allocation or a further term would shorten that. */
function predictionOf(result: SchemeResult, most: number): number {
  const { hierarchy, checks } = result;
  const work = LOOKAHEAD * most;
  const shortfall = checks.reduce(
    (worst, { statistics, tolerance }) =>
      Math.max(worst, projectedError(hierarchy, statistics, work) / tolerance || 0),
    0,
  );
  const projected = work * (shortfall * (most / hierarchy.work) ** INEXPERIENCE) ** 2;
  const { statistics, tolerance } = checks[result.worst];
  const left = irreducibleErrorOf(hierarchy, statistics) < tolerance ? workLeftOf(result) : Infinity;
  // With a floor above the tolerance it never arrives, and its projection serves only to rank it.
  const prediction =
    left < Infinity ? Math.min(left, Math.max(projected, hierarchy.work)) : projected + longestRun(most);
  return clamp(prediction, 0, Number.MAX_VALUE);
}

/** Each hierarchy with its prediction. One that has been tried and shows no bound has a handicap against one that has not. */
export function samplingCandidates(hierarchies: Hierarchy[], results: SchemeResult[]): SamplingCandidate[] {
  const most = Math.max(...hierarchies.map(({ work }) => work));
  return hierarchies.map((hierarchy) => {
    const { work, state } = hierarchy;
    const result = isBounded(hierarchy) && results.find((own) => own.hierarchy === hierarchy);
    const stake = state.rounds === 0 ? workOf(hierarchy, firstRound(hierarchy)) : 0;
    const prediction = result ? predictionOf(result, most) : withNoBound(stake + HANDICAP * work);
    return { hierarchy, work, stake, prediction, isBounded: Boolean(result) };
  });
}

/** The same candidates for a goal that the best of those with a bound reaches within this work. */
export function withinReach(candidates: SamplingCandidate[], work: number): SamplingCandidate[] {
  const predictions = relaxed(
    candidates.map((own) => (own.isBounded ? own.prediction : Infinity)),
    work,
  );
  return candidates.map((own, k) => (own.isBounded ? { ...own, prediction: predictions[k] } : own));
}

import { sum } from '../../../core/arrays.js';
import type { Goal } from '../../../core/input/settings.js';
import { SECOND } from '../../../core/work.js';
import { errorTermsOf } from '../../../fits/index.js';
import type { Training, TrainingCandidate } from '../../../fits/training.js';
import { asOne, nextOf, ranked, SHORT_TRIAL } from '../../../schedule/portfolio.js';
import { HANDICAP, longestRun, withNoBound } from '../../../schedule/prediction.js';
import { toleranceFor, type SchemeResult } from '../error/convergence.js';
import { TRUSTED_ROUNDS, type Hierarchy } from '../error/hierarchy.js';
import { isBounded, samplingCandidates, withinReach, type SamplingCandidate } from './sampling-candidate.js';

// The portfolio of a value:
//
//   cheap schemes:  one hierarchy for each, with no fit
//   learning:       the trainers, the hierarchy of their best fit, and that of their newest

/** The likeliest scheme starts, unless its first round takes longer than this. Then the cheapest does. */
const QUICK_START = 0.02 * SECOND;
/** The cheap schemes have this work before any training, which is enough for most problems that they suit. */
const HEAD_START = 0.12 * SECOND;
/** A fit whose a posteriori error is below this part of the tolerance is expected to meet that in its first round. */
const NEAR_TOLERANCE = { ownBounds: 0.4, other: 0.1 };
/** Where one may stop at any time, the step bias and the dual bound take fine paths whatever the fit, so training gains less. */
const STOPPING_HANDICAP = 3;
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

/** Schemes of one family differ only in their inner estimates. */
const familyOf = ({ state: { scheme } }: Hierarchy): string =>
  scheme.tilted ? 'tilted' : scheme.controlVariate;
const kindOf = (hierarchy: Hierarchy): string => familyOf(hierarchy) + hierarchy.state.scheme.derivatives;

function cheapCandidate(all: SamplingCandidate[]): SamplingCandidate {
  const work = sum(all.map((own) => own.work));
  const [best] = ranked(all.filter((own) => own.isBounded));
  const tried = new Set(all.filter((own) => own.work > 0).map(({ hierarchy }) => kindOf(hierarchy)));
  // Where inner estimates hardly count, a family is all one.
  const same =
    best?.hierarchy.state.rounds >= TRUSTED_ROUNDS && isLinear(best.hierarchy) && familyOf(best.hierarchy);
  const distinct = all.filter((own) => own === best || familyOf(own.hierarchy) !== same);
  const predictionOf = ({ hierarchy, prediction, isBounded }: SamplingCandidate): number => {
    if (work === 0) return Math.max(prediction, withNoBound(QUICK_START * hierarchy.job.starts.length));
    if (isBounded || !best) return prediction;
    if (hierarchy.work > 0) return Infinity;
    // A new kind of scheme can be better by orders of magnitude, and other inner counts only by a little.
    return tried.has(kindOf(hierarchy)) ? HANDICAP * prediction : prediction;
  };
  const next = nextOf(
    withinReach(distinct, withNoBound(work)).map((own) => ({ ...own, prediction: predictionOf(own) })),
    best ? SHORT_TRIAL : Infinity,
  );
  // A further level can always come, so they are never taken to be worse than with no bound at all.
  const spent = best || work === 0 ? work : work + next.stake;
  const prediction = Math.min(best?.prediction ?? Infinity, HANDICAP * withNoBound(spent));
  return { ...next, work, prediction: spent < HEAD_START ? 0 : prediction };
}

/** What is known of a new fit before its first samples. */
function withPrior(candidate: SamplingCandidate, goal: Goal, isFirst: boolean): SamplingCandidate {
  const { design, state, job } = candidate.hierarchy;
  if (state.rounds > 0) return candidate;
  const { ownBounds } = design;
  const { fit, bias, correction } = state.learned!;
  const tolerance = toleranceFor(goal, ownBounds?.level ?? fit.frame.size, design.inspection.scales);
  const isNear =
    bias + (ownBounds?.nearStarts ?? correction) <
    NEAR_TOLERANCE[ownBounds ? 'ownBounds' : 'other'] * tolerance;
  if (isNear || design.onDates || errorTermsOf(fit).isAnalytic)
    return { ...candidate, prediction: candidate.stake };
  // Over many points any first round is dear, and a first bound should not wait for training to match it.
  return isFirst
    ? { ...candidate, prediction: candidate.prediction / Math.sqrt(job.starts.length) }
    : candidate;
}

export type ValueCandidate = SamplingCandidate | TrainingCandidate;

function learningCandidates(
  fits: SamplingCandidate[],
  training: Training | null,
  goal: Goal,
): ValueCandidate[] {
  const [best] = ranked(fits.filter((own) => own.isBounded));
  const sampling = fits.map((own) => withPrior(own, goal, !best));
  if (!training) return sampling;
  const trainers = training.candidate(
    best ? { fit: best.hierarchy.state.learned!.fit, prediction: best.prediction } : null,
  );
  if (best?.hierarchy.design.inspection.constraints?.dates === 'any')
    trainers.prediction *= STOPPING_HANDICAP;
  return trainers.isMidStage
    ? [{ ...trainers, prediction: Math.min(trainers.prediction, best?.prediction ?? Infinity) }]
    : [...sampling, trainers];
}

/** Who runs the next round of a value, with the least prediction of all. `training` is null if that cannot go on. */
export function valueCandidate(
  live: Hierarchy[],
  training: Training | null,
  results: SchemeResult[],
  goal: Goal,
  work: number,
): ValueCandidate {
  const exact = samplingCandidates(live, results);
  const isLearned = ({ hierarchy }: SamplingCandidate): boolean => hierarchy.state.learned !== null;
  // Only a bound on a fit can be weighed against more training.
  const all = exact.some((own) => isLearned(own) && own.isBounded)
    ? withinReach(exact, longestRun(work))
    : exact;
  const cheap = all.filter((own) => !isLearned(own));
  const learning = learningCandidates(all.filter(isLearned), training, goal);
  const isPlain = all.some(({ hierarchy }) => hierarchy.design.outdoesFits);
  for (const own of isPlain ? learning : []) if ('trainer' in own) own.prediction *= HANDICAP;
  return asOne<ValueCandidate>(
    [...(cheap.length > 0 ? [cheapCandidate(cheap)] : []), ...(learning.length > 0 ? [asOne(learning)] : [])],
    SHORT_TRIAL,
  );
}

/** Of some fits, the one that is worth keeping beside a newer one, if any. */
export function bestOf(learned: Hierarchy[], results: SchemeResult[]): Hierarchy[] {
  const bounded = learned.filter((hierarchy) => !hierarchy.state.failed && isBounded(hierarchy));
  // A finer grid is better, whatever a few samples say.
  const finest = bounded.findLast(({ design }) => design.ownBounds);
  const contenders = bounded.filter((hierarchy) => !hierarchy.design.ownBounds || hierarchy === finest);
  return ranked(samplingCandidates(contenders, results))
    .slice(0, 1)
    .map(({ hierarchy }) => hierarchy);
}

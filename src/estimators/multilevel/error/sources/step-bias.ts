import { clamp, indexOfLargest, range, sum } from '../../../../core/arrays.js';
import { assumedRest, POOLED, restAfter, restOf, type Decay } from '../../../../error/sequence.js';
import type { StepKind } from '../../sampling/design.js';
import { boundOf, shownCorrectionOf, type ErrorSource } from './source.js';
import { errorOf, largest, lowerMean, type Bias, type Summary } from './terms.js';

// The weak error of the steps, as in Giles's multilevel Monte Carlo. Each refinement halves the time step, or the square of a
// stencil's. Their means fall by ½ at first order, but by 0.7 or more at a jump in σ or a square-root edge, so the ratio is measured.

/** Unrefined, a level is trusted to within this part of itself, or as far as the refined ones proved to be. */
const UNREFINED_BIAS = { least: 0.25, most: 2 };
/**
 * The ratio to assume where one refinement shows none. A stencil's order is known, and so is that of linearised paths on smooth
 * coefficients, whose time grid is tested first. Other time steps are taken to be of half order.
 */
const ONCE_REFINED: Record<StepKind, number> = { stencil: 0.6, linearised: 0.4, time: 0.75 };
/**
 * The ratios of weak orders 2, 1 and ½, with a margin. Bridged exits, mirrored steps and stopping on a time
 * grid are of first order. Where a payoff jumps and stopping is not, the dual bound covers the rest.
 */
const RATIO = { secondOrder: 0.33, firstOrder: 0.55, halfOrder: 0.76 };
/** The last refinement can be small by accident, so this part of the one before stands in for it. */
const EARLIER_REFINEMENT = 0.4;
/** A mean is clear of its noise at this many standard errors. Bounds are compared at as many, so that a lucky mean seldom wins. */
export const CLEAR = 3;
/** Above this kurtosis per sample, a few samples make a refinement, and its mean, its size and its variance are low together. */
const STEADY = 0.03;

const isSteady = ({ kurtosisPerSample }: Summary): boolean => kurtosisPerSample < STEADY;
const isClear = (term: Summary): boolean => lowerMean(term, CLEAR) > 0;

/** The ratio to assume of noisy means. A weak error falls at least as fast as the strong one, which the samples' sizes show. */
function assumedRatioOf(refinements: Summary[], most: number): number {
  const steady = refinements.slice(0, [...refinements.map(isSteady), false].indexOf(false));
  const rest = restOf(
    steady.map(({ size }) => ({ size })),
    { assumed: most },
  );
  return Math.min(most, rest < Infinity ? rest / (1 + rest) : 1);
}

/** What is left of a level, carried forward from the refinement that is its `anchor`. */
function biasFrom(terms: Summary[][], level: number, anchor: number, decay: Decay): Bias {
  const own = terms[level];
  const means = own.slice(1, anchor + 1).map((term) => ({ size: Math.abs(term.mean), error: errorOf(term) }));
  const factor = restAfter(restOf(means, decay), own.length - 1 - anchor);
  return largest(terms, [
    { level, refinement: anchor, factor },
    ...(anchor > 1 ? [{ level, refinement: anchor - 1, factor: EARLIER_REFINEMENT * factor }] : []),
  ]);
}

function refinedBias(terms: Summary[][], level: number, kind: StepKind, known: Decay): Bias {
  const own = terms[level];
  if (own.length === 2) return { level, refinement: 1, factor: assumedRest(ONCE_REFINED[kind]) };
  const decay = { ...known, assumed: assumedRatioOf(own.slice(1), known.assumed!) };
  // The finest refinements are mostly noise. So the bound is the tightest that the last clear one, or a later one, gives.
  const clear = own.findLastIndex((term, k) => k > 0 && isClear(term));
  const candidates = range(own.length)
    .slice(clear > 0 ? clear : 2)
    .filter((anchor, n) => n === 0 || isSteady(own[anchor]))
    .map((anchor) => biasFrom(terms, level, anchor, decay));
  const upperSizeOf = ({ refinement, factor }: Bias): number => factor * lowerMean(own[refinement], -CLEAR);
  const bias = candidates[indexOfLargest(candidates.map((each) => -upperSizeOf(each)))];
  // A sign that has lasted is that of the rest too, as Richardson's extrapolation has it. A known order needs less proof.
  const needed = kind === 'time' ? POOLED : 2;
  const run = own.slice(Math.max(1, clear + 1 - needed), clear + 1);
  const hasItsSign =
    run.length === needed &&
    [...run, own[bias.refinement]].every((term) => isClear(term) && term.mean * run[0].mean > 0);
  return { ...bias, hasItsSign };
}

/** What lies beyond the last refinement of each of these levels. */
function stepBiasesOf(terms: Summary[][], levels: number[], kind: StepKind, decay: Decay): Bias[] {
  const proved = levels.map((level) => {
    const [whole, ...refinements] = terms[level];
    // A constant in g adds to the size of level 0, and no step gets it wrong.
    const size = level > 0 ? whole.size : Math.min(whole.size, Math.sqrt(whole.variance));
    const most = Math.max(0, ...refinements.map((term) => lowerMean(term, 2)));
    return (assumedRest(ONCE_REFINED.time) * most) / size || 0;
  });
  const part = kind === 'time' ? Math.max(...proved) : 0;
  // That is a part of a level's size. Its mean can be far less by cancellation, which other steps would upset.
  const factorOf = ([whole]: Summary[]): number =>
    clamp(
      part * Math.max(1, whole.size / lowerMean(whole, -2)) || 0,
      UNREFINED_BIAS.least,
      UNREFINED_BIAS.most,
    );
  return levels.map((level) =>
    terms[level].length > 1
      ? refinedBias(terms, level, kind, decay)
      : { level, refinement: 0, factor: factorOf(terms[level]) },
  );
}

/** A fit's own bound saves the work on refinements that are all noise. It serves unless they show more, or could well show less. */
function prefersPrior(terms: Summary[][], biases: Bias[], prior: number, standardError: number): boolean {
  const sizeAt = (errors: number): number =>
    sum(
      biases.map(
        ({ level, refinement, factor }) => factor * lowerMean(terms[level][refinement], errors) || 0,
      ),
    );
  return prior < Math.min(sizeAt(-1), CLEAR * standardError) && sizeAt(CLEAR) <= prior;
}

export const stepError: ErrorSource = (evidence, floor) => {
  const { design, scheme, target, terms, standardError } = evidence;
  const { process, constraints } = design.inspection;
  const levels = range(terms.length).filter((level) => design.hasStepBias(level));
  const isFirstOrder =
    design.isMostlyDifference || (target === 'value' && constraints !== null && !process.roughSteps);
  const biases = stepBiasesOf(terms, levels, design.stepKind, {
    fastest: RATIO[design.stepKind === 'linearised' ? 'secondOrder' : 'firstOrder'],
    assumed: RATIO[isFirstOrder ? 'firstOrder' : 'halfOrder'],
    negligible: standardError + floor,
  });
  const isAside =
    target === 'value' && design.neighbours === 0 && terms[0]?.slice(1).every(({ evidence }) => evidence);
  const prior = design.ownBounds?.stepBiasFor(shownCorrectionOf(evidence, 1)) ?? Infinity;
  const refinements = Math.max(0, ...terms.map((level) => level.length - 1));
  const mayMissFeatures = scheme.eulerSteps * 2 ** refinements < process.leastSteps;
  if (isAside && !mayMissFeatures && prefersPrior(terms, biases, prior, standardError))
    return boundOf({ fixed: prior });
  return boundOf({
    // One with no bound still says where a finer step is needed.
    biases: biases.map((bias) =>
      bias.factor < Infinity ? bias : { ...bias, factor: assumedRest(RATIO.halfOrder) },
    ),
    unbounded: mayMissFeatures || biases.some(({ factor }) => factor === Infinity),
  });
};

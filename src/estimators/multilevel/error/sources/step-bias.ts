import { clamp, indexOfLargest, range, sum } from '../../../../core/arrays.js';
import type { StepKind } from '../../sampling/design.js';
import { boundOf, type ErrorSource } from './source.js';
import { errorOf, largest, lowerMean, shiftOf, type Bias, type Summary } from './terms.js';

// Each refinement halves the time step, or the square of a stencil's. Their means fall by a ratio that is ½ at first
// order, but a jump in σ or a square-root edge makes it 0.7 or more. So it is measured, and what is left is a geometric series.

/** Unrefined, a level is trusted to within this part of itself, or as far as the refined ones proved to be. */
const UNREFINED_BIAS = { least: 0.25, most: 2 };
/**
 * One refinement shows no ratio. A stencil's order is known, and so is that of linearised paths on smooth coefficients,
 * whose grid is tested first. Other time steps are taken to be of half order.
 */
const ONCE_REFINED: Record<StepKind, number> = { stencil: 1.5, linearised: 1, time: 3 };
/**
 * No ratio below `least` is believed. While the means are too noisy to show one, that of the samples' sizes stands in,
 * up to `assumed`: a weak error falls at least as fast as a strong one. Bridged exits, mirrored steps
 * and stopping on a grid are of `firstOrder`. Where a payoff jumps and stopping is not, the dual bound covers the rest.
 */
const RATIO = { least: 0.57, assumed: 0.72, firstOrder: 0.5, margin: 0.04 };
/** Refinements whose ratio is clearly above this are not falling, and bound nothing. */
const SLOWEST_RATIO = 0.93;
/** The last refinement can be small by accident, so this part of the one before stands in for it. */
const EARLIER_REFINEMENT = 0.4;

/** A mean is clear of its noise at this many standard errors. */
export const CLEAR = 3;
/** Bounds are compared at this many standard errors, so that a mean which is small by luck seldom wins. */
const CHOICE = 3;
/** The ratio rests on this many refinements. */
export const POOLED = 3;
/** If those share a sign, so does nearly all that is left, and this part of its bound is added to the value. */
const SHIFT = 0.4;

/** Above this concentration a few samples make a refinement, and its mean, its size and its variance are low together. */
const STEADY = 0.03;

const isSteady = ({ kurtosisPerSample }: Summary): boolean => kurtosisPerSample < STEADY;

/** The least ratio that the last two refinements allow. */
const leastRatio = ([previous, final]: Summary[], errors: number): number =>
  lowerMean(final, errors) / (Math.abs(previous.mean) + errors * errorOf(previous)) || 0;

/** The ratio, from the refinements up to the one that the bound rests on. `all` has the later ones too. */
function ratioOf(known: Summary[], all: Summary[], assumed: number): number {
  const pooled = (terms: Summary[], value: (term: Summary) => number): [number, number] => {
    const recent = terms.slice(-POOLED);
    return [sum(recent.slice(1).map(value)), sum(recent.slice(0, -1).map(value))];
  };
  const [later, earlier] = pooled(known, ({ mean }) => Math.abs(mean));
  const [laterError, earlierError] = pooled(known, (term) => errorOf(term) ** 2).map(Math.sqrt);
  const weak = (later + 2 * laterError) / Math.max(0, earlier - earlierError);
  const steady = all.slice(0, [...all.map(isSteady), false].indexOf(false));
  const [laterSize, earlierSize] = pooled(steady, ({ size }) => size);
  const strong = steady.length > 1 ? Math.min(laterSize / earlierSize || 0, assumed) : assumed;
  const least = known.length > 1 ? leastRatio(known.slice(-2), 1) : 0;
  return clamp(Math.max(least, weak < strong ? weak : strong) + RATIO.margin, RATIO.least, SLOWEST_RATIO);
}

/** What is left of a level, carried forward from one of its refinements. */
function biasFrom(terms: Summary[][], level: number, anchor: number, assumed: number): Bias {
  const own = terms[level];
  const ratio = ratioOf(own.slice(1, anchor + 1), own.slice(1), assumed);
  const factor = ratio ** (own.length - anchor) / (1 - ratio);
  return largest(terms, [
    { level, refinement: anchor, factor },
    ...(anchor > 1 ? [{ level, refinement: anchor - 1, factor: EARLIER_REFINEMENT * factor }] : []),
  ]);
}

function refinedBias(terms: Summary[][], level: number, kind: StepKind, assumed: number): Bias {
  const own = terms[level];
  if (own.length === 2) return { level, refinement: 1, factor: ONCE_REFINED[kind] };
  // The finest refinements are mostly noise. So the bound is the tightest that the last clear one, or a later one, gives.
  const clear = own.findLastIndex((term, k) => k > 0 && lowerMean(term, CLEAR) > 0);
  const candidates = range(own.length)
    .slice(clear > 0 ? clear : 2)
    .filter((anchor, n) => n === 0 || isSteady(own[anchor]))
    .map((anchor) => biasFrom(terms, level, anchor, assumed));
  const bias =
    candidates[
      indexOfLargest(
        candidates.map(({ refinement, factor }) => -factor * lowerMean(own[refinement], -CHOICE)),
      )
    ];
  const run = own.slice(Math.max(1, clear + 1 - POOLED), clear + 1);
  const oneSigned =
    run.length === POOLED &&
    [...run, own[bias.refinement]].every((term) => lowerMean(term, CLEAR) > 0 && term.mean * run[0].mean > 0);
  return kind === 'time' && oneSigned
    ? { ...bias, factor: (1 - SHIFT) * bias.factor, shift: SHIFT * bias.factor }
    : bias;
}

/** What lies beyond the last refinement of each of these levels. */
function stepBiasesOf(terms: Summary[][], levels: number[], kind: StepKind, firstOrder: boolean): Bias[] {
  const proved = levels.map((level) => {
    const [whole, ...refinements] = terms[level];
    // A constant in g adds to the size of level 0, and no step gets it wrong.
    const size = level > 0 ? whole.size : Math.min(whole.size, Math.sqrt(whole.variance));
    return (ONCE_REFINED.time * Math.max(0, ...refinements.map((term) => lowerMean(term, 2)))) / size || 0;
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
      ? refinedBias(terms, level, kind, RATIO[firstOrder ? 'firstOrder' : 'assumed'])
      : { level, refinement: 0, factor: factorOf(terms[level]) },
  );
}

/** Whether a level's refinements are clearly not falling, while their bound is above what is `negligible`. */
function isUnsettled(terms: Summary[][], { level, refinement, factor }: Bias, negligible: number): boolean {
  return (
    terms[level].length > 2 &&
    leastRatio(terms[level].slice(-2), 2) > SLOWEST_RATIO &&
    factor * lowerMean(terms[level][refinement]) > negligible
  );
}

/**
 * Steps get only a `part` of the correction wrong, and a grid's correction is less than its last change. That bound saves
 * most of the work on refinements, which there are all noise. Above this many standard `errors`, they can do better.
 */
const GRID_STEPS = { part: 0.4, errors: 3 };

function prefersPrior(terms: Summary[][], biases: Bias[], prior: number, standardError: number): boolean {
  const sizeAt = (errors: number): number =>
    sum(biases.map(({ level, refinement, factor }) => factor * lowerMean(terms[level][refinement], errors)));
  return prior < Math.min(sizeAt(-1), GRID_STEPS.errors * standardError) && sizeAt(CLEAR) <= prior;
}

export const stepError: ErrorSource = ({ design, scheme, target, terms, standardError }, floor) => {
  const { process, constraints } = design.inspection;
  const levels = range(terms.length).filter((level) => design.hasStepBias(level));
  const firstOrder =
    design.isMostlyDifference || (target === 'value' && constraints !== null && !process.roughSteps);
  const biases = stepBiasesOf(terms, levels, design.stepKind, firstOrder);
  const refinements = Math.max(0, ...terms.map((level) => level.length - 1));
  const mayMissFeatures = scheme.eulerSteps * 2 ** refinements < process.leastSteps;
  const isAside =
    target === 'value' && design.neighbours === 0 && terms[0]?.slice(1).every(({ evidence }) => evidence);
  const prior = design.ownBounds?.stepBias ?? Infinity;
  if (isAside && prefersPrior(terms, biases, prior, standardError)) return boundOf({ fixed: prior });
  return boundOf({
    biases,
    offset: sum(biases.map((bias) => shiftOf(terms, bias))),
    unbounded: mayMissFeatures || biases.some((bias) => isUnsettled(terms, bias, standardError + floor)),
  });
};

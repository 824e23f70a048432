import { range, sum } from '../../../core/arrays.js';
import { isUnsettled, stepBiasesOf, type StepKind } from './step-bias.js';
import { errorOf, largest, summed, type Bias, type Summary } from './terms.js';

export interface Assessment {
  value: number;
  standardError: number;
  /** Infinite when the levels give no ground for a bound. */
  halfWidth: number;
  /** What lies beyond the last level, or null if nothing bounds it. */
  truncation: Bias | null;
  /** What lies beyond the last refinement of each level. */
  stepBiases: Bias[];
  /** The bias that no sampling reduces. */
  floor: number;
  dualGap?: Summary;
  /** Why the interval is wider than the samples alone suggest, if it is. */
  doubt: 'steps' | 'unseen' | 'tail' | 'dual' | null;
  /** Whether there are enough levels to show a decay, and they show none, and are large enough to matter. */
  growing: boolean;
  /** The ratio of the sizes of the last levels. NaN while there are too few. */
  decay: number;
  /** Near 1 when a single sample carries the variance of the whole estimate. */
  concentration: number;
}

export interface Context {
  hasStepBias(level: number): boolean;
  stepKind: StepKind;
  /** Whether walls and early exercise are all that lowers the order of the steps. */
  firstOrder?: boolean;
  /** Whether the finest steps could still pass over a feature of μ or σ. */
  tooCoarse?: boolean;
  /** A bias that no sampling reduces. */
  floor: number;
  /** The size of u, less any large constant, and what rounding leaves in a level. */
  magnitude: number;
  rounding?: number;
  /** How far the dual bound lies above the sum of the terms, which is then the value of a stopping rule. */
  dualGap?: Summary;
  /** The part of the mean that lies further out than the samples have been. */
  tail?: number;
  /** What f may carry from far off, and the first level whose size would show that it has begun to. */
  unseen?: { size: number; level: number };
  /**
   * Set if the driver is the remainder of a linearisation, and so of second order in the first correction, whose size
   * this gives. Unless it `iterates`, deeper levels only remove inner noise.
   */
  newton?: { correction: number; iterates: boolean } | null;
  /** Added to the size of each level before any rate is read from them. */
  borrowedSizes?: number[];
}

export const shiftOf = (terms: Pick<Summary, 'mean'>[][], { level, refinement, shift = 0 }: Bias): number =>
  shift * terms[level][refinement].mean;

export const biasesOf = ({ truncation, stepBiases }: Assessment): Bias[] =>
  truncation ? [truncation, ...stepBiases] : stepBiases;

/** A run picks its scheme and its moment to stop from the same samples, which favours a variance seen too low. */
const SELECTION_MARGIN = 1.12;

/** Close to the 95% quantile of |N(bias, noise²)|, and never below it. */
function foldedQuantile(noise: number, bias: number): number {
  return bias + (noise > 0 ? noise * (1.645 + 0.315 * Math.exp((-2.5 * bias) / noise)) : 0);
}

export function halfWidthOf(
  terms: Pick<Summary, 'mean' | 'variance' | 'count' | 'evidence'>[][],
  biases: Bias[],
  floor: number,
): number {
  let variance = 0;
  for (const level of terms)
    for (const term of level) if (!term.evidence) variance += term.variance / term.count;
  let seen = 0;
  let doubt = 0;
  for (const { level, refinement, factor } of biases) {
    seen += factor * Math.abs(terms[level][refinement].mean);
    doubt += (factor * errorOf(terms[level][refinement])) ** 2;
  }
  return foldedQuantile(SELECTION_MARGIN * Math.sqrt(variance), floor + seen + Math.sqrt(doubt));
}

/** The slower of the rates over the last level and the last two, since odd and even levels can differ in size. */
function decayOf(sizes: number[], magnitude: number): number {
  const last = sizes.length - 1;
  if (last < 3) return NaN;
  // Level 1 can be small by cancellation with a source term, so u's own size stands in for it.
  const earlier = last === 3 ? Math.max(sizes[1], magnitude) : sizes[last - 2];
  return Math.max(sizes[last] / sizes[last - 1], Math.sqrt(sizes[last] / earlier));
}

/** The sum of later sizes over the last, if each ratio falls only as 1/√level: Picard's rate for a driver of Du. */
function slowTail(decay: number, last: number): number {
  let total = 0;
  for (let k = 1, size = 1; k < 400 && size > 1e-3 * total; k++)
    total += size *= decay * Math.sqrt(last / (last + k));
  return total;
}

/** Sizes relative to u below which a level is rounding: in general, and once level 1 is within the floor. */
export const ROUNDING_LEVEL = { always: 1e-11, atFloor: 1e-4 };
/** A level this far below the one before it proves nothing until the next agrees. */
const ACCIDENTAL_DROP = 1e-3;
/** The measured decay is raised by this factor, and by its own sampling error, since the rate can still slow. */
const DECAY_MARGIN = 1.08;
/** Means can fall more slowly than sizes, which are mostly noise: by about a half a level at a kink in f. */
const FASTEST_DECAY = 0.4;
/** Above this ratio the levels are not falling yet, and no geometric series bounds the rest. */
const SLOWEST_DECAY = 0.9;
/** Such levels are harmless only if their slowest plausible tail, times a margin, stays below this part of u. */
const SLOW_TAIL = { margin: 4, least: 9, harmless: 0.03 };

/** The deeper levels' sum, and the bound on those beyond them, over the size of u. */
const HUMP = { rise: 1, rest: 0.25 };

/**
 * Newton's method converges fast once the remainder is a small part κ of the first correction. For v = a + kv², κ
 * is ka, the limit is ¼, and all later terms add at most `later`·κ of the remainder while κ is below `mean`. `size`
 * is looser, since sizes are mostly the noise of inner estimates. Of that noise the last level leaves a third of
 * itself, or more at a kink in f, which `tail` covers.
 */
const NEWTON = { mean: 0.2, size: 0.6, later: 4.6, leastLater: 0.2, tail: 0.7 };

/** All that follows a remainder of this mean and size, as a part of that mean. Null if the remainder is too large to tell. */
export function newtonTailOf(mean: number, size: number, correction: number): number | null {
  const ratio = Math.abs(mean) / correction;
  return ratio <= NEWTON.mean && size <= NEWTON.size * correction
    ? Math.max(NEWTON.later * ratio, NEWTON.leastLater)
    : null;
}

/** The bound for a driver of second order, which needs no rate of decay. Null if the remainder is too large for it. */
function newtonTruncationOf(terms: Summary[][], sizes: number[], correction: number): Bias | null {
  const last = sizes.length - 1;
  if (last < 2) return null;
  const later = newtonTailOf(
    sum(terms.slice(1).map(([term]) => term.mean)),
    Math.max(...sizes.slice(1)),
    correction,
  );
  if (later === null) return null;
  return largest(terms, [
    { level: last, refinement: 0, factor: NEWTON.tail },
    { level: 1, refinement: 0, factor: later },
  ]);
}

function truncationOf(
  terms: Summary[][],
  sizes: number[],
  decay: number,
  { floor, magnitude, rounding = 0, newton }: Context,
): Bias | null {
  const last = sizes.length - 1;
  // With little noise, symmetry can cancel every second level.
  if (
    last > 2 &&
    sizes[last] < ACCIDENTAL_DROP * sizes[last - 1] &&
    sizes[last - 1] > floor + ROUNDING_LEVEL.always * magnitude + rounding
  )
    return null;
  // Rounding has no rate to measure. It is all that is left when a level vanishes, or when the control variate
  // solves the equation to within its own finite differences.
  const vanishes = sizes[last] <= ROUNDING_LEVEL.always * magnitude + rounding;
  if (last >= 2 && (vanishes || (sizes[1] <= floor && sizes[last] <= ROUNDING_LEVEL.atFloor * magnitude))) {
    return { level: last, refinement: 0, factor: 2 };
  }
  const bound = newton && newtonTruncationOf(terms, sizes, Math.min(newton.correction, magnitude));
  if (bound || newton?.iterates === false) return bound ?? null;
  if (!(decay < Infinity)) return null;

  const ratio = Math.max(decay * (DECAY_MARGIN + 1 / Math.sqrt(terms[last][0].count)), FASTEST_DECAY);
  let tail = ratio / (1 - ratio);
  // Noisy sizes can dip in the midst of an explosion, so the last must also be below the first.
  if (ratio > SLOWEST_DECAY || sizes[last] > Math.max(sizes[1], magnitude)) {
    tail = Math.max(SLOW_TAIL.least, SLOW_TAIL.margin * slowTail(ratio, last));
    if (!(tail * sizes[last] < SLOW_TAIL.harmless * magnitude)) return null;
  }
  // Levels that rose far above the data and then fell slowly look the same whether or not u blows up. Their tails are
  // heavy, so a sudden fall is more likely a lack of samples.
  const rose = Math.max(...sizes.slice(2)) > Math.min(sizes[1], magnitude);
  if (
    rose &&
    sum(sizes.slice(2)) > HUMP.rise * magnitude &&
    tail * Math.max(sizes[last], FASTEST_DECAY * sizes[last - 1]) > HUMP.rest * magnitude
  )
    return null;
  // A mean can be small by accident, so the two levels before the last are carried forward too.
  const recent = [last, last - 1, last - 2].filter((level) => level >= 2 && sizes[level] > 0);
  return largest(
    terms,
    recent.map((level) => ({ level, refinement: 0, factor: (tail * sizes[last]) / sizes[level] })),
  );
}

/** Levels below this part of u are too small for their lack of decay to mean divergence. */
const SIGNIFICANT_LEVEL = 1e-3;

/** The interval reaches this many standard errors above the dual bound, besides the noise of the terms. */
const DUAL_ERRORS = 1.5;

/** Levels have begun to carry far data once their sizes add up to this part of it. */
const SEEN_PART = 0.1;

/** Sums the terms, indexed by level and then refinement, and bounds every error of the sum. */
export function assess(terms: Summary[][], context: Context): Assessment {
  const all = summed(terms.flat());
  const variance = sum(all.map((term) => term.variance / term.count));
  const sizes = terms.map(([term], level) => term.size + (context.borrowedSizes?.[level] ?? 0));
  const decay = decayOf(sizes, context.magnitude);
  const truncation = truncationOf(terms, sizes, decay, context);
  const stepBiases = stepBiasesOf(
    terms,
    range(terms.length).filter(context.hasStepBias),
    context.stepKind,
    context.firstOrder,
  );
  const standardError = Math.sqrt(variance);
  const { unseen, dualGap, tail = 0 } = context;
  const halfGap = dualGap ? (dualGap.mean + DUAL_ERRORS * errorOf(dualGap)) / 2 : 0;
  const missed = unseen && sum(sizes.slice(unseen.level)) < SEEN_PART * unseen.size ? unseen.size : 0;
  const floor = context.floor + missed + tail + halfGap;
  const unsettled =
    context.tooCoarse || stepBiases.some((bias) => isUnsettled(terms, bias, standardError + floor));
  return {
    dualGap,
    value: sum([
      halfGap < Infinity ? halfGap : 0,
      ...all.map((term) => term.mean),
      ...stepBiases.map((bias) => shiftOf(terms, bias)),
    ]),
    standardError,
    halfWidth: truncation && !unsettled ? halfWidthOf(terms, [truncation, ...stepBiases], floor) : Infinity,
    floor,
    doubt: unsettled
      ? 'steps'
      : missed > standardError
        ? 'unseen'
        : tail > standardError
          ? 'tail'
          : halfGap > standardError
            ? 'dual'
            : null,
    truncation,
    stepBiases,
    growing:
      !truncation &&
      terms.length > (context.newton ? 2 : 3) &&
      sizes[sizes.length - 1] > SIGNIFICANT_LEVEL * context.magnitude,
    decay,
    concentration: sum(all.map((term) => (term.concentration * term.variance) / term.count)) / variance || 0,
  };
}

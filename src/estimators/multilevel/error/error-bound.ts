import { sum } from '../../../core/arrays.js';

/** The statistics of one term, for one quantity. */
export interface Summary {
  count: number;
  mean: number;
  /** Of one sample, already raised for the chance that the samples understate it. */
  variance: number;
  /** The mean absolute value of a sample. */
  size: number;
  concentration: number;
}

/** One bias, bounded as `factor` times the mean of a term that was sampled. */
export interface Bias {
  level: number;
  refinement: number;
  factor: number;
}

export interface Assessment {
  value: number;
  standardError: number;
  /** Infinite when the levels give no ground for a bound. */
  halfWidth: number;
  /** What lies beyond the last level, or null if nothing bounds it. */
  truncation: Bias | null;
  /** What lies beyond the last refinement of each level. */
  stepBiases: Bias[];
  /** Whether there are enough levels to show a decay, and they show none, and are large enough to matter. */
  growing: boolean;
  /** The ratio of the sizes of the last levels. NaN while there are too few. */
  decay: number;
  /** Near 1 when a single sample carries the variance of the whole estimate. */
  concentration: number;
}

export interface Context {
  hasStepBias(level: number): boolean;
  /** A bias that no sampling reduces. */
  floor: number;
  magnitude: number;
  /**
   * Set if the driver is the remainder of a linearisation, and so of second order in the first correction, whose size
   * this gives. Unless it `iterates`, deeper levels only remove inner noise.
   */
  newton?: { correction: number; iterates: boolean } | null;
  /** Added to the size of each level before any rate is read from them. */
  borrowedSizes?: number[];
}

export const errorOf = ({ variance, count }: Pick<Summary, 'variance' | 'count'>): number =>
  Math.sqrt(variance / count);

export const biasesOf = ({ truncation, stepBiases }: Assessment): Bias[] =>
  truncation ? [truncation, ...stepBiases] : stepBiases;

const upperMean = (term: Summary): number => Math.abs(term.mean) + errorOf(term);

/** A run picks its scheme and its moment to stop from the same samples, which favours a variance seen too low. */
const SELECTION_MARGIN = 1.12;

/** Close to the 95% quantile of |N(bias, noise²)|, and never below it. */
function foldedQuantile(noise: number, bias: number): number {
  return bias + (noise > 0 ? noise * (1.645 + 0.315 * Math.exp((-2.5 * bias) / noise)) : 0);
}

export function halfWidthOf(
  terms: Pick<Summary, 'mean' | 'variance' | 'count'>[][],
  biases: Bias[],
  floor: number,
): number {
  let variance = 0;
  for (const level of terms) for (const term of level) variance += term.variance / term.count;
  let seen = 0;
  let doubt = 0;
  for (const { level, refinement, factor } of biases) {
    seen += factor * Math.abs(terms[level][refinement].mean);
    doubt += (factor * errorOf(terms[level][refinement])) ** 2;
  }
  return foldedQuantile(SELECTION_MARGIN * Math.sqrt(variance), floor + seen + Math.sqrt(doubt));
}

const largest = (terms: Summary[][], biases: Bias[]): Bias =>
  biases.reduce((a, b) =>
    b.factor * upperMean(terms[b.level][b.refinement]) > a.factor * upperMean(terms[a.level][a.refinement])
      ? b
      : a,
  );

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
const ROUNDING_LEVEL = { always: 1e-11, atFloor: 1e-4 };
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

/** The bound for a driver of second order, which needs no rate of decay. Null if the remainder is too large for it. */
function newtonTruncationOf(terms: Summary[][], sizes: number[], correction: number): Bias | null {
  const last = sizes.length - 1;
  if (last < 2) return null;
  const ratio = Math.abs(sum(terms.slice(1).map(([term]) => term.mean))) / correction;
  if (!(ratio <= NEWTON.mean && Math.max(...sizes.slice(1)) <= NEWTON.size * correction)) return null;
  return largest(terms, [
    { level: last, refinement: 0, factor: NEWTON.tail },
    { level: 1, refinement: 0, factor: Math.max(NEWTON.later * ratio, NEWTON.leastLater) },
  ]);
}

function truncationOf(
  terms: Summary[][],
  sizes: number[],
  decay: number,
  { floor, magnitude, newton }: Context,
): Bias | null {
  const last = sizes.length - 1;
  // Rounding has no rate to measure. It is all that is left when a level vanishes, or when the control variate
  // solves the equation to within its own finite differences.
  const vanishes = sizes[last] <= ROUNDING_LEVEL.always * magnitude;
  if (last >= 2 && (vanishes || (sizes[1] <= floor && sizes[last] <= ROUNDING_LEVEL.atFloor * magnitude))) {
    return { level: last, refinement: 0, factor: 2 };
  }
  const bound = newton && newtonTruncationOf(terms, sizes, Math.min(newton.correction, magnitude));
  if (bound || newton?.iterates === false) return bound ?? null;
  if (!(decay < Infinity)) return null;

  const ratio = Math.max(decay * (DECAY_MARGIN + 1 / Math.sqrt(terms[last][0].count)), FASTEST_DECAY);
  let tail = ratio / (1 - ratio);
  // Noisy sizes can dip in the midst of an explosion, so the last must also be below the first.
  if (ratio > SLOWEST_DECAY || sizes[last] > Math.max(sizes[0], sizes[1], magnitude)) {
    tail = Math.max(SLOW_TAIL.least, SLOW_TAIL.margin * slowTail(ratio, last));
    if (!(tail * sizes[last] < SLOW_TAIL.harmless * magnitude)) return null;
  }
  // Levels that rose far above the data and then fell slowly look the same whether or not u blows up.
  const rose = Math.max(...sizes.slice(2)) > Math.min(sizes[1], magnitude);
  if (rose && sum(sizes.slice(2)) > HUMP.rise * magnitude && tail * sizes[last] > HUMP.rest * magnitude)
    return null;
  // A mean can be small by accident, so the two levels before the last are carried forward too.
  const recent = [last, last - 1, last - 2].filter((level) => level >= 2 && sizes[level] > 0);
  return largest(
    terms,
    recent.map((level) => ({ level, refinement: 0, factor: (tail * sizes[last]) / sizes[level] })),
  );
}

/** Unrefined, a level is trusted to within this part of itself. */
const UNREFINED_BIAS = 0.25;
/** At first order, what is left after one refinement equals that refinement. This allows for a slower start. */
const ONCE_REFINED_BIAS = 1.5;
/** Linearised paths start on a grid that is tested first, and are mostly of second order, which leaves a third. */
const ONCE_REFINED_LINEARISED = 1;
/** The ratio of successive refinements is ½ at first order. Boundaries and kinks can make it slower. */
const STEP_RATIO = { least: 0.57, most: 0.8, margin: 0.05 };
/** The last refinement can be small by accident, so this part of the one before stands in for it. */
const EARLIER_REFINEMENT = 0.4;

function stepBiasOf(terms: Summary[][], level: number, { newton }: Context): Bias {
  const last = terms[level].length - 1;
  if (last === 0) return { level, refinement: 0, factor: UNREFINED_BIAS };
  if (last === 1)
    return { level, refinement: 1, factor: newton ? ONCE_REFINED_LINEARISED : ONCE_REFINED_BIAS };
  const [previous, final] = terms[level].slice(-2);
  const ratio = Math.min(
    STEP_RATIO.most,
    Math.max(
      STEP_RATIO.least,
      (Math.abs(final.mean) - errorOf(final)) / upperMean(previous) + STEP_RATIO.margin || 0,
    ),
  );
  const tail = ratio / (1 - ratio);
  return largest(terms, [
    { level, refinement: last, factor: tail },
    { level, refinement: last - 1, factor: EARLIER_REFINEMENT * tail },
  ]);
}

/** Levels below this part of u are too small for their lack of decay to mean divergence. */
const SIGNIFICANT_LEVEL = 1e-3;

/** Sums the terms, indexed by level and then refinement, and bounds every error of the sum. */
export function assess(terms: Summary[][], context: Context): Assessment {
  const all = terms.flat();
  const variance = sum(all.map((term) => term.variance / term.count));
  const sizes = terms.map(([term], level) => term.size + (context.borrowedSizes?.[level] ?? 0));
  const decay = decayOf(sizes, context.magnitude);
  const truncation = truncationOf(terms, sizes, decay, context);
  const stepBiases = terms.flatMap((_, level) =>
    context.hasStepBias(level) ? [stepBiasOf(terms, level, context)] : [],
  );
  return {
    value: sum(all.map((term) => term.mean)),
    standardError: Math.sqrt(variance),
    halfWidth: truncation ? halfWidthOf(terms, [truncation, ...stepBiases], context.floor) : Infinity,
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

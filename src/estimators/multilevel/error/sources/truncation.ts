import { sum } from '../../../../core/arrays.js';
import { SUM_ROUNDING } from './arithmetic.js';
import { boundOf, type ErrorSource, type Evidence } from './source.js';
import { largest, lowerMean, type Bias, type Summary } from './terms.js';

// What lies beyond the last level of the Picard sum.

/** The slower of the rates over the last level and the last two, since odd and even levels can differ in size. */
export function decayOf(sizes: number[], magnitude: number): number {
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
 * Newton's method converges fast once the remainder is a small part κ of the defect correction. For v = a + kv², κ
 * is ka, the limit is ¼, and all later terms add at most `later`·κ of the remainder while κ is below `mean`. `size`
 * is looser, since sizes are mostly the noise of inner estimates. Of that noise the last level leaves a third of
 * itself, or more at a kink in f, which `tail` covers.
 */
const NEWTON = { mean: 0.2, size: 0.6, later: 4.6, leastLater: 0.2, tail: 0.7 };

/** All that follows a remainder of this mean and size, as a part of that mean. Null if the remainder is too large to tell. */
export function newtonTailOf(mean: number, size: number, correction: number): number | null {
  const ratio = mean === 0 ? 0 : Math.abs(mean) / correction;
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

/** A product has the remainder's second-order part, on unrefined steps. At a kink in f it is a secant. This part of it covers those. */
export const PRODUCT_MARGIN = 0.8;

/** Above this ratio of the third order to the second, there is no bound: at 0.3, a remainder has proved 3.5 times its product. */
const MOST_THIRD_ORDER = 0.1;

/**
 * For f = λ|σᵀDu|²/2, the remainder is λκ₂/2 + λ²κ₃/6 + … in the cumulants of level 0. The product is the first of those, which
 * gives λ, and so the ratio of the next to it. A sum over many coordinates has little skew, and a poor fit of one direction has much.
 */
const thirdOrderOf = ([[first], [product]]: Summary[][]): number =>
  (2 / 3) * lowerMean(product) * Math.abs(first.scaledSkewness ?? 0);

/** The same where level 1 is a product, whose size is mostly noise and tells nothing. */
function productTruncationOf(terms: Summary[][], extent: number): Bias | null {
  if (terms.length < 2 || thirdOrderOf(terms) > MOST_THIRD_ORDER) return null;
  const later = newtonTailOf(lowerMean(terms[1][0]), 0, extent);
  return later === null ? null : { level: 1, refinement: 0, factor: later + PRODUCT_MARGIN };
}

function truncationOf(
  { terms, sizes, magnitude, wholeMagnitude, learned, scheme, design }: Evidence,
  floor: number,
): Bias | null {
  const last = sizes.length - 1;
  const rounding = SUM_ROUNDING * wholeMagnitude;
  if (design.multiplies) return productTruncationOf(terms, Math.min(learned!.extent, magnitude));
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
  // The driver of a learned fit's correction is of second order. Unless it is iterated, deeper levels only remove inner noise.
  const bound = learned && newtonTruncationOf(terms, sizes, Math.min(learned.extent, magnitude));
  if (bound || (learned && scheme.driverSamples === 0)) return bound;
  const decay = decayOf(sizes, magnitude);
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

export const truncationError: ErrorSource = (evidence, floor) => {
  if (evidence.design.ownBounds) return boundOf({ unbounded: evidence.terms.length === 0 });
  const bias = truncationOf(evidence, floor);
  return boundOf(bias ? { biases: [bias] } : { unbounded: true });
};

import { sum } from '../../../../core/arrays.js';
import { assumedRest, newtonRest, POOLED, restOf } from '../../../../error/sequence.js';
import { SUM_ROUNDING } from './arithmetic.js';
import { boundOf, shownCorrectionOf, type ErrorSource, type Evidence } from './source.js';
import { errorOf, largest, lowerMean, type Bias, type Summary } from './terms.js';

// What lies beyond the last level of the Picard sum, or of Newton's iteration on a learned fit.

/** The levels that show a rate. Level 1 can be small by cancellation with a source term, so u's own size stands in for it. */
const iterated = (sizes: number[], magnitude: number): number[] =>
  sizes.length === 4 ? [Math.max(sizes[1], magnitude), ...sizes.slice(2)] : sizes.slice(1);

/** The slower of the rates over the last level and the last two. NaN while there are too few. */
export function decayOf(sizes: number[], magnitude: number): number {
  const [earlier, previous, last] = iterated(sizes, magnitude).slice(-POOLED);
  return Math.max(last / previous, Math.sqrt(last / earlier));
}

/** Sizes relative to u below which a level is rounding: in general, and once level 1 is within the floor. */
export const ROUNDING_LEVEL = { always: 1e-11, atFloor: 1e-4 };
/** A level this far below the one before it proves nothing until the next agrees. */
const ACCIDENTAL_DROP = 1e-3;
/** Means can fall more slowly than sizes, which are mostly noise: by about a half a level at a kink in f. */
const FASTEST_DECAY = 0.4;
/** Levels that do not fall yet are harmless if their rest is below this part of u. */
const HARMLESS = 0.03;
/** The deeper levels' sum, and the bound on those beyond them, over the size of u. */
const HUMP = { rise: 1, rest: 0.25 };

/** A remainder's samples are mostly the noise of inner estimates, and may be this part of the correction in size. */
const MOST_INNER_NOISE = 0.6;
/** The bias of that noise falls by a quarter a level, or by this ratio at a kink in f. */
const INNER_DECAY = 0.41;
/** A product has the remainder's second-order part, on unrefined steps. At a kink in f it is a secant. This part of it covers those. */
const PRODUCT_MARGIN = 0.5;

/** All that follows Newton's remainder, as a multiple of its mean. A product has no `size`, since that tells nothing. */
export function remainderRest(correction: number, mean: number, size: number | null): number {
  if (size === null) return newtonRest(correction, mean) + PRODUCT_MARGIN;
  return size <= MOST_INNER_NOISE * correction ? newtonRest(correction, mean) : Infinity;
}

/** The bound for a driver of second order, which needs no rate of decay. Null if the remainder is too large for it. */
function newtonTruncationOf(terms: Summary[][], sizes: number[], correction: number): Bias | null {
  const last = sizes.length - 1;
  if (last < 2) return null;
  const remainder = Math.abs(sum(terms.slice(1).map(([term]) => term.mean)));
  const factor = remainderRest(correction, remainder, Math.max(...sizes.slice(1)));
  if (factor === Infinity) return null;
  return largest(terms, [
    { level: last, refinement: 0, factor: assumedRest(INNER_DECAY) },
    { level: 1, refinement: 0, factor },
  ]);
}

/** Above this ratio of the third order to the second, there is no bound: at 0.3, a remainder has proved 3.5 times its product. */
const MOST_THIRD_ORDER = 0.1;

/**
 * For f = λ|σᵀDu|²/2, the remainder is λκ₂/2 + λ²κ₃/6 + … in the cumulants of level 0. The product is the first of those, which
 * gives λ, and so the ratio of the next to it. A sum over many coordinates has little skew, and a poor fit of one direction has much.
 */
const thirdOrderOf = ([[first], [product]]: Summary[][]): number =>
  (2 / 3) * lowerMean(product) * Math.abs(first.scaledSkewness ?? 0);

function productTruncationOf({ terms, design, magnitude }: Evidence, extent: number): Bias | null {
  // With no noise, level 0 has only the skew of its time grid.
  const hasNoise = design.inspection.optima?.temperature !== 0;
  if (terms.length < 2 || (hasNoise && thirdOrderOf(terms) > MOST_THIRD_ORDER)) return null;
  // Noise as large as u itself could hide any remainder.
  if (errorOf(terms[1][0]) > magnitude + Math.abs(terms[0][0].mean)) return null;
  const factor = remainderRest(extent, lowerMean(terms[1][0]), null);
  return factor < Infinity ? { level: 1, refinement: 0, factor } : null;
}

/** The rest of Picard's series, from the sizes of its levels. For a driver of Du its ratios fall only as 1/√level. */
function picardTruncationOf({ terms, sizes, magnitude }: Evidence): Bias | null {
  const last = sizes.length - 1;
  if (last < POOLED) return null;
  const error = 0.5 / Math.sqrt(terms[last][0].count);
  // Noisy sizes can dip in the midst of an explosion, so a last level above the first has not fallen at all.
  const fastest = sizes[last] > Math.max(sizes[1], magnitude) ? 1 : FASTEST_DECAY;
  const rest = restOf(
    iterated(sizes, magnitude).map((size, k, { length }) => ({
      size,
      error: k === length - 1 ? error * size : 0,
    })),
    { fastest, negligible: HARMLESS * magnitude, damping: (k) => Math.sqrt(last / (last + k)) },
  );
  // Levels that rose far above the data and then fell slowly look the same whether or not u blows up. Their tails are
  // heavy, so a sudden fall is more likely a lack of samples.
  const isHump =
    Math.max(...sizes.slice(2)) > Math.min(sizes[1], magnitude) &&
    sum(sizes.slice(2)) > HUMP.rise * magnitude &&
    rest * Math.max(sizes[last], FASTEST_DECAY * sizes[last - 1]) > HUMP.rest * magnitude;
  if (rest === Infinity || isHump) return null;
  // A mean can be small by accident, so the two levels before the last are carried forward too.
  const recent = [last, last - 1, last - 2].filter((level) => level >= 2 && sizes[level] > 0);
  return largest(
    terms,
    recent.map((level) => ({ level, refinement: 0, factor: (rest * sizes[last]) / sizes[level] })),
  );
}

function truncationOf(evidence: Evidence, floor: number): Bias | null {
  const { terms, sizes, magnitude, wholeMagnitude, learned, scheme, design } = evidence;
  const last = sizes.length - 1;
  const rounding = ROUNDING_LEVEL.always * magnitude + SUM_ROUNDING * wholeMagnitude;
  if (design.multiplies) return productTruncationOf(evidence, Math.min(learned!.extent, magnitude));
  // With little noise, symmetry can cancel every second level.
  if (last > 2 && sizes[last] < ACCIDENTAL_DROP * sizes[last - 1] && sizes[last - 1] > floor + rounding)
    return null;
  // Rounding has no rate to measure. It is all that is left when a level vanishes, or when the control variate
  // solves the equation to within its own finite differences.
  const isAtFloor = sizes[1] <= floor && sizes[last] <= ROUNDING_LEVEL.atFloor * magnitude;
  if (last >= 2 && (sizes[last] <= rounding || isAtFloor)) return { level: last, refinement: 0, factor: 2 };
  // The driver of a learned fit's correction is of second order. Unless it is iterated, deeper levels only remove inner noise.
  const bound = learned && newtonTruncationOf(terms, sizes, Math.min(learned.extent, magnitude));
  return bound || (learned && scheme.driverSamples === 0) ? bound : picardTruncationOf(evidence);
}

/** A fit's own bounds are off if the correction is this many times its error near the starts, by this many standard errors. */
const CONTRADICTION = { times: 10, errors: 4, rounding: 1e-5 };

/** Whether real paths have found an error that the fit's own bounds, which a few pilot paths checked, leave no room for. */
function contradicts(evidence: Evidence): boolean {
  const { design, magnitude, learned } = evidence;
  const { nearStarts } = design.ownBounds!;
  const correction = shownCorrectionOf(evidence, CONTRADICTION.errors);
  return correction > CONTRADICTION.times * (nearStarts + learned!.bias) + CONTRADICTION.rounding * magnitude;
}

export const truncationError: ErrorSource = (evidence, floor) => {
  if (evidence.design.ownBounds)
    return boundOf({ unbounded: evidence.terms.length === 0 || contradicts(evidence) });
  if (evidence.design.isShallow) return boundOf({ unbounded: evidence.terms.length === 0 });
  const bias = truncationOf(evidence, floor);
  return boundOf(bias ? { biases: [bias] } : { unbounded: true });
};

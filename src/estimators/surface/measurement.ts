import { sum } from '../../core/arrays.js';
import { kurtosisPerSampleOf, varianceOf, type Moments } from '../../core/sampling/moments.js';
import { errorTermsOf } from '../../fits/index.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { newtonTailOf, PRODUCT_MARGIN, ROUNDING_LEVEL } from '../multilevel/error/sources/truncation.js';
import { hasRoughPaths, type Inspection } from '../multilevel/plan.js';
import type { Scheme, TermIndex } from '../multilevel/scheme.js';

// The error of a fit is v = u − ũ, which the terms of its correction estimate at any point. Two independent estimates
// of a term at one random point have a product whose mean is that term's mean square, however noisy they are. By the
// triangle inequality, the RMS of v is at most the sum of the terms' own.

/** The defect correction, the effect of its last halving of the step, the remainder, and the gap to the dual bound. */
export type ErrorPart = 'correction' | 'step' | 'remainder' | 'dualGap';

/** What a point contributes, with a and b as its two estimates: ab, (a − b)²/2, |a| and ũ². */
export const ENTRY = { product: 0, noise: 1, size: 2, square: 3 };

export interface MeasuredTerm {
  part: ErrorPart;
  index: TermIndex;
  /** Samples in each of a point's two estimates. */
  paths: number;
  /** Over points. */
  moments: Moments;
}

export interface Measurement {
  learned: Learned;
  scheme: Scheme;
  terms: MeasuredTerm[];
  work: number;
}

/**
 * A mean square is raised by this many standard errors. Squared errors are skewed, so the correction gets `skew` more for
 * each relative error of its variance. The other parts need less, since the triangle inequality is seldom tight.
 */
const ERRORS = { correction: 2, skew: 4, others: 1 };
/** The fit is picked, and the run stopped, by the same samples. Rare points can also carry some of the error. */
const MARGIN = 1.2;
/** What finer steps would add, over what the last halving did: at second order with a margin, or at an order of ¾. */
const LATER_STEPS = { smooth: 0.5, rough: 1.5 };

/**
 * A grid's error is at least about this part of its last `change`. The last halving of its paths' `step` is nearly all noise, and
 * the margin on the correction covers most of the bias.
 */
const GRID = { change: 0.2, step: 0.25 };

export const termOf = ({ terms }: Measurement, part: ErrorPart): MeasuredTerm =>
  terms.find((term) => term.part === part)!;

/** The RMS of a term over the points, as estimated and at most. */
export function sizeOf({ part, moments }: MeasuredTerm): Record<'likely' | 'most', number> {
  const square = Math.max(0, moments.mean[ENTRY.product]);
  const errors =
    part === 'correction'
      ? ERRORS.correction + ERRORS.skew * Math.sqrt(kurtosisPerSampleOf(moments, ENTRY.product))
      : ERRORS.others;
  return {
    likely: Math.sqrt(square),
    most: Math.sqrt(square + errors * Math.sqrt(varianceOf(moments, ENTRY.product) / moments.count)),
  };
}

export interface ErrorEstimate {
  /** Infinite if the remainder is too large for Newton's method to bound what follows it. */
  bound: number;
  /** What the bound would fall to with more points, if the estimates are right. */
  limit: number;
  /** Each term's factor in the bound. */
  factors: Record<ErrorPart, number>;
  /** The RMS of u. */
  size: number;
}

/** What the terms after the remainder add to it, as a part of it. Null if it is too large for Newton's method to tell. */
function laterTermsOf(measurement: Measurement, magnitude: number): number | null {
  const { learned } = measurement;
  if (errorTermsOf(learned.fit).ownBounds) return 0;
  const remainder = termOf(measurement, 'remainder');
  const size = remainder.moments.mean[ENTRY.size];
  if (size <= Math.max(learned.bias, ROUNDING_LEVEL.always * magnitude)) return 1;
  const correction = Math.max(learned.extent, sizeOf(termOf(measurement, 'correction')).likely);
  // The size of a product is mostly its noise.
  const { likely } = sizeOf(remainder);
  const multiplies = measurement.scheme.terminalSamples === 0;
  const later = newtonTailOf(likely, multiplies ? 0 : size, Math.min(correction, magnitude));
  return later !== null && multiplies ? later + PRODUCT_MARGIN : later;
}

/** `inspection` is the problem as the correction meets it. */
export function errorOf(measurement: Measurement, inspection: Inspection): ErrorEstimate {
  const { scales } = inspection;
  const { moments, paths } = termOf(measurement, 'correction');
  const size = Math.sqrt(moments.mean[ENTRY.square]);
  const magnitude = Math.max(size, scales.magnitude);
  const later = laterTermsOf(measurement, magnitude);
  const factors: Record<ErrorPart, number> = {
    correction: MARGIN,
    step: errorTermsOf(measurement.learned.fit).ownBounds
      ? GRID.step
      : LATER_STEPS[hasRoughPaths(inspection) ? 'rough' : 'smooth'],
    remainder: 1 + (later ?? 0),
    dualGap: 1,
  };
  const fixed = {
    control: measurement.learned.bias,
    farData: scales.unseen,
    rounding: ROUNDING_LEVEL.always * magnitude,
  };
  // No samples rule out a jump that comes once in as many.
  const rare = (scales.spikes[0] + scales.farOutlier) / (paths * moments.count);
  const total = (key: 'likely' | 'most'): number =>
    later === null
      ? Infinity
      : sum([
          ...Object.values(fixed),
          ...measurement.terms.map((term) => factors[term.part] * sizeOf(term)[key]),
        ]);
  // A grid errs most in a few cells, which the points may have missed. Its last change shows them all.
  const { fit } = measurement.learned;
  const least = errorTermsOf(fit).ownBounds?.leastRms ?? 0;
  return {
    bound: Math.max(total('most') + rare, least),
    limit: Math.max(total('likely'), least),
    factors,
    size,
  };
}

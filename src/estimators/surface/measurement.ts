import { kurtosisPerSampleOf, varianceOf, type Moments } from '../../core/sampling/moments.js';
import { totalOf, type Allowance } from '../../error/budget.js';
import { assumedRest } from '../../error/sequence.js';
import { errorTermsOf } from '../../fits/index.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { remainderRest, ROUNDING_LEVEL } from '../multilevel/error/sources/truncation.js';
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
/**
 * The ratio by which halving the step shrinks its bias: at second order with a margin, and at an order of ¾. With a fit's own bounds
 * the last halving is nearly all noise, and the margin on the correction covers most of the bias.
 */
const STEP_RATIO = { smooth: 1 / 3, rough: 0.6, bounded: 0.2 };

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

/** What the terms after the remainder add to it, as a multiple of it. */
function laterTermsOf(measurement: Measurement, magnitude: number): number {
  const { learned, scheme } = measurement;
  const remainder = termOf(measurement, 'remainder');
  const size = remainder.moments.mean[ENTRY.size];
  if (size <= Math.max(learned.bias, ROUNDING_LEVEL.always * magnitude)) return 1;
  const correction = Math.max(learned.extent, sizeOf(termOf(measurement, 'correction')).likely);
  return remainderRest(
    Math.min(correction, magnitude),
    sizeOf(remainder).likely,
    scheme.terminalSamples > 0 ? size : null,
  );
}

/** `inspection` is the problem as the correction meets it. */
export function errorOf(measurement: Measurement, inspection: Inspection): ErrorEstimate {
  const { scales } = inspection;
  const { learned, terms } = measurement;
  const { ownBounds } = errorTermsOf(learned.fit);
  const { moments, paths } = termOf(measurement, 'correction');
  const size = Math.sqrt(moments.mean[ENTRY.square]);
  const magnitude = Math.max(size, scales.magnitude);
  const later = ownBounds ? 0 : laterTermsOf(measurement, magnitude);
  const factors: Record<ErrorPart, number> = {
    correction: MARGIN,
    step: assumedRest(STEP_RATIO[ownBounds ? 'bounded' : hasRoughPaths(inspection) ? 'rough' : 'smooth']),
    remainder: 1 + (later < Infinity ? later : 0),
    dualGap: 1,
  };
  const total = (key: 'likely' | 'most'): number => {
    const sizes = {
      ...Object.fromEntries(terms.map((term) => [term.part, factors[term.part] * sizeOf(term)[key]])),
      truncation: later < Infinity ? 0 : Infinity,
      control: learned.bias,
      farData: scales.unseen,
      otherOptima: learned.missedOptima ?? 0,
      rounding: ROUNDING_LEVEL.always * magnitude,
      // No samples rule out an outlier that comes once in as many.
      outliers: key === 'most' ? (scales.spikes[0] + scales.farOutlier) / (paths * moments.count) : 0,
    };
    // An RMS error has no side, and the noise of the points is in the sizes already.
    const allowances = Object.entries(sizes).map(([name, size]): Allowance => ({
      name,
      size,
      side: 'either',
    }));
    return Math.max(totalOf(0, allowances).halfWidth, ownBounds?.leastRms ?? 0);
  };
  return { bound: total('most'), limit: total('likely'), factors, size };
}

import { kurtosisPerSampleOf, varianceOf, type Moments } from '../../../core/sampling/moments.js';
import { TWO_SIDED } from '../../../error/budget.js';
import { undrawnSizeOf } from '../inspection/far/tail-mass.js';
import type { SamplingDesign } from '../sampling/design.js';
import type { TermIndex } from '../scheme.js';
import type { Summary } from './sources/terms.js';

// The variance that the samples show is too low whenever larger ones are still to come. So it is raised by its kurtosis,
// and to what one sample of each known kind would add.

/** Above this kurtosis per sample, one sample carries most of a term's variance. */
export const ONE_OUTLIER = 0.5;
/** From this count on, such a sample is an outlier rather than the ordinary largest of a few. */
const OUTLIER_COUNT = 100;
/** Samples whose spread is below this part of a possible outlier have seen nothing of it. */
const UNSEEN_OUTLIER = 1e-5;
/**
 * Margins on a variance for tails not yet drawn, in its kurtosis per sample: in general, and where many samples have failed to dilute
 * that. By Edgeworth's expansion a two-sided interval loses coverage in proportion to that, and not to its root. A learned fit's terms
 * are squares of noise, so their kurtosis is high as a rule, and warns of less.
 */
const TAIL_MARGIN = { usual: 4, learned: 1.5, undiluted: 5 };
/** A variance is also raised by this many of its standard errors, since a run stops sooner when that has come out low. */
const VARIANCE_ERRORS = 0.5;
/**
 * A few samples carry a mean when the largest have this `share` of its square, the variance is `skew` times that square,
 * and the kurtosis per sample is above this. Larger ones are then taken to be at least `beyond` times the largest so far.
 */
const FEW_CARRY = { share: 1 / 400, skew: 30, kurtosisPerSample: 0.08, beyond: 10, mostGrowth: 1e12 };
/** No refinement is taken to have less than this part of the variance of the one before, on few samples. */
const FASTEST_VARIANCE = 0.4;

/** The samples of level 0 or 1 at one point, which is where the problem's data enter. */
interface DataSamples {
  design: SamplingDesign;
  level: number;
  moments: Moments;
  point: number;
  mean: number;
  variance: number;
}

/** How large an outlier from the far tails can be. */
const rareOutlierOf = ({ design, level }: DataSamples): number =>
  level === 1 && design.control ? design.control.rareOutlier : design.inspection.scales.rareOutliers[level];

/** Where g grows steadily outwards, each depth counts only as often as it can come. */
function farOutlierOf({ design, moments }: DataSamples): number {
  const { farOutlier, tailSizes } = design.inspection.scales;
  if (!tailSizes || design.linearised || design.scheme.tilted) return farOutlier;
  return Math.min(farOutlier, undrawnSizeOf(tailSizes, moments.count * design.batch));
}

/** No samples rule out an event of probability 3/count. That matters if they are all but equal, or if rough data jump far. */
function rareEvent(samples: DataSamples): number {
  const { design, level, variance } = samples;
  const outlier = rareOutlierOf(samples);
  if (variance < (UNSEEN_OUTLIER * outlier) ** 2) return 2 * outlier;
  if (level === 0) return outlier > 0 ? farOutlierOf(samples) : 0;
  return design.linearised ? outlier : 0;
}

/** How large a sample is where it meets a narrow feature that the inspection found. */
function spike({ design, level }: DataSamples): number {
  const { spikes, terminalLayer } = design.inspection.scales;
  return spikes[level] + (level === 1 && design.scheme.controlVariate === 'none' ? terminalLayer : 0);
}

/** Where a few samples carry the mean itself, the tail is taken to grow beyond the tail points by as much as it did up to them. */
function longerTail(samples: DataSamples): number {
  const { design, level, moments, point } = samples;
  const { count, m2, m4, size } = moments;
  if (design.ownBounds || kurtosisPerSampleOf(moments, point) <= FEW_CARRY.kurtosisPerSample) return 0;
  const share = m2[point] / (count * size[point]) ** 2;
  if (!(share > FEW_CARRY.share && count * share > FEW_CARRY.skew)) return 0;
  const largest = m4[point] ** 0.25;
  const far = level === 0 ? design.inspection.scales.tailRange : rareOutlierOf(samples);
  // Samples that are as large as anything in the tails may be a rare event's, and then there are none larger.
  if (Math.abs(far / largest - 1) < 0.5) return far;
  return Math.max(far * Math.min(far / largest, FEW_CARRY.mostGrowth), FEW_CARRY.beyond * largest);
}

/** A fit with its own bounds errs most in a few places, which paths seldom meet. Together those make no more than its whole error. */
function ownOutlier({ design, moments }: DataSamples): number {
  const { nearStarts = 0, largest = 0 } = design.ownBounds ?? {};
  return Math.min(largest, nearStarts * moments.count);
}

/** A grid reaches so far that rare data beyond it have no more than this chance. */
const BEYOND_GRID = 1e-6;

/** Data that the search for rare events has found. Together their samples make no more than their mass. */
function foundOutlier({ design, moments }: DataSamples): number {
  const { rare } = design.inspection;
  if (!rare) return 0;
  if (design.scheme.tilted) return rare.uncovered;
  const mass = design.ownBounds ? Math.min(rare.mass, BEYOND_GRID * rare.size) : rare.mass;
  return Math.min(rare.size, mass * moments.count * design.batch);
}

/** Samples agree if they spread by less than this part of the data's size. */
const AGREEMENT = 1e-9;

/** The rule of three, for flat data in which no search has found anything. A value other than 0 shows that paths have met data that are. */
function undetectedOutlier({ design, variance, mean }: DataSamples): number {
  const { rare, scales } = design.inspection;
  const { undetected, magnitude } = scales;
  const agrees = Math.sqrt(variance) + (magnitude > 0 ? 0 : Math.abs(mean)) <= AGREEMENT * undetected;
  return agrees && !rare ? undetected : 0;
}

/** An event that is expected this many times goes unmet in one run of ten. The half-width has room for as many. */
const UNMET_EVENTS = Math.LN10;

/** How large a sample can be that meets data which the others have not. */
function unmetOutlier(samples: DataSamples): number {
  const { design, level } = samples;
  if (level !== design.dataLevel) return rareEvent(samples);
  return Math.max(rareEvent(samples), foundOutlier(samples), undetectedOutlier(samples));
}

/**
 * The same as a variance of one sample, for an entry of a derivative in the units of u. Where the data are rough, the entry may be 0 on
 * the paths that have not been drawn, however well the others agree. One that has always been 0 may be as large as the data.
 */
export function undrawnVarianceOf(samples: DataSamples): number {
  const { design, level, moments, mean, variance } = samples;
  if (level > 1 || design.isExact(level)) return 0;
  const agrees = variance <= (AGREEMENT * mean) ** 2;
  const mayVanish = !design.inspection.equation.smooth && (agrees || !design.linearised);
  const isZero = Math.sqrt(variance + mean * mean) <= AGREEMENT * design.inspection.scales.magnitude;
  const found = level === design.dataLevel ? foundOutlier(samples) : 0;
  const largest = isZero ? unmetOutlier(samples) : Math.max(found, mayVanish ? Math.abs(mean) : 0);
  return ((UNMET_EVENTS / TWO_SIDED) * largest) ** 2 / moments.count;
}

/**
 * The sum of the samples of a known kind that may be still to come, as a standard deviation. In the first refinement of the time
 * steps, they are pairs of paths that end on opposite sides of a jump in the data. Those can be few, and yet make the whole bias.
 */
function undrawnOf(samples: DataSamples, refinement: number): number {
  if (refinement > 0)
    return refinement === 1 && samples.design.pathsMayPart
      ? (UNMET_EVENTS / TWO_SIDED) * rareEvent(samples)
      : 0;
  const largest = Math.max(unmetOutlier(samples), spike(samples), longerTail(samples));
  return Math.max((UNMET_EVENTS / TWO_SIDED) * largest, ownOutlier(samples));
}

export function summaryOf(
  design: SamplingDesign,
  moments: Moments,
  point: number,
  { level, refinement }: TermIndex,
): Summary {
  const { count } = moments;
  const kurtosisPerSample = kurtosisPerSampleOf(moments, point);
  // The root of the kurtosis per sample is the relative error of the variance.
  const margin =
    VARIANCE_ERRORS * Math.sqrt(kurtosisPerSample) +
    TAIL_MARGIN[design.linearised ? 'learned' : 'usual'] * kurtosisPerSample +
    (design.ownBounds ? 0 : TAIL_MARGIN.undiluted) *
      Math.max(0, kurtosisPerSample * Math.log10(count / 10)) ** 2;
  const variance = varianceOf(moments, point) * (1 + margin);
  const holdsData = (level === 0 || level === 1) && !design.isExact(level);
  const undrawn = holdsData
    ? undrawnOf({ design, level, moments, point, mean: moments.mean[point], variance }, refinement) /
      (level === 0 ? design.batch : 1)
    : 0;
  // One outlier among many samples already shows in the variance, and should not pass for a growing level too.
  const outlier =
    count >= OUTLIER_COUNT && kurtosisPerSample > ONE_OUTLIER
      ? Math.sqrt(kurtosisPerSample * moments.m2[point]) / count
      : 0;
  return {
    count,
    mean: moments.mean[point],
    scaledSkewness: (count * moments.m3[point]) / moments.m2[point] ** 2 || 0,
    variance: Math.max(variance, undrawn ** 2 / count),
    seenVariance: variance,
    size: Math.max(moments.size[point] - outlier, moments.size[point] / 10),
    kurtosisPerSample,
  };
}

/** Where coarse and fine paths seldom part, the few samples of a level's late refinements can miss every such case. */
export function allowForRareParting(terms: Summary[]): void {
  terms.forEach((term, k) => {
    if (k > 1 && (term.variance === 0 || term.kurtosisPerSample > FEW_CARRY.kurtosisPerSample))
      term.variance = Math.max(term.variance, FASTEST_VARIANCE * terms[k - 1].variance);
  });
}

/**
 * Samples of a remainder have met what makes it once their size is this `part` of its prediction. Until then, that is taken to need two
 * rare paths at once, which come once in this many `times` the square of level 0's excess kurtosis.
 */
const UNMET_REMAINDER = { part: 0.1, times: 10 };
/** That of a normal law. */
const NORMAL_KURTOSIS = 3;

/**
 * By Itô's isometry, a fit's remainder is about the curvature of f in Du times the variance of level 0. Where the fit errs only on rare
 * paths, the products of level 1 can all be 0, and show none of that.
 */
export function allowForUnmetRemainder(
  { layout }: SamplingDesign,
  curvature: number,
  [[first], [product]]: Summary[][],
): void {
  const { part, times } = UNMET_REMAINDER;
  const shortfall = Math.max(0, curvature * first.seenVariance! - product.size / part);
  // Among n slopes, a random direction meets between 1/n of the largest curvature and all of it. This takes the geometric mean.
  const mass = shortfall * Math.sqrt(layout.gradient.length);
  const excess = Math.max(0, first.kurtosisPerSample * first.count - NORMAL_KURTOSIS);
  const undrawn = (UNMET_EVENTS / TWO_SIDED) * mass * Math.min(product.count, times * excess ** 2);
  product.variance = Math.max(product.variance, undrawn ** 2 / product.count);
}

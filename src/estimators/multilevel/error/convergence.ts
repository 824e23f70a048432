import { indexOfLargest, sum } from '../../../core/arrays.js';
import type { Goal } from '../../../core/input/settings.js';
import type { ErrorScales } from '../plan.js';
import { TRUSTED_COUNT, TRUSTED_ROUNDS, type Hierarchy, type Statistics } from './hierarchy.js';
import { errorOf, summed, upperMean } from './sources/terms.js';

const DEFAULT_ACCURACY = 1e-3;

/** Above this, so few samples carry the variance that its estimate is unreliable. */
export const HEAVY_TAILS = 0.12;

/** The answer at one point, held against the goal. */
export interface Convergence {
  statistics: Statistics;
  halfWidth: number;
  tolerance: number;
  /** The half-width that is held against the tolerance: larger where the variance is unreliable. */
  guardedWidth: number;
  met: boolean;
  /** Whether the tolerance is only relative, to a value that may be 0. */
  mayBeZero: boolean;
}

export function toleranceFor(
  { tolerance, relativeTolerance }: Goal,
  value: number,
  scales: ErrorScales,
): number {
  if (tolerance ?? relativeTolerance)
    return Math.max(tolerance ?? 0, (relativeTolerance ?? 0) * Math.abs(value));
  return DEFAULT_ACCURACY * (Math.max(Math.abs(value), scales.magnitude) || scales.undetected);
}

/** Another scheme flatly disagrees when it lies this many of its own half-widths away. */
const DISAGREEMENT = 3;
/** An interval that rests on few samples or heavy tails must be this many times narrower than the tolerance. */
export const DISTRUST_FACTOR = 4;

/** The first correction of a fit is the cost of its policy, which is taken to be within this many standard errors and its last refinement. */
const POLICY_ERRORS = 4;

/** Whether a fit's policy does better than all of an interval, in a problem whose u is a cost times `sense`. */
function beats(
  { summaries: [terms], errors }: Statistics,
  { value, halfWidth }: Statistics,
  sense: number,
): boolean {
  const sampled = summed(terms);
  const error =
    POLICY_ERRORS * Math.hypot(...sampled.map(errorOf)) +
    errors.control.fixed +
    errors.tangent.fixed +
    (terms.length > 1 ? upperMean(terms.at(-1)!) : Infinity);
  return sense * (sum(sampled.map(({ mean }) => mean)) - value) + error + halfWidth < 0;
}

/** The schemes estimate one number independently. Where another flatly disagrees, the interval reaches towards it. */
function reachTowards(other: Hierarchy, hierarchy: Hierarchy, point: number): number {
  const [theirs, ours] = [other, hierarchy].map((own) => own.statistics(point));
  const sense = hierarchy.state.target === 'value' ? (hierarchy.design.inspection.optima?.sense ?? 0) : 0;
  if (sense !== 0 && other.state.learned && beats(theirs, ours, sense)) return Infinity;
  if (
    other.state.rounds < TRUSTED_ROUNDS ||
    (sense !== 0 && hierarchy.state.learned && beats(ours, theirs, sense))
  )
    return 0;
  // One that has not met the far data is known to be off.
  if (theirs.errors.farData.fixed > theirs.standardError) return 0;
  return Math.abs(theirs.value - ours.value) - DISAGREEMENT * theirs.halfWidth;
}

function convergenceOf(hierarchy: Hierarchy, others: Hierarchy[], point: number, goal: Goal): Convergence {
  const statistics = hierarchy.statistics(point);
  const halfWidth = Math.max(
    statistics.halfWidth,
    ...others.map((other) => reachTowards(other, hierarchy, point)),
  );
  const tolerance = toleranceFor(goal, statistics.value, hierarchy.design.inspection.scales);
  const thin = statistics.summaries
    .flat()
    .some(({ count, variance }) => count < TRUSTED_COUNT && variance > 0);
  const young =
    thin || (hierarchy.state.rounds < TRUSTED_ROUNDS && !hierarchy.job.settings.multilevel?.samples);
  const guardedWidth = hierarchy.state.failed
    ? Infinity
    : halfWidth * (young || statistics.kurtosisPerSample > HEAVY_TAILS ? DISTRUST_FACTOR : 1);
  const mayBeZero =
    !goal.tolerance &&
    !!goal.relativeTolerance &&
    Math.abs(statistics.value) < 2 * halfWidth &&
    halfWidth < Infinity;
  return {
    statistics,
    halfWidth,
    tolerance,
    mayBeZero,
    guardedWidth,
    met: guardedWidth <= tolerance,
  };
}

/**
 * By what factor the work must grow to meet the tolerance. Distrust is cured by a narrower interval, or by diluted
 * tails.
 */
function workFactorOf({ statistics, halfWidth, guardedWidth, tolerance }: Convergence): number {
  const { floor } = statistics;
  if (floor >= tolerance) return Infinity;
  const terms = summed(statistics.summaries.flat());
  const seen = sum(terms.map(({ seenVariance, variance, count }) => (seenVariance ?? variance) / count));
  const factorFor = (width: number): number => {
    const ratio = (width - floor) / (tolerance - floor);
    return Math.max(Math.min(ratio, ratio ** 2), ratio ** 2 * (seen / statistics.standardError ** 2 || 1));
  };
  const diluted = Math.max(factorFor(halfWidth), statistics.kurtosisPerSample / HEAVY_TAILS);
  return Math.min(factorFor(guardedWidth), diluted);
}

/** How one hierarchy stands. One hierarchy serves all points, so that curves come out smooth. */
export interface SchemeResult {
  hierarchy: Hierarchy;
  checks: Convergence[];
  /** The point furthest from its tolerance. */
  worst: number;
}

/** About how much more work a hierarchy needs to meet the goal. */
export const workLeftOf = ({ hierarchy, checks, worst }: SchemeResult): number =>
  checks[worst].halfWidth < Infinity ? hierarchy.work * (workFactorOf(checks[worst]) - 1) : Infinity;

/** The hierarchies that have samples, nearest to the goal first. */
export function rankSchemes(hierarchies: Hierarchy[], goal: Goal): SchemeResult[] {
  const sampled = hierarchies.filter((hierarchy) => hierarchy.ready.length > 0);
  const results = sampled.map((hierarchy): SchemeResult => {
    const others = sampled.filter((other) => other !== hierarchy && !other.state.failed);
    const checks = hierarchy.job.starts.map((_, point) => convergenceOf(hierarchy, others, point, goal));
    return {
      hierarchy,
      checks,
      worst: indexOfLargest(checks.map(({ guardedWidth, tolerance }) => guardedWidth / tolerance || 0)),
    };
  });
  const width = ({ checks, worst }: SchemeResult): number => checks[worst].guardedWidth;
  // Among answers that nothing bounds, the least noisy is the least misleading. One level alone tells nothing,
  // and nor does a learned fit, whose noise is small even where it is wrong.
  const noise = ({ hierarchy, checks, worst }: SchemeResult): number =>
    hierarchy.ready.length > 2 && !hierarchy.state.learned
      ? checks[worst].statistics.standardError
      : Infinity;
  return results.sort((a, b) => width(a) - width(b) || noise(a) - noise(b) || 0);
}

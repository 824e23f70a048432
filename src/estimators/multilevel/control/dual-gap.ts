import { listOf, mean } from '../../../core/arrays.js';
import type { Start } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Subject } from '../../../learning/approximation/fit.js';
import { Linearisation } from '../../../learning/approximation/linearisation.js';
import { legOf } from '../../../learning/approximation/path-grid.js';
import { Walker } from '../../../learning/approximation/walker.js';
import type { Learned } from '../../../learning/training/appraisal.js';

// Any martingale gives an upper bound on the value of stopping (Rogers; Haugh and Kogan). What is sampled here is how far
// that bound lies above the value of the fitted rule, which is never negative and has little noise.

/** With at most this many dates, the martingale is that of the rule's own value, from inner paths. */
const MOST_NESTED_DATES = 32;
/** A date gets as many inner paths as put its margin this many standard errors from mattering. */
const CLEAR_MARGIN = 4;
/** A maximum over a grid falls short by at most the root of the step, so this many times what halving it gained. */
const GRID_SHORTFALL = 1 / (Math.SQRT2 - 1);

export const isNested = (dates: number | 'any'): boolean => dates !== 'any' && dates <= MOST_NESTED_DATES;

/**
 * With the martingale of ũ itself. One path gives Z, the correction if one stopped at each node, and the gap is its
 * maximum less its value where the rule stops.
 */
function pathwiseGap(walker: Walker, start: Start, cells: number, random: Random): number {
  const { linearisation } = walker;
  const x = Float64Array.from(start.x);
  let ruled = NaN;
  let [best, bestOfHalf] = [-Infinity, -Infinity];
  walker.draw(legOf(linearisation.subject, start, cells), random);
  walker.walk(
    x,
    (node) => {
      best = Math.max(best, walker.ifStopped);
      if (node % 2 === 0) bestOfHalf = Math.max(bestOfHalf, walker.ifStopped);
      if (walker.exercises && Number.isNaN(ruled)) ruled = walker.ifStopped;
    },
    'never',
  );
  const held = walker.correctionAtEnd(x);
  [best, bestOfHalf] = [Math.max(best, held), Math.max(bestOfHalf, held)];
  const shortfall = linearisation.subject.model.exercise!.dates ? 0 : GRID_SHORTFALL * (best - bestOfHalf);
  return best + shortfall - (Number.isNaN(ruled) ? held : ruled);
}

/**
 * Andersen and Broadie's, in which only the rule's mistakes count. At each date it compares the payoff with the rule's
 * value of waiting. Noise in that can only raise the gap, so dates that are far from a tie get one inner path.
 */
function nestedGap(
  walker: Walker,
  start: Start,
  cells: number,
  { most, noise }: { most: number; noise: number },
  random: Random,
): number {
  const { subject } = walker.linearisation;
  const dates: { t: number; x: Float64Array; weight: number; margin: number; exercises: boolean }[] = [];
  const x = Float64Array.from(start.x);
  walker.draw(legOf(subject, start, cells), random);
  walker.walk(
    x,
    () => {
      if (walker.margin > -Infinity)
        dates.push({
          t: walker.clock.t,
          x: x.slice(),
          weight: walker.weight,
          margin: walker.margin,
          exercises: walker.exercises,
        });
    },
    'never',
  );
  let [gap, carried] = [0, 0];
  for (const date of dates) {
    const paths =
      Math.ceil(
        Math.min(
          most,
          ((CLEAR_MARGIN * noise) / (Math.abs(date.margin) + (gap - carried) / date.weight)) ** 2,
        ),
      ) || 1;
    const left = Math.ceil((cells * (subject.model.T - date.t)) / subject.horizon);
    const waiting = mean(listOf(paths, () => walker.correctionFrom(date, left, random, 'later')));
    const gain = date.weight * (date.margin - waiting);
    if (date.exercises) carried -= gain;
    gap = Math.max(gap, carried + (date.exercises ? 0 : gain));
  }
  return gap;
}

/** Draws samples of the gap. */
export function dualGapSampler(
  subject: Subject,
  { fit, correction, steps }: Learned,
  dates: number | 'any',
  effort: number,
): (start: Start, random: Random) => number {
  const walker = new Walker(new Linearisation(subject, fit));
  return (start, random) =>
    isNested(dates)
      ? nestedGap(walker, start, steps, { most: effort, noise: correction }, random)
      : pathwiseGap(walker, start, effort, random);
}

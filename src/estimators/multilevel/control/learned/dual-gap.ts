import { clamp, listOf, mean } from '../../../../core/arrays.js';
import { placeAt, type Start } from '../../../../core/model/model.js';
import type { Random } from '../../../../core/sampling/random.js';
import type { Fit } from '../../../../paths/approximation/approximation.js';
import type { Context } from '../../../../paths/approximation/context.js';
import { Stopping } from '../../../../paths/conditions/exercise/stopping.js';
import { Linearisation } from '../../../../paths/equation/linearisation.js';
import type { Learned } from '../../../../paths/pilot/a-posteriori.js';
import { cellsLeft, legOf } from '../../../../paths/walking/path-grid.js';
import { Walker } from '../../../../paths/walking/walker.js';
import { pathwiseGapSampler } from './pathwise-gap.js';
import {
  killedWalkerOf,
  varianceGapFrom,
  type VarianceBound,
} from '../../../../paths/pilot/control/variance-bound.js';
import { entropicSamplesOf, type EntropicBound } from '../../../../paths/pilot/control/entropic-bound.js';

// Any martingale gives an upper bound on the value of stopping (Rogers; Haugh and Kogan). What is sampled here is how far
// that bound lies above the value of the fitted rule, which is never negative and has little noise.

/** With at most this many dates, the martingale is that of the rule's own value, from inner paths. */
const MOST_NESTED_DATES = 32;
/** A date gets as many inner paths as put its margin this many standard errors from mattering. */
const CLEAR_MARGIN = 4;

export const isNested = (dates: number | 'any'): boolean => dates !== 'any' && dates <= MOST_NESTED_DATES;

/**
 * Andersen and Broadie's, in which only the rule's mistakes count. At each date it compares the payoff with the rule's
 * value of waiting. Noise in that can only raise the gap, so dates that are far from a tie get one inner path.
 */
function nestedGap(
  walker: Walker,
  rule: Stopping,
  start: Start,
  cells: number,
  { most, noise }: { most: number; noise: number },
  random: Random,
): number {
  const { context } = walker.linearisation;
  const dates: { t: number; x: Float64Array; weight: number; margin: number; exercises: boolean }[] = [];
  const x = Float64Array.from(start.x);
  walker.draw(legOf(context, start, cells), random);
  walker.walk(
    x,
    () => {
      if (rule.margin > -Infinity)
        dates.push({
          t: walker.t,
          x: x.slice(),
          weight: Math.abs(walker.weight),
          margin: rule.margin,
          exercises: rule.exercises,
        });
    },
    'never',
  );
  let [gap, carried] = [0, 0];
  for (const date of dates) {
    const distance = Math.abs(date.margin) + (gap - carried) / date.weight;
    const paths = distance > 0 ? clamp(Math.ceil(((CLEAR_MARGIN * noise) / distance) ** 2), 1, most) : most;
    const left = cellsLeft(context, date, cells);
    const waiting = mean(listOf(paths, () => walker.correctionFrom(date, left, random, 'later')));
    const gain = date.weight * (date.margin - waiting);
    if (date.exercises) carried -= gain;
    gap = Math.max(gap, carried + (date.exercises ? 0 : gain));
  }
  return gap;
}

/** Draws samples of the gap. */
export function dualGapSampler(
  context: Context,
  learned: Learned,
  dates: number | 'any',
  effort: number,
): (start: Start, random: Random) => number {
  const { fit, correction, steps } = learned;
  const walker = new Walker(new Linearisation(context, fit));
  if (context.equations || !isNested(dates))
    return pathwiseGapSampler(walker, learned, isNested(dates) ? steps : effort);
  const rule = walker.conditions.find((condition) => condition instanceof Stopping)!;
  return (start, random) =>
    nestedGap(walker, rule, start, steps, { most: effort, noise: correction }, random);
}

/** The same for a control problem, whose paths take these cells. */
export function policyGapSampler(
  context: Context,
  fit: Fit,
  { entropic, variance }: { entropic: EntropicBound | null; variance: VarianceBound | null },
  cells: number,
): (start: Start, random: Random) => number {
  const walker = variance ? killedWalkerOf({ context, fit }) : new Walker(new Linearisation(context, fit));
  return (given, random) => {
    const start = placeAt(given);
    if (variance) return varianceGapFrom(variance, walker, start, cells, random);
    const correction = walker.correctionFrom(start, cells, random);
    return entropicSamplesOf(entropic!, walker, given.x, correction).gap;
  };
}

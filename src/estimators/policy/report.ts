import type { Policy } from '../../core/api/control.js';
import { sum } from '../../core/arrays.js';
import { bounded, totalOf, UNBOUNDED, type Allowance, type Total } from '../../error/budget.js';
import { intervalOf } from '../estimator.js';
import type { Convergence } from '../multilevel/error/convergence.js';
import type { Statistics } from '../multilevel/error/hierarchy.js';
import type { ErrorName } from '../multilevel/error/sources/index.js';
import { allowanceOf, summed } from '../multilevel/error/sources/terms.js';

export type Performance = Pick<Policy, 'achieved' | 'loss'>;

/** The sources that lie between a policy's value and the optimum, and leave the first alone. */
const OF_LOSS: ErrorName[] = ['truncation', 'dualGap', 'tangent', 'otherOptima', 'policy'];

/** The budget of level 0, or else of all that follows it. A fit's own bias may lie in either, and so counts in both. */
function budgetOf({ summaries, errors }: Statistics, isLoss: boolean): Total {
  const counts = (level: number): boolean => level > 0 === isLoss;
  const terms = summed(summaries.filter((_, level) => counts(level)).flat());
  const allowances = (Object.keys(errors) as ErrorName[])
    .filter((name) => isLoss || !OF_LOSS.includes(name))
    .flatMap((name): Allowance[] => [
      { name, side: 'either', size: errors[name].unbounded ? Infinity : errors[name].fixed },
      ...errors[name].biases
        .filter(({ level }) => counts(level))
        .map((bias) => allowanceOf(name, summaries, { ...bias, hasItsSign: bias.hasItsSign && !isLoss })),
    ]);
  return totalOf(Math.sqrt(sum(terms.map(({ variance, count }) => variance / count))), allowances);
}

/** Level 0 of a fit's correction is the value of its policy, and all else is what that loses. */
export function performanceOf(check: Convergence | undefined, guess: number): Performance {
  if (!check) return { achieved: { value: guess, interval: intervalOf(guess, Infinity) }, loss: UNBOUNDED };
  const { statistics } = check;
  const { shift, halfWidth } = budgetOf(statistics, false);
  const value = sum(summed(statistics.summaries[0]).map(({ mean }) => mean)) + shift;
  // Another fit may have contradicted this one.
  const contested = check.halfWidth > statistics.halfWidth ? check.halfWidth : 0;
  return {
    achieved: { value, interval: intervalOf(value, halfWidth) },
    loss: bounded(Math.max(budgetOf(statistics, true).halfWidth, contested)),
  };
}

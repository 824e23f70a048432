import { sum } from '../../../core/arrays.js';
import { largestOf, reachOf, totalOf, type Allowance } from '../../../error/budget.js';
import { ERROR_SOURCES, type ErrorName } from './sources/index.js';
import type { ErrorBound, Evidence } from './sources/source.js';
import { allowanceOf, summed, type Bias } from './sources/terms.js';
import { decayOf } from './sources/truncation.js';

// The interval of a multilevel Monte Carlo sum. `hierarchy.ts` holds each term's moments, `noise.ts` turns those into a cautious
// variance, and this file makes an error budget of that and the bounds of `sources/`. `convergence.ts` holds it against the goal.

export interface Assessment {
  value: number;
  standardError: number;
  /** Infinite when some error has no bound. */
  halfWidth: number;
  errors: Record<ErrorName, ErrorBound>;
  /** The source that widens the interval most. Of those with no bound, it is the first. */
  largest: ErrorName | 'noise';
  /** The sum of the errors that no sampling reduces. */
  floor: number;
  /** Whether there are enough levels to show a decay, and they show none, and are large enough to matter. */
  growing: boolean;
  /** The ratio of the sizes of the last levels. NaN while there are too few. */
  decay: number;
  /** Near 1 when a single sample carries the variance of the whole estimate. It is 0 for a fit that bounds its own outliers. */
  kurtosisPerSample: number;
}

export const biasesOf = ({ errors }: Pick<Assessment, 'errors'>): Bias[] =>
  Object.values(errors).flatMap(({ biases }) => biases);

/** Levels below this part of u are too small for their lack of decay to mean divergence. */
const SIGNIFICANT_LEVEL = 1e-3;

/** Sums the terms, and the bounds on every error of that sum. */
export function assess(known: Omit<Evidence, 'standardError'>): Assessment {
  const { terms, sizes, magnitude, learned } = known;
  const all = summed(terms.flat());
  const variance = sum(all.map((term) => term.variance / term.count));
  const evidence = { ...known, standardError: Math.sqrt(variance) };
  const errors = {} as Assessment['errors'];
  const allowances: Allowance[] = [];
  let floor = 0;
  for (const name of Object.keys(ERROR_SOURCES) as ErrorName[]) {
    const { fixed, biases, unbounded } = (errors[name] = ERROR_SOURCES[name](evidence, floor));
    // A policy cannot be moved to the middle of its bounds, as a number can.
    const side = known.design.isPolicy ? 'either' : errors[name].side;
    floor += reachOf(side) * fixed;
    allowances.push(
      { name, side, size: unbounded ? Infinity : fixed },
      ...biases.map((bias) => allowanceOf(name, terms, bias)),
    );
  }
  const { shift, halfWidth } = totalOf(evidence.standardError, allowances);
  const weightedKurtosis = sum(all.map((term) => (term.kurtosisPerSample * term.variance) / term.count));
  return {
    value: sum(all.map(({ mean }) => mean)) + shift,
    standardError: evidence.standardError,
    halfWidth,
    errors,
    largest: largestOf(evidence.standardError, allowances) as Assessment['largest'],
    floor,
    growing:
      errors.truncation.unbounded &&
      terms.length > (learned ? 2 : 3) &&
      sizes[sizes.length - 1] > SIGNIFICANT_LEVEL * magnitude,
    decay: decayOf(sizes, magnitude),
    kurtosisPerSample:
      variance > 0 && variance < Infinity && !known.design.ownBounds ? weightedKurtosis / variance : 0,
  };
}

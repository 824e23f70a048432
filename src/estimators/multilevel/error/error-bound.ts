import { sum } from '../../../core/arrays.js';
import { ERROR_SOURCES, type ErrorName } from './sources/index.js';
import type { ErrorBound, Evidence } from './sources/source.js';
import { errorOf, summed, type Bias, type Summary } from './sources/terms.js';
import { decayOf } from './sources/truncation.js';

// From samples to an interval. `hierarchy.ts` holds each term's moments, `noise.ts` turns those into a cautious variance, and
// this file adds the noise to the named errors of `sources/`. `convergence.ts` then holds the result against the goal.

export interface Assessment {
  value: number;
  standardError: number;
  /** Infinite when some error has no bound. */
  halfWidth: number;
  errors: Record<ErrorName, ErrorBound>;
  /** The sum of the errors that no sampling reduces. */
  floor: number;
  /** Whether there are enough levels to show a decay, and they show none, and are large enough to matter. */
  growing: boolean;
  /** The ratio of the sizes of the last levels. NaN while there are too few. */
  decay: number;
  /** Near 1 when a single sample carries the variance of the whole estimate. A grid bounds its own tails, and has 0. */
  kurtosisPerSample: number;
}

export const biasesOf = ({ errors }: Pick<Assessment, 'errors'>): Bias[] =>
  Object.values(errors).flatMap(({ biases }) => biases);

/** A run picks its scheme and its moment to stop from the same samples, which favours a variance seen too low. */
const SELECTION_MARGIN = 1.12;

/** Close to the 95% quantile of |N(bias, noise²)|, and never below it. */
function foldedQuantile(noise: number, bias: number): number {
  return bias + (noise > 0 ? noise * (1.645 + 0.315 * Math.exp((-2.5 * bias) / noise)) : 0);
}

export function halfWidthOf(
  terms: Pick<Summary, 'mean' | 'variance' | 'count' | 'evidence'>[][],
  biases: Bias[],
  floor: number,
): number {
  let variance = 0;
  for (const level of terms)
    for (const term of level) if (!term.evidence) variance += term.variance / term.count;
  let seen = 0;
  let uncertainty = 0;
  for (const { level, refinement, factor } of biases) {
    seen += factor * Math.abs(terms[level][refinement].mean);
    uncertainty += (factor * errorOf(terms[level][refinement])) ** 2;
  }
  return foldedQuantile(SELECTION_MARGIN * Math.sqrt(variance), floor + seen + Math.sqrt(uncertainty));
}

/** Levels below this part of u are too small for their lack of decay to mean divergence. */
const SIGNIFICANT_LEVEL = 1e-3;

/** Sums the terms, and the bounds on every error of that sum. */
export function assess(known: Omit<Evidence, 'standardError'>): Assessment {
  const { terms, sizes, magnitude, learned } = known;
  const all = summed(terms.flat());
  const variance = sum(all.map((term) => term.variance / term.count));
  const evidence = { ...known, standardError: Math.sqrt(variance) };
  const errors = {} as Assessment['errors'];
  let floor = 0;
  for (const name of Object.keys(ERROR_SOURCES) as ErrorName[]) {
    errors[name] = ERROR_SOURCES[name](evidence, floor);
    floor += errors[name].fixed;
  }
  const bounds = Object.values(errors);
  const concentrated = sum(all.map((term) => (term.kurtosisPerSample * term.variance) / term.count));
  return {
    value: sum(all.map(({ mean }) => mean)) + sum(bounds.map(({ offset }) => offset)),
    standardError: evidence.standardError,
    halfWidth: bounds.some(({ unbounded }) => unbounded)
      ? Infinity
      : halfWidthOf(terms, biasesOf({ errors }), floor),
    errors,
    floor,
    growing:
      errors.truncation.unbounded &&
      terms.length > (learned ? 2 : 3) &&
      sizes[sizes.length - 1] > SIGNIFICANT_LEVEL * magnitude,
    decay: decayOf(sizes, magnitude),
    kurtosisPerSample:
      variance > 0 && variance < Infinity && !known.design.ownBounds ? concentrated / variance : 0,
  };
}

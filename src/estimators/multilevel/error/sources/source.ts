import type { Side } from '../../../../error/budget.js';
import type { SamplingDesign } from '../../sampling/design.js';
import type { Sampled } from '../../scheme.js';
import { lowerMean, type Bias, type Summary } from './terms.js';

// The sources of a multilevel estimate's error budget. Each is a function in this folder, which reads the `Evidence` and returns
// its own bound. `index.ts` names them, and `../error-bound.ts` adds them up without knowing what any is.

/** What is known of one estimate. */
export interface Evidence extends Sampled {
  design: SamplingDesign;
  /** The index of its start. */
  point: number;
  /** By level, then refinement. */
  terms: Summary[][];
  /** The usual size of each level's samples. */
  sizes: number[];
  standardError: number;
  /** The size of u: as it is, and less any large constant. */
  wholeMagnitude: number;
  magnitude: number;
  /** How far the dual bound lies above the sum of the terms, which is then the value of a stopping rule. */
  dualGap?: Summary;
}

export interface ErrorBound {
  /** The part that no more samples or terms reduce. */
  fixed: number;
  side: Side;
  /** The parts that are multiples of a sampled mean. */
  biases: Bias[];
  /** Whether the evidence gives no ground for a bound. */
  unbounded: boolean;
}

/** `floor` is the sum of the fixed parts of the sources that are listed before it. */
export type ErrorSource = (evidence: Evidence, floor: number) => ErrorBound;

export const boundOf = (parts: Partial<ErrorBound>): ErrorBound => ({
  fixed: 0,
  biases: [],
  side: 'either',
  unbounded: false,
  ...parts,
});

/** The least defect correction of a fit with its own bounds that samples show, by this many standard errors. ũ is known at the first start only. */
export function shownCorrectionOf({ design, terms, target, point }: Evidence, errors: number): number {
  const first = terms.at(0)?.[0];
  if (!first || target !== 'value' || point > 0 || design.neighbours > 0) return 0;
  return lowerMean({ ...first, mean: first.mean - design.ownBounds!.level }, errors);
}

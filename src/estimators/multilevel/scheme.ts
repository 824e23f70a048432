import type { MultilevelChoices } from '../../core/choices.js';

/** One fully specified variant of the estimator. */
export interface Scheme extends Required<Omit<MultilevelChoices, 'depth' | 'samples'>> {
  eulerSteps: number;
}

/** A term of the telescoping sum: a Picard level, or the change in it from one more refinement of the steps. */
export interface TermIndex {
  level: number;
  refinement: number;
}

/** Whether the root estimates u alone, or the derivatives that the user asked for. */
export type Target = 'value' | 'derivatives';

/** Samples of Dⱼ in one stratified group. With a fitted control variate U₀ = 0, so D₀ is the innermost term. */
export const groupSize = (scheme: Scheme, j: number): number =>
  j === 0 && scheme.controlVariate === 'fitted' ? scheme.terminalSamples : scheme.driverSamples;

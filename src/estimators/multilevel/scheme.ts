import type { Reads } from '../../core/layout.js';
import type { MultilevelChoices } from '../../core/options.js';
import type { Diffusion } from '../../diffusions/diffusion.js';

/** One fully specified variant of the estimator. */
export interface Scheme extends Required<Omit<MultilevelChoices, 'depth' | 'samples'>> {
  eulerSteps: number;
}

/** A control variate. `fittedForm` explains the numbers, which an approximation does not have. */
export interface ControlForm {
  kind: 'fitted' | 'approximation';
  shifts: number[][];
  profiles: number[][];
}

/** What a first look at the problem found, as plain data. */
export interface Survey {
  d: number;
  horizon: number;
  reads: Reads;
  diffusion: Omit<Diffusion, 'advance'>;
  /** Columns of σ, or 0 if it is diagonal. */
  noiseColumns: number;
  /** The spread of each coordinate at T: relative for a proportional diffusion, and never 0. */
  spread: number[];
  eulerSteps: number;
  /** Whether g showed no kink or jump. */
  smooth: boolean;
  /** Whether V and W exist for what f reads, and for what is asked at the root. */
  weighable: boolean;
  rootWeighable: boolean;
  /** The mean c of ∂f/∂u. The term cu is integrated exactly, and only the rest is iterated. */
  slope: number;
  /** The mean of g(X_T), and a size for u that stays above 0 when u itself is 0. */
  guess: number;
  magnitude: number;
  /** How far levels 0 and 1 can jump in the far tails, for events too rare to have been sampled. */
  rareJumps: [number, number];
  /** How far a rough g strays at about five standard deviations. */
  farJump: number;
  /** The control variate on offer, the bias of its finite differences, and how far level 1 can jump with it. */
  control: (ControlForm & { bias: number; rareJump: number }) | null;
  /** Sentences for the solution's warnings. */
  notes: string[];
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

import type { MultilevelChoices } from './choices.js';

/**
 * How a run ended.
 *
 * - `'converged'`: the interval or the surface's error, bias included, meets the tolerance.
 * - `'budget'`: time, memory or a pinned choice ran out first.
 * - `'diverging'`: no scheme or fit bounds the error, or an endless horizon has no limit. Do not use the value.
 * - `'aborted'`: the signal ended the run.
 * - `'fixed'`: the nested method drew all its particles. Its interval covers sampling noise only.
 */
export type Status = 'converged' | 'budget' | 'diverging' | 'aborted' | 'fixed';

/** What one level of the estimator did. */
export interface Level {
  /** 0 is the root of the nested method, and the terminal term of the multilevel one. */
  level: number;
  /** Nodes visited (nested) or samples at the root (multilevel). */
  samples: number;
  /** Multilevel only: this level's part of the value. */
  mean?: number;
  /** Multilevel only: the standard error of `mean`. */
  standardError?: number;
  /** Multilevel only: the mean absolute size of a sample. It falls with the level when Picard iteration works. */
  size?: number;
  /** Multilevel only: how often the Euler or stencil step was refined on this level. */
  refinements?: number;
}

/** The method and settings that produced a solution. The field names are those of the options. */
export interface Choices extends MultilevelChoices {
  /** The method. */
  method: 'multilevel' | 'nested';
  /** How the process was sampled. `'euler'` is any kind of time step, and `'rewritten'` is the paper's rewrite of a degenerate $\sigma$. */
  diffusion?: 'exact' | 'euler' | 'rewritten';
  /** Euler steps before any refinement, if there were any. */
  eulerSteps?: number;
  /** Multilevel only: the half-width that the run aimed for. */
  tolerance?: number;
  /** Nested only: the particle counts. */
  particles?: readonly number[];
  /** Nested only: the law of the switching times. */
  switching?: { rate: number; shape: number };
}

/**
 * The result of a run: plain data that survives `JSON.stringify`. Where nothing bounds an error, it is reported
 * as `Number.MAX_VALUE`, since JSON has no infinity.
 */
export interface Solution {
  /** The estimate of $u(t_0, x_0)$. */
  value: number;
  /** The sampling noise of `value`. It says nothing of bias: judge by `interval`. */
  standardError: number;
  /** A 95% interval. For the multilevel method it covers noise and every bias; for the nested one, noise only. */
  interval: [low: number, high: number];
  /** How the run ended. */
  status: Status;
  /** Sentences that say what to change. */
  warnings: string[];
  /** The seed, which reproduces the run. */
  seed: number;
  /** $Du$, when asked for. The multilevel method folds its estimate of the bias into these errors. */
  gradient?: { value: number[]; standardError: number[] };
  /** $D^2u$ as rows, when asked for. The multilevel method folds its estimate of the bias into these errors. */
  hessian?: { value: number[][]; standardError: number[][] };
  /** For a {@link controlProblem}: the best control at this point, on the derivatives of the fit. It has no error bar. */
  control?: number[];
  /** Calls of `f` and `g` made while sampling, over all points of the run. */
  evaluations: { f: number; g: number };
  /** Diagnostics, one entry a level. */
  levels: Level[];
  /** What was chosen. */
  chosen: Choices;
}

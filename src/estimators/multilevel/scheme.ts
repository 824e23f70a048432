import type { MultilevelChoices } from '../../core/api/choices.js';
import type { RuleFacts } from '../../error/budget.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import type { Settings } from '../../core/input/settings.js';

/** One fully specified variant of the estimator. With no `terminalSamples`, the remainder is sampled as a product. */
export interface Scheme extends Required<Omit<MultilevelChoices, 'depth' | 'samples'>> {
  eulerSteps: number;
  /** With early exercise: the steps of a path of the dual bound, or the most inner paths at one of its dates. */
  dualEffort?: number;
  /** Set if its paths are plain ones, tilted towards rare data. */
  tilted?: true;
  /** Set if its paths are plain ones that take a linear f with them. A fit on the dates of exercise has `terminalSamples` inner paths on each. */
  linear?: true;
}

/** In place of a level, this names the gap between the value of a fit's rule to stop or of its policy, and the dual bound. */
export const DUAL_GAP = -1;

/** A term of the telescoping sum: a Picard level, or the change in it from one more refinement of the steps. */
export interface TermIndex {
  level: number;
  refinement: number;
  /** For refinement 0: how often its own steps are halved, if it has overtaken the first refinements. */
  base?: number;
}

/** Whether the root estimates u alone, or the derivatives that the user asked for. */
export type Target = 'value' | 'derivatives';

/** All that decides what a sample is. */
export interface Sampled {
  scheme: Scheme;
  target: Target;
  /** The fit, if the scheme's control variate is learned. */
  learned: Learned | null;
  /** Set if a sample is a difference over neighbouring problems: how many of those it takes. */
  neighbours?: number;
  /** With those, if there is a right to stop. */
  rule?: RuleFacts;
}

/** Samples of Dⱼ in one stratified group. With a fitted control variate U₀ = 0, so D₀ is the innermost term. */
export const groupSize = (scheme: Scheme, j: number): number =>
  j === 0 && scheme.controlVariate === 'fitted' ? scheme.terminalSamples : scheme.driverSamples;

/** Equal for two schemes on one fit, and only then. Packed coefficients are long, and the levels beside them tell fits apart. */
export const keyOf = ({ scheme, learned }: Sampled): string =>
  JSON.stringify([scheme, learned], (key, value) => (key === 'packed' ? undefined : value));

/** Pins that ask for inner estimates. */
export const INNER_PINS = ['terminalSamples', 'driverSamples'] as const;

/** A pin on any level but 0 rules out a scheme that has no other. */
export function allowsLevelZeroAlone({ multilevel = {} }: Settings): boolean {
  const { controlVariate: _controlVariate, samples, depth, ...inner } = multilevel;
  return Object.keys(inner).length === 0 && (depth ?? 0) === 0 && (samples?.length ?? 1) <= 1;
}

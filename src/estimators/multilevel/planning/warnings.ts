import type { Status } from '../../../core/api/solution.js';
import { brief } from '../../../core/errors.js';
import { reachOf } from '../../../error/budget.js';
import { DISTRUST_FACTOR, HEAVY_TAILS, type Convergence } from '../error/convergence.js';
import type { Hierarchy } from '../error/hierarchy.js';
import { HEAVY_TAILS_ADVICE } from '../error/sources/unreached.js';
import { fitsInMemory } from './allocation.js';

export const endingOf = (status: Status): string =>
  status === 'aborted' ? 'The run was aborted' : 'The run ended';

export const remedyFor = (status: Status): string =>
  status === 'aborted'
    ? 'Let it run for longer.'
    : 'Raise maxSeconds, use more workers, or loosen the tolerance.';

/** How training stands, in a run that has tried it and has no fit with a bound. */
export type FitFailure = 'gaining' | 'stalled' | 'limitless';

export const NO_FIT: Record<FitFailure, string> = {
  limitless:
    'With T = Infinity, no limit was found: the value keeps moving as the horizon grows, or paths last too long for g to be forgotten. The number means nothing. Discount with −r·u in f, at a rate above the growth of what is paid, or add walls or a right to stop that end the paths, or give a finite T.',
  gaining:
    'No fit was good enough to correct yet, so the value means nothing. Training had not stalled: raise maxSeconds or use more workers. It is also faster if mu and sigma write into their output, and if uses narrows what f reads. If more time never helps, check whether u blows up before t0.',
  stalled:
    'No fit was good enough to correct, and training had stopped gaining, so the value means nothing. Smooth any jump in f or g, clamp f to the range that u can take, write the problem in coordinates that each meet few others, or supply an approximation. No fit can succeed if u blows up before t0, which a shorter horizon would show.',
};

/** What to change, for a run that did not converge. */
export function warningsOf(
  hierarchy: Hierarchy,
  { statistics, halfWidth, tolerance, mayBeZero }: Convergence,
  status: Status,
  failure: FitFailure | null,
): string[] {
  if (status === 'converged') return [];
  if (status === 'diverging' && failure) return [NO_FIT[failure]];
  if (status === 'diverging') {
    const growth =
      statistics.decay > 1 && statistics.decay < Infinity
        ? ` (each level is ${brief(statistics.decay)} times the size of the last)`
        : '';
    return [
      `The Picard iteration does not settle${growth}, so the value means nothing. Either u blows up before t0, or T − t0 is too long for how strongly f depends on u and its derivatives. Shorten the horizon, clamp f to the range that u can take, move linear terms of f into mu and sigma, or supply an approximation.`,
      'If u stays finite, a learned fit may solve it. Pin nothing under multilevel, and raise maxSeconds.',
    ];
  }
  const pins = hierarchy.job.settings.multilevel ?? {};
  const remedy = pins.samples
    ? 'Raise multilevel.samples, or leave them to the solver.'
    : pins.depth
      ? 'Raise multilevel.depth or maxSeconds, or leave the depth to the solver.'
      : remedyFor(status);
  const ending = endingOf(status);
  const { errors, floor, standardError, kurtosisPerSample } = statistics;
  const advice = Object.values(errors).flatMap(
    ({ fixed, side, advice }) => (reachOf(side) * fixed > standardError && advice) || [],
  );
  const more = (halfWidth / tolerance) ** 2;
  const outlook = more > 1 && more < 1e12 ? `, which would take at least ${brief(more)} times the work` : '';
  const reached = `${ending} at a half-width of ${brief(halfWidth)}`;
  const heavy = kurtosisPerSample > HEAVY_TAILS;
  const distrust = heavy
    ? 'a few samples carry its variance'
    : 'it rests on too few samples, or on part of a round';
  return [
    errors.steps.unbounded
      ? `${ending} with nothing to bound the bias of its steps: finer ones still change the value as much, or could pass over a fine feature of mu or sigma. Smooth any jump in them, or use a ready-made diffusion. ${hierarchy.job.settings.eulerSteps ? 'Or raise eulerSteps, or leave it to the solver.' : remedy}`
      : halfWidth === Infinity
        ? `${ending} before its levels could bound the bias. ${remedy}`
        : halfWidth <= tolerance
          ? `${reached}, which is within the tolerance of ${brief(tolerance)} but not yet trusted, since ${distrust}. Such an interval must be ${DISTRUST_FACTOR} times narrower. ${remedy}`
          : `${reached} with a tolerance of ${brief(tolerance)}${outlook}. ${remedy}`,
    halfWidth === Infinity && failure && NO_FIT[failure],
    halfWidth > statistics.halfWidth &&
      'Two schemes disagree by more than their errors allow, so the interval reaches towards both.',
    ...new Set(heavy ? [...advice, HEAVY_TAILS_ADVICE] : advice),
    advice.length === 0 &&
      floor > tolerance &&
      `Rounding and finite differences alone leave ${brief(floor)}, which no more samples reduce. Loosen the tolerance, or take a large constant out of u.`,
    mayBeZero && 'The value may be 0, which no relative tolerance can meet. Add an absolute tolerance.',
    !fitsInMemory(hierarchy, statistics.summaries.length) &&
      'One more level would not fit in memory. Raise maxMemoryMB, or narrow what f reads with uses.',
  ].filter((warning) => typeof warning === 'string');
}

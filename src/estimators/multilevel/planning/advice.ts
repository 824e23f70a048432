import type { Interruption } from '../../estimator.js';
import type { Inspection, Remedy } from '../plan.js';

// The sentences that all kinds of run share. A warning offers more time only if time is what ended the run, and a change to the
// problem only if the inspection has found that it applies.

export const endingOf = (interruption?: Interruption): string =>
  interruption === 'aborted' ? 'The run was aborted' : 'The run ended';

/** What to do about an error that more work would reduce. */
export const moreWorkFor = (interruption?: Interruption): string =>
  interruption === 'aborted'
    ? 'Let it run for longer.'
    : interruption
      ? 'Raise maxSeconds, use more workers, or loosen the tolerance.'
      : 'It had nothing left to try, so loosen the tolerance.';

const REMEDIES: Record<Remedy, string> = {
  into: 'let mu and sigma write into their output',
  uses: 'narrow what f reads of d2u with uses',
  approximation: 'supply an approximation',
  smoothing: 'smooth the jumps, kinks or spikes in f and g',
  clamping: 'clamp f to the range that u and its derivatives can take',
  linearTerms: 'move the linear terms of f into mu and sigma',
};

/** A sentence that lists those of some remedies which apply, and any others. Empty if there are none. */
export function mayHelp({ remedies }: Inspection, wanted: Remedy[], ...others: string[]): string {
  const all = [
    ...wanted.filter((remedy) => remedies.includes(remedy)).map((remedy) => REMEDIES[remedy]),
    ...others,
  ];
  return all.length === 0 ? '' : `It may help to ${all.join(', or to ')}.`;
}

export const joined = (...sentences: (string | false | null | undefined)[]): string =>
  sentences.filter(Boolean).join(' ');

/** How training stands, in a run that has no fit with a bound. */
export type FitFailure = 'gaining' | 'stalled' | 'pinned' | 'limitless' | 'neck';

const NECK =
  'A reflecting wall has a neck or an obstacle that is thinner than any affordable step, so paths leak through it and the value means nothing. Widen it, or solve each chamber by itself with a flux of u in its place.';

/** Why there is no fit. `others` are further things that would make it easier to find. */
export function noFitWarning(
  failure: FitFailure,
  inspection: Inspection,
  interruption?: Interruption,
  ...others: string[]
): string {
  const { constraints, remedies } = inspection;
  const blowUp =
    remedies.includes('clamping') &&
    !constraints?.endless &&
    'No fit can succeed if u blows up before t0, which a shorter horizon would show.';
  if (failure === 'neck' || (failure !== 'gaining' && constraints?.neckSteps)) return NECK;
  if (failure === 'limitless')
    return 'With T = Infinity, no limit was found: the value keeps moving as the horizon grows, or paths last too long for g to be forgotten. The number means nothing. Discount with −r·u in f, at a rate above the growth of what is paid, or add walls or a right to stop that end the paths, or give a finite T.';
  if (failure === 'pinned')
    return 'The pinned samples ended training before a fit was good enough to correct, so the value means nothing. Leave multilevel.samples to the solver.';
  if (failure === 'gaining' && interruption)
    return joined(
      'No fit was good enough to correct yet, so the value means nothing. Training had not stalled.',
      interruption === 'aborted' ? moreWorkFor(interruption) : 'Raise maxSeconds or use more workers.',
      mayHelp(inspection, ['into', 'uses'], ...others),
      blowUp,
    );
  return joined(
    'No fit was good enough to correct, and training had stopped gaining, so the value means nothing.',
    mayHelp(inspection, ['smoothing', 'clamping', 'approximation'], ...others) ||
      'This problem is beyond the solver as it is stated.',
    blowUp,
  );
}

export const strayWarning = (message: string): string =>
  `Some paths were dropped where the solver had steered them, and the problem's own paths were not seen to go: ${message}`;

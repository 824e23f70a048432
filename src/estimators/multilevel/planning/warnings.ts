import type { Status } from '../../../core/api/solution.js';
import { brief } from '../../../core/errors.js';
import type { Interruption } from '../../estimator.js';
import { DISTRUST_FACTOR, HEAVY_TAILS, type Convergence } from '../error/convergence.js';
import type { Hierarchy, Statistics } from '../error/hierarchy.js';
import { endingOf, joined, mayHelp, moreWorkFor, noFitWarning, type FitFailure } from './advice.js';
import { canDeepen, fitsInMemory } from './allocation.js';

// The warnings of a value that has not converged. They speak of the source of error that is the largest, and of no other.

/** How a run has ended. */
export interface Ending {
  status: Status;
  interruption?: Interruption;
  fitFailure: FitFailure | null;
  /** Whether more time would have brought better fits. */
  trains: boolean;
}

type Advice = (hierarchy: Hierarchy, statistics: Statistics, ending: Ending) => string;

const pinsOf = ({ job }: Hierarchy): NonNullable<Hierarchy['job']['settings']['multilevel']> =>
  job.settings.multilevel ?? {};

const moreSamples: Advice = (hierarchy, _statistics, { interruption }) =>
  pinsOf(hierarchy).samples && !interruption
    ? 'Raise multilevel.samples, or leave them to the solver.'
    : moreWorkFor(interruption);

/** For an error that no sample of this scheme reduces. */
const betterFit: Advice = (hierarchy, _statistics, { interruption, trains }) =>
  trains && interruption
    ? `A better fit would reduce that. ${moreWorkFor(interruption)}`
    : Object.keys(pinsOf(hierarchy)).some((pin) => pin !== 'controlVariate' || !hierarchy.state.learned)
      ? 'Leave the choices under multilevel to the solver, or loosen the tolerance.'
      : 'Training has stopped gaining on that, so loosen the tolerance.';

const heavyTails = ({ design }: Hierarchy): string =>
  joined(
    'The samples have heavy tails. The interval is widened for larger ones not yet drawn, and may still be too narrow.',
    mayHelp(design.inspection, ['approximation'], 'bound the data where the process rarely goes'),
  );

const truncation: Advice = (...all) => {
  const [hierarchy, statistics] = all;
  if (pinsOf(hierarchy).depth !== undefined)
    return 'The levels beyond the pinned depth leave most of the error. Raise multilevel.depth, or leave the depth and the samples to the solver.';
  if (!canDeepen(hierarchy, statistics))
    return `Most of that is the remainder of f on the fit's error. ${betterFit(...all)}`;
  if (!fitsInMemory(hierarchy, statistics.summaries.length))
    return joined(
      'One more level would not fit in memory. Raise maxMemoryMB.',
      mayHelp(hierarchy.design.inspection, ['uses']),
    );
  return moreSamples(...all);
};

const steps: Advice = (...all) => {
  const [hierarchy, { errors }] = all;
  const pins = pinsOf(hierarchy);
  const { roughSteps, leastSteps } = hierarchy.design.inspection.process;
  const remedy =
    hierarchy.job.settings.eulerSteps && hierarchy.design.stepKind !== 'stencil'
      ? 'Raise eulerSteps, or leave it to the solver.'
      : pins.stencilStep && hierarchy.design.stepKind === 'stencil'
        ? 'Lower multilevel.stencilStep, or leave it to the solver.'
        : pins.samples
          ? 'Leave multilevel.samples to the solver, which then refines the steps.'
          : moreSamples(...all);
  return joined(
    errors.steps.unbounded
      ? 'Finer steps still change the value as much, or could pass over a fine feature of mu or sigma.'
      : 'Most of that is the bias of its steps.',
    remedy,
    (roughSteps || leastSteps > hierarchy.state.scheme.eulerSteps) &&
      'Jumps, kinks and roots in mu or sigma slow the steps down, so smooth those, or use a ready-made diffusion.',
  );
};

const control: Advice = (...all) => {
  const [{ state, design }, { errors }] = all;
  const size = brief(errors.control.fixed);
  if (state.learned) return `No path shows ${size} of the fit's error. ${betterFit(...all)}`;
  if (design.isPlain)
    return `The compensator of a jump is known only well enough for ${size}. Write it into mu, in place of compensated.`;
  return `Finite differences of the control variate leave ${size}. ${betterFit(...all)}`;
};

const dualGap: Advice = (...all) =>
  `The value of the fitted ${all[0].design.policySense !== 0 ? 'policy' : 'stopping rule'} and the dual bound lie ${brief(all[1].errors.dualGap.fixed)} apart. ${betterFit(...all)}`;

const ADVICE: Record<Statistics['largest'], Advice> = {
  noise: moreSamples,
  truncation,
  steps,
  control,
  dualGap,
  tangent: betterFit,
  stoppingRule: betterFit,
  policy: betterFit,
  rounding: ({ design: { inspection } }, { errors }) =>
    joined(
      `Rounding alone leaves ${brief(errors.rounding.fixed)}, which no more samples reduce. Loosen the tolerance.`,
      inspection.scales.variation < inspection.scales.magnitude && 'Or take the large constant out of u.',
    ),
  farData: (hierarchy, _statistics, { trains, interruption }) =>
    joined(
      'f can carry or amplify values from places that mu and sigma all but never reach, and the interval allows for those.',
      trains && interruption && moreWorkFor(interruption),
      mayHelp(hierarchy.design.inspection, ['linearTerms'], 'shorten the horizon'),
    ),
  tail: heavyTails,
  otherOptima: (...all) =>
    `The control has other local optima, which these paths do not take and which may gain ${brief(all[1].errors.otherOptima.fixed)}. ${betterFit(...all)}`,
};

function divergenceOf(hierarchy: Hierarchy, { decay }: Statistics, { interruption, trains }: Ending): string {
  const growth =
    decay > 1 && decay < Infinity ? ` (each level is ${brief(decay)} times the size of the last)` : '';
  const isPinned = Object.keys(pinsOf(hierarchy)).length > 0;
  return joined(
    `The Picard iteration does not settle${growth}, so the value means nothing. Either u blows up before t0, or T − t0 is too long for how strongly f depends on u and its derivatives.`,
    mayHelp(hierarchy.design.inspection, ['clamping', 'linearTerms', 'approximation'], 'shorten the horizon'),
    isPinned && 'If u stays finite, a learned fit may solve it: pin nothing under multilevel.',
    !isPinned &&
      trains &&
      interruption &&
      `If u stays finite, a learned fit may solve it. ${moreWorkFor(interruption)}`,
    !isPinned && !trains && 'If u stays finite, a learned fit may solve it, but needs a higher maxMemoryMB.',
  );
}

function reachOf({ statistics, halfWidth, tolerance }: Convergence, { interruption }: Ending): string {
  const ending = endingOf(interruption);
  if (halfWidth === Infinity)
    return statistics.largest === 'steps'
      ? `${ending} with nothing to bound the bias of its steps.`
      : `${ending} before its levels could bound the bias.`;
  const reached = `${ending} at a half-width of ${brief(halfWidth)}`;
  if (halfWidth <= tolerance) {
    const distrust =
      statistics.kurtosisPerSample > HEAVY_TAILS
        ? 'a few samples carry its variance'
        : 'it rests on too few samples, or on part of a round';
    return `${reached}, which is within the tolerance of ${brief(tolerance)} but not yet trusted, since ${distrust}. Such an interval must be ${DISTRUST_FACTOR} times narrower.`;
  }
  const more = (halfWidth / tolerance) ** 2;
  const isNoise = statistics.largest === 'noise' && more < 1e12;
  return `${reached} with a tolerance of ${brief(tolerance)}${isNoise ? `, which may take ${brief(more)} times the work` : ''}.`;
}

/** With fewer levels than this beyond the first, no better fit brings a bound. */
const LEAST_BOUNDING_DEPTH = 2;

/** What to change, for a run that did not converge. */
export function warningsOf(hierarchy: Hierarchy, check: Convergence, ending: Ending): string[] {
  const { statistics, halfWidth, tolerance, mayBeZero } = check;
  const { status, fitFailure, interruption } = ending;
  if (status === 'converged') return [];
  const isTooShallow = (pinsOf(hierarchy).depth ?? Infinity) < LEAST_BOUNDING_DEPTH;
  if (fitFailure && (status === 'diverging' || (statistics.errors.truncation.unbounded && !isTooShallow)))
    return [noFitWarning(fitFailure, hierarchy.design.inspection, interruption)];
  if (status === 'diverging') return [divergenceOf(hierarchy, statistics, ending)];
  const source = halfWidth <= tolerance ? 'noise' : statistics.largest;
  return [
    joined(reachOf(check, ending), ADVICE[source](hierarchy, statistics, ending)),
    halfWidth > statistics.halfWidth &&
      'Two schemes disagree by more than their errors allow, so the interval reaches towards both.',
    source === 'noise' && statistics.kurtosisPerSample > HEAVY_TAILS && heavyTails(hierarchy),
    mayBeZero && 'The value may be 0, which no relative tolerance can meet. Add an absolute tolerance.',
  ].filter((warning) => typeof warning === 'string');
}

import type { Sensitivity, SensitivitySolution } from '../../core/api/sensitivities.js';
import { brief } from '../../core/errors.js';
import { bounded, TWO_SIDED, UNBOUNDED } from '../../error/budget.js';
import type { Estimate, Interruption } from '../estimator.js';
import { endingOf, moreWorkFor } from '../multilevel/planning/advice.js';
import type { Race } from './race.js';

export const UNKNOWN: Sensitivity = { value: 0, standardError: UNBOUNDED };

function sensitivityOf({ result, parameter: { step } }: Race): Sensitivity {
  if (!result) return UNKNOWN;
  const [{ statistics, halfWidth }] = result.checks;
  return { value: statistics.value / step, standardError: bounded(halfWidth / (TWO_SIDED * Math.abs(step))) };
}

function warningOf({ result, parameter, failure }: Race, interruption?: Interruption): string {
  const { name, step, refusal } = parameter;
  const check = result?.checks[0];
  if (check && check.halfWidth < Infinity) {
    const [reached, wanted] = [check.guardedWidth, check.tolerance].map((width) =>
      brief(width / Math.abs(step)),
    );
    return `${endingOf(interruption)} with the sensitivity to ${name} trusted to ${reached}, and its tolerance is ${wanted}. ${moreWorkFor(interruption)}`;
  }
  const cause =
    refusal ??
    (failure
      ? `The problem fails beside the given value: ${failure}`
      : interruption
        ? moreWorkFor(interruption)
        : 'No scheme could bound it. Solve at two values of the parameter instead.');
  return `Nothing bounds the sensitivity to ${name}, so it means nothing. ${cause}`.trim();
}

/** A parameter that changed neither the problem's readings nor any sample is most likely misspelt in `problemOf`. */
const unreadWarningOf = ({ result, parameter: { name, isInert } }: Race): string[] =>
  isInert && result?.checks[0].statistics.value === 0
    ? [
        `Moving the parameter ${name} changed nothing, so its sensitivity is 0. Check that problemOf reads ${name}, or take it out of parameters.`,
      ]
    : [];

/** A run has converged once every derivative has a bound, and meets any tolerance that was `asked` for. */
export function withSensitivities(
  estimate: Estimate,
  races: Race[],
  asked: boolean,
  interruption: Interruption | undefined,
): Estimate & Pick<SensitivitySolution, 'sensitivities'> {
  const diverges = estimate.status === 'diverging';
  const short = races.filter(({ shortfall }) => diverges || (asked ? shortfall > 1 : shortfall === Infinity));
  const status =
    estimate.status === 'converged' && short.length > 0 ? (interruption ?? 'budget') : estimate.status;
  return {
    ...estimate,
    status,
    warnings: [
      ...estimate.warnings,
      ...(diverges ? [] : short.map((race) => warningOf(race, interruption))),
      ...races.flatMap(unreadWarningOf),
    ],
    sensitivities: Object.fromEntries(
      races.map((race) => [race.parameter.name, diverges ? UNKNOWN : sensitivityOf(race)]),
    ),
  };
}

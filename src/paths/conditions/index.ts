import { equationsOf, type Model } from '../../core/model/model.js';
import type { Path } from '../equation/path.js';
import { Candidates } from './candidates.js';
import type { Condition, ConditionKind } from './condition.js';
import { Coupling } from './coupling.js';
import { DateCrossing } from './date-crossing.js';
import { Jumps } from './jumps.js';
import { Roulette } from './roulette.js';
import { StoppingAtAnyTime } from './exercise/stopping-at-any-time.js';
import { StoppingOnDates } from './exercise/stopping-on-dates.js';
import { SubsolutionAudit } from './exercise/subsolution-audit.js';
import { Walls } from './boundary/walls.js';

/** In the order in which they act. */
export const CONDITIONS: ConditionKind[] = [
  DateCrossing,
  Candidates,
  Jumps,
  Coupling,
  StoppingOnDates,
  StoppingAtAnyTime,
  SubsolutionAudit,
  Walls,
  Roulette,
];

export const conditionsOn = (path: Path): Condition[] =>
  CONDITIONS.filter((kind) => kind.appliesTo(path.linearisation.context)).map((Kind) => new Kind(path));

/** The dates of all conditions before T, in order. */
export function datesOf(model: Model): number[] {
  const dates = new Set(
    equationsOf(model).flatMap((own) => CONDITIONS.flatMap((kind) => kind.datesOf?.(own) ?? [])),
  );
  return [...dates].filter((date) => date < model.T).sort((a, b) => a - b);
}

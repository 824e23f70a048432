import type { Model } from '../../core/model/model.js';
import type { Path } from '../equation/path.js';
import type { Condition, ConditionKind } from './condition.js';
import { DateCrossing } from './date-crossing.js';
import { Jumps } from './jumps.js';
import { StoppingAtAnyTime } from './stopping-at-any-time.js';
import { StoppingOnDates } from './stopping-on-dates.js';
import { Walls } from './walls.js';

/** In the order in which they act. */
export const CONDITIONS: ConditionKind[] = [DateCrossing, Jumps, StoppingOnDates, StoppingAtAnyTime, Walls];

const kindsOf = (model: Model): ConditionKind[] => CONDITIONS.filter((kind) => kind.appliesTo(model));

export const conditionsOn = (path: Path): Condition[] =>
  kindsOf(path.linearisation.subject.model).map((Kind) => new Kind(path));

/** The dates of all conditions before T, in order. */
export function datesOf(model: Model): number[] {
  const dates = new Set(kindsOf(model).flatMap((kind) => kind.datesOf?.(model) ?? []));
  return [...dates].filter((date) => date < model.T).sort((a, b) => a - b);
}

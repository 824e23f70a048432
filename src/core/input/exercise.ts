import type { Dates } from '../model/dates.js';
import type { Model } from '../model/model.js';
import type { Exercise, Problem } from '../problem.js';
import { callable } from './checks.js';
import { checkDates, checkFields, dataOf, hasAnyOf } from './data.js';

const FIELDS = ['payoff', 'dates'];

export const isExercise = (value: unknown): value is Exercise => hasAnyOf(value, FIELDS);

export function exerciseOf({ exercise }: Problem, dates: Dates): Model['exercise'] {
  if (!isExercise(exercise)) return null;
  checkFields('exercise', exercise, FIELDS);
  callable('exercise.payoff', exercise.payoff, '(t, x) => number');
  const payoff = dataOf('exercise.payoff', exercise, 'payoff');
  if (exercise.dates === undefined) return { payoff, dates: null };
  return {
    payoff,
    dates: checkDates(
      'exercise.dates',
      exercise.dates,
      dates,
      'Give an array of times, or leave it out for any time.',
    ),
  };
}

import { badInput } from '../errors.js';
import type { Model } from '../model/model.js';
import type { Exercise, Problem } from '../problem.js';
import { callable, finite } from './checks.js';
import { checkFields, dataOf, hasAnyOf } from './data.js';
import { isList } from './vectors.js';

const FIELDS = ['payoff', 'dates'];
/** A date this close to t0 or T, as a part of the horizon, is that time rounded. */
const DATE_SLACK = 1e-12;

export const isExercise = (value: unknown): value is Exercise => hasAnyOf(value, FIELDS);

export function exerciseOf({ exercise }: Problem, t0: number, T: number): Model['exercise'] {
  if (!isExercise(exercise)) return null;
  checkFields('exercise', exercise, FIELDS);
  callable('exercise.payoff', exercise.payoff, '(t, x) => number');
  const payoff = dataOf('exercise.payoff', exercise, 'payoff');
  if (exercise.dates === undefined) return { payoff, dates: null };
  if (!isList(exercise.dates))
    throw badInput('exercise.dates', exercise.dates, 'Give an array of times, or leave it out for any time.');
  const dates = Array.from(exercise.dates, (given, k) => {
    const field = `exercise.dates[${k}]`;
    const date =
      [t0, T].find((end) => Math.abs(finite(field, given) - end) <= DATE_SLACK * (T - t0)) ?? given;
    if (date < t0 || date > T) throw badInput(field, given, `Give a time from t0 = ${t0} to T = ${T}.`);
    return date;
  });
  return { payoff, dates: [...new Set(dates)].sort((a, b) => a - b) };
}

import type { Dates } from '../model/dates.js';
import type { Model } from '../model/model.js';
import type { Exercise, Problem } from '../api/problem.js';
import { callable } from './checks.js';
import { checkDates, checkFields, dataOf, hasAnyOf } from './data.js';

const FIELDS = ['payoff', 'dates'];

export const isExercise = (value: unknown): value is Exercise => hasAnyOf(value, FIELDS);

/** Whether a payoff of a system needs the values of its equations. */
function readsValues({ payoff }: Exercise, t: number, x: Float64Array): boolean {
  try {
    return payoff.length > 2 || !Number.isFinite(payoff(t, x));
  } catch {
    return true;
  }
}

/** `atEnd` is set in a system, and gives each equation's g. */
export function exerciseOf(
  { exercise }: Problem,
  x0: Float64Array,
  known: Dates,
  prefix: string,
  atEnd?: (x: Float64Array) => Float64Array,
): Model['exercise'] {
  if (!isExercise(exercise)) return null;
  const field = `${prefix}exercise`;
  checkFields(field, exercise, FIELDS);
  callable(`${field}.payoff`, exercise.payoff, '(t, x) => number');
  const own = dataOf(`${field}.payoff`, exercise, 'payoff');
  const switches = atEnd !== undefined && readsValues(exercise, known.t0, x0.slice());
  const remedy = 'Give an array of times, or leave it out for any time.';
  return {
    payoff: switches ? (clock, x, all = atEnd(x)) => own(clock, x, all) : own,
    switches,
    dates: exercise.dates === undefined ? null : checkDates(`${field}.dates`, exercise.dates, known, remedy),
  };
}

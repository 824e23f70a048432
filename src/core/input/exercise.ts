import { countUpTo } from '../arrays.js';
import { UNSET } from '../doubles.js';
import type { Dates } from '../model/dates.js';
import type { Model, Payoff } from '../model/model.js';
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

/** A payoff need be defined only on its dates. Whatever tries it at another time gets that of the next date, or the last. */
function onDates(payoff: Payoff, dates: number[], { slack }: Dates): Payoff {
  const date = { t: UNSET };
  if (dates.length === 0) return () => 0;
  return ({ t }, x, all) => {
    date.t = dates[Math.min(countUpTo(dates, t - slack), dates.length - 1)];
    return payoff(date, x, all);
  };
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
  const remedy = 'Give an array of times, or leave it out for any time.';
  const dates =
    exercise.dates === undefined ? null : checkDates(`${field}.dates`, exercise.dates, known, remedy);
  const own = dataOf(`${field}.payoff`, exercise, 'payoff');
  const switches = atEnd !== undefined && readsValues(exercise, dates?.[0] ?? known.t0, x0.slice());
  const written: Payoff = switches ? (clock, x, all = atEnd(x)) => own(clock, x, all) : own;
  return { payoff: dates ? onDates(written, dates, known) : written, written, switches, dates };
}

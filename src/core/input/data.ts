import { badInput, badResult, thrownBy } from '../errors.js';
import type { Dates } from '../model/dates.js';
import type { Clock } from '../model/functions.js';
import { finite, record } from './checks.js';
import { isList } from './vectors.js';

/** A number, or a function of `owner` that is checked at each call. `field` names it, and `more` is its third argument. */
export function dataOf(
  field: string,
  owner: object,
  key: string,
): (clock: Clock, x: Float64Array, more?: unknown) => number {
  const source = (owner as Record<string, unknown>)[key];
  if (typeof source !== 'function') {
    if (typeof source === 'number' && Number.isFinite(source)) return () => source;
    throw badInput(field, source, 'Give a finite number, or a function (t, x) => number.');
  }
  return ({ t }, x, more) => {
    let value: unknown;
    try {
      value = more === undefined ? source.call(owner, t, x) : source.call(owner, t, x, more);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (typeof value !== 'number' || value - value !== 0) throw badResult(field, t, x, value);
    return value;
  };
}

/** Whether a value has any of these fields. One that has none is a released program's own, whatever its name. */
export const hasAnyOf = (value: unknown, fields: readonly string[]): boolean =>
  typeof value === 'object' && value !== null && !isList(value) && fields.some((field) => field in value);

/** Whether a class made it. A literal from another realm, as under Jest, is still a literal. */
export function isInstance(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype !== null && Object.getPrototypeOf(prototype) !== null;
}

/** Checks a literal for unknown fields. A class may have its own. */
export function checkFields(field: string, value: object, known: readonly string[]): void {
  if (!isInstance(value)) record(field, value, known);
}

/** Checks a list of dates, and returns them in order, with none twice. */
export function checkDates(field: string, given: unknown, known: Dates, remedy: string): number[] {
  const { t0, T } = known;
  if (!isList(given)) throw badInput(field, given, remedy);
  const dates = Array.from(given, (entry, k) => {
    const date = known.add(finite(`${field}[${k}]`, entry));
    if (date < t0 || date > T)
      throw badInput(`${field}[${k}]`, entry, `Give a time from t0 = ${t0} to T = ${T}.`);
    return date;
  });
  return [...new Set(dates)].sort((a, b) => a - b);
}

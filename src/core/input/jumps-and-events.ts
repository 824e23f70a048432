import { badInput, badResult, thrownBy } from '../errors.js';
import type { Dates } from '../model/dates.js';
import type { Data } from '../model/functions.js';
import {
  MOST_JUMPS,
  TOO_MANY_JUMPS,
  type Destination,
  type EventRule,
  type JumpLaw,
} from '../model/jump-laws.js';
import { priceLawOf } from '../model/jumps-and-events.js';
import type { DatedEvent, Jump, Problem } from '../api/problem.js';
import { between, callable, nearestName, oneOf } from './checks.js';
import { checkDates, checkFields, dataOf, hasAnyOf } from './data.js';
import { readVector } from './vectors.js';

const JUMP = { fields: ['rate', 'to', 'compensated', 'gain'], functions: ['rate', 'to', 'gain'] };
const EVENT = { fields: ['dates', 'pays', 'ends', 'to'], functions: ['pays', 'ends', 'to'] };
type Kind = typeof JUMP;

const itemsOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);

/** Whether an item has one of the kind's functions, or a payment on dates. Beside its first field, a slip in the name counts too. */
function isOfKind(item: Record<string, unknown>, { fields: [first], functions }: Kind): boolean {
  if (functions.some((name) => typeof item[name] === 'function')) return true;
  const acts = ([key, value]: [string, unknown]): boolean => {
    const name = nearestName(key, functions, 1);
    return typeof value === 'function' ? name !== undefined : typeof value === 'number' && name === 'pays';
  };
  return first in item && Object.entries(item).some(acts);
}

/** Any other field of that name is a released program's own. */
const areOfKind = (value: unknown, kind: Kind): boolean =>
  itemsOf(value).length === 0 || itemsOf(value).some((item) => isOfKind(Object(item), kind));

export const areJumps = (value: unknown): boolean => areOfKind(value, JUMP);
export const areEvents = (value: unknown): boolean => areOfKind(value, EVENT);

/** Each item of a field that is ours, with its name. */
function named<Item>(field: string, value: unknown, kind: Kind): [string, Item][] {
  const { fields } = kind;
  if (!areOfKind(value, kind)) return [];
  return itemsOf(value).map((item, n) => {
    const name = Array.isArray(value) ? `${field}[${n}]` : field;
    if (!hasAnyOf(item, fields))
      throw badInput(name, item, `Give an object with fields among ${fields.join(', ')}.`);
    checkFields(name, item as object, fields);
    return [name, item as Item];
  });
}

function destinationOf(field: string, owner: Jump | DatedEvent, signature: string): Destination {
  callable(field, owner.to, signature);
  return ({ t }, x, out, random) => {
    let place: unknown;
    try {
      place = owner.to!(t, x, random!);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (place === x && !random) return false;
    if (!readVector(place, out.length, out))
      throw badResult(
        field,
        t,
        x,
        place,
        `Make it return ${out.length} finite numbers: one for each coordinate of x0.`,
      );
    return true;
  };
}

function rateOf(field: string, jump: Jump, most: number): Data {
  if (typeof jump.rate === 'number' && between(field, jump.rate, 0, Infinity) > most)
    throw badInput(field, jump.rate, TOO_MANY_JUMPS);
  const rate = dataOf(field, jump, 'rate');
  return (clock, x) => {
    const value = rate(clock, x);
    if (value < 0) throw badResult(field, clock.t, x, value, 'A rate may not be negative. Clamp it at 0.');
    if (value > most) throw badResult(field, clock.t, x, value, TOO_MANY_JUMPS);
    return value;
  };
}

function gainOf(field: string, jump: Jump): JumpLaw['gain'] {
  if (jump.gain === undefined) return null;
  callable(field, jump.gain, '(t, x, u, uThere) => number');
  return ({ t }, x, u, there) => {
    let value: unknown;
    try {
      value = jump.gain!(t, x, u, there);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (!Number.isFinite(value))
      throw badResult(
        field,
        t,
        x,
        value,
        `Its u was ${u}, and its uThere ${there}. Make it return a finite number for any.`,
      );
    return value as number;
  };
}

/** `horizon` is 0 if it is not known yet. */
export function jumpLawsOf(problem: Problem, d: number, horizon: number, prefix: string): JumpLaw[] {
  const laws = named<Jump>(`${prefix}jumps`, problem.jumps, JUMP).map(([field, jump]): JumpLaw => {
    const rate = rateOf(`${field}.rate`, jump, MOST_JUMPS / horizon);
    const to = destinationOf(`${field}.to`, jump, '(t, x, random) => vector');
    const prices = priceLawOf(jump, d);
    return {
      rate,
      to,
      prices,
      constantRate:
        typeof jump.rate === 'number' ? jump.rate : prices && prices.rate * prices.coordinates.length,
      compensated: oneOf(`${field}.compensated`, jump.compensated ?? false, [true, false]),
      gain: gainOf(`${field}.gain`, jump),
    };
  });
  return laws.filter(({ constantRate }) => constantRate !== 0);
}

function endingOf(field: string, event: DatedEvent): EventRule['ends'] {
  callable(field, event.ends, '(t, x) => boolean');
  return ({ t }, x) => {
    let value: unknown;
    try {
      value = event.ends!(t, x);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (typeof value !== 'boolean') throw badResult(field, t, x, value, 'Make it return true or false.');
    return value;
  };
}

export function eventsOf(problem: Problem, known: Dates, prefix: string): EventRule[] {
  const rules = named<DatedEvent>(`${prefix}events`, problem.events, EVENT).map(([field, event]) => ({
    dates: checkDates(`${field}.dates`, event.dates, known, 'Give an array of times.'),
    pays: event.pays === undefined ? undefined : dataOf(`${field}.pays`, event, 'pays'),
    ends: event.ends === undefined ? undefined : endingOf(`${field}.ends`, event),
    to: event.to === undefined ? undefined : destinationOf(`${field}.to`, event, '(t, x) => vector'),
  }));
  return rules.filter(({ dates }) => dates.length > 0);
}

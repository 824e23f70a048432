import { badInput, InputError } from '../errors.js';

export function finite(field: string, value: unknown): number {
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  throw badInput(field, value, 'Give a finite number.');
}

export function positive(field: string, value: unknown): number {
  if (typeof value === 'number' && value > 0 && value < Infinity) return value;
  throw badInput(field, value, 'Give a finite number above 0.');
}

export function between(field: string, value: unknown, low: number, high: number): number {
  if (typeof value === 'number' && Number.isFinite(value) && value >= low && value <= high) return value;
  throw badInput(
    field,
    value,
    `Give a number ${high < Infinity ? `from ${low} to ${high}` : `of at least ${low}`}.`,
  );
}

export function whole(field: string, value: unknown, least = 1): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw badInput(field, value, `Give a whole number of at least ${least}.`);
}

export function oneOf<T>(field: string, value: unknown, allowed: readonly T[]): T {
  if (allowed.includes(value as T)) return value as T;
  throw badInput(field, value, `Give one of ${allowed.map((item) => JSON.stringify(item)).join(', ')}.`);
}

export function text(field: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw badInput(field, value, 'Give a string that is not empty.');
}

export function callable(field: string, value: unknown, signature: string): void {
  if (typeof value !== 'function') throw badInput(field, value, `Give a function ${signature}.`);
}

export function optional<T>(
  field: string,
  value: unknown,
  check: (field: string, value: unknown) => T,
): T | undefined {
  return value === undefined ? undefined : check(field, value);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length];
}

/** The known name that `key` is probably a slip for: one within this many edits, whatever the case. */
export function nearestName(key: string, known: readonly string[], edits: number): string | undefined {
  const distance = (name: string): number => editDistance(name.toLowerCase(), key.toLowerCase());
  const closest = known.reduce((best, name) => (distance(name) < distance(best) ? name : best));
  return distance(closest) <= edits ? closest : undefined;
}

/** Checks that `value` is an object with no field but the known ones. Its fields are named `prefix + key`. */
export function record(field: string, value: unknown, known: readonly string[], prefix = `${field}.`): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw badInput(field, value, `Give an object with fields among ${known.join(', ')}.`);
  }
  for (const key of Object.keys(value)) {
    if (known.includes(key)) continue;
    const closest = nearestName(key, known, 2);
    const remedy = closest ? `Did you mean ${closest}?` : `Known fields are ${known.join(', ')}.`;
    throw new InputError(prefix + key, `${prefix}${key} is not a known field of ${field}. ${remedy}`);
  }
}

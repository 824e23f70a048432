import { badInput } from './errors.js';
import type { NdArrayLike } from './problem.js';

export function isNdArray(value: unknown): value is NdArrayLike {
  const candidate = value as NdArrayLike | null | undefined;
  return typeof candidate?.get === 'function' && candidate.shape !== undefined;
}

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
}

/** The length of a vector, or −1 for anything else. */
export function lengthOf(value: unknown): number {
  if (isList(value)) return value.length;
  return isNdArray(value) && value.shape.length === 1 ? value.shape[0] : -1;
}

/** The number of columns of a matrix, or 0 for anything else. */
export function columnsOf(value: unknown): number {
  if (isList(value)) return Math.max(0, lengthOf(value[0]));
  return isNdArray(value) && value.shape.length === 2 ? value.shape[1] : 0;
}

/** Copies a vector of `length` finite numbers to `out`, and says whether it was one. */
export function readVector(value: unknown, length: number, out: Float64Array, offset = 0): boolean {
  if (lengthOf(value) !== length) return false;
  const list = isList(value);
  for (let i = 0; i < length; i++) {
    const entry = list ? value[i] : (value as NdArrayLike).get(i);
    if (!Number.isFinite(entry)) return false;
    out[offset + i] = entry as number;
  }
  return true;
}

/** Fills `out` from a finite number or a vector of its length, and says whether it was one. */
export function readBroadcast(value: unknown, out: Float64Array): boolean {
  if (typeof value !== 'number') return readVector(value, out.length, out);
  for (let i = 0; i < out.length; i++) out[i] = value;
  return Number.isFinite(value);
}

/** Copies a matrix of finite numbers to `out` in row-major order, and says whether it had that shape. */
export function readMatrix(value: unknown, rows: number, columns: number, out: Float64Array): boolean {
  if (columnsOf(value) !== columns) return false;
  if (isList(value)) {
    for (let i = 0; i < rows; i++) if (!readVector(value[i], columns, out, i * columns)) return false;
    return value.length === rows;
  }
  const matrix = value as NdArrayLike;
  if (matrix.shape[0] !== rows) return false;
  for (let k = 0; k < rows * columns; k++) {
    const entry = matrix.get(Math.floor(k / columns), k % columns);
    if (!Number.isFinite(entry)) return false;
    out[k] = entry;
  }
  return true;
}

export function toVector(field: string, value: unknown, length?: number): Float64Array {
  const out = new Float64Array(length ?? Math.max(1, lengthOf(value)));
  if (readVector(value, out.length, out)) return out;
  throw badInput(field, value, `Give an array of ${length ?? 'one or more'} finite numbers.`);
}

/** A number stays a number, and anything else must be a vector. */
export function toNumberOrVector(field: string, value: unknown): number | Float64Array {
  const out = new Float64Array(Math.max(1, lengthOf(value)));
  if (!readBroadcast(value, out)) throw badInput(field, value, 'Give a finite number or an array of them.');
  return typeof value === 'number' ? value : out;
}

/** Built in place, with no boxed numbers, since a Hessian's list can have half a million entries. */
export function listOf(length: number, entry: (index: number) => number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = entry(k);
  return list;
}

export const range = (length: number): number[] => listOf(length, (k) => k);

/** A loop, since `fill` costs more than it saves on the few entries of a small cloud. */
export function clear(array: Float64Array): void {
  for (let k = 0; k < array.length; k++) array[k] = 0;
}

export const indexOfLargest = (values: number[]): number =>
  values.reduce((best, value, k) => (value > values[best] ? k : best), 0);

/** At most `count` of the items, evenly spaced. */
export const spaced = <T>(items: T[], count: number): T[] =>
  items.filter((_, k) => k % Math.ceil(items.length / count) === 0);

export const isUniform = (values: Float64Array): boolean => values.every((value) => value === values[0]);

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / Math.max(1, values.length);

export const rootMeanSquare = (values: ArrayLike<number>): number =>
  Math.sqrt(dot(values, values) / Math.max(1, values.length));

export const clamp = (value: number, low: number, high: number): number =>
  value < low ? low : value > high ? high : value;

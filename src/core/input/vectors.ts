import { badInput } from '../errors.js';
import type { NdArrayLike } from '../api/problem.js';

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

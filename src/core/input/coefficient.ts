import {
  coefficientCall,
  driftCall,
  sharedLoops,
  volatilityCall,
  type Returning,
} from '../calling/call-loops.js';
import { badInput, badResult, thrownBy } from '../errors.js';
import { Mark } from '../mark.js';
import type { Clock, Coefficient } from '../model/functions.js';
import type { Isolate } from '../model/model.js';
import type { Borrowed } from '../api/problem.js';
import { whole } from './checks.js';
import { columnsOf, readBroadcast, readMatrix } from './vectors.js';

interface Writing {
  columns?: number;
  into(t: number, x: Borrowed, out: Float64Array): void;
}

const isWriting = (source: unknown): source is Writing =>
  typeof (source as Writing | null)?.into === 'function';

function remedyFor(allowsMatrix: boolean, d: number): string {
  const matrix = allowsMatrix ? `, or a matrix with ${d} rows of equal length` : '';
  return `Give a finite number, or ${d} of them (x0 has ${d})${matrix}.`;
}

export const readCoefficient = (value: unknown, d: number, columns: number, out: Float64Array): boolean =>
  columns > 0 ? readMatrix(value, d, columns, out) : readBroadcast(value, out);

export function constantCoefficient(
  field: string,
  source: unknown,
  d: number,
  allowsMatrix: boolean,
): Coefficient {
  const columns = allowsMatrix ? columnsOf(source) : 0;
  let values = new Float64Array(d * Math.max(1, columns));
  if (!readCoefficient(source, d, columns, values)) throw badInput(field, source, remedyFor(allowsMatrix, d));
  const diagonal = columns === d && values.every((entry, k) => entry === 0 || k % (d + 1) === 0);
  if (diagonal) values = values.filter((_, k) => k % (d + 1) === 0);
  return { values, columns: diagonal ? 0 : columns, constant: true, update: () => undefined };
}

function writingCoefficient(
  field: string,
  source: Writing,
  d: number,
  columns: number,
  isolate: Isolate,
): Coefficient {
  const values = new Float64Array(d * Math.max(1, columns));
  const call = isolate(coefficientCall, source);
  const update = (clock: Clock, x: Float64Array): void => {
    try {
      call(source, clock, x, values);
    } catch (error) {
      throw thrownBy(field, clock.t, x, error);
    }
    for (let k = 0; k < values.length; k++) {
      if (values[k] - values[k] !== 0) throw badResult(field, clock.t, x, values);
    }
  };
  return { values, columns, constant: false, update };
}

const PROPORTIONAL = new Mark<true>('proportional');

/** Marks a dense σ whose row i is xᵢ times a constant. */
export const markedProportional = <Sigma extends object>(sigma: Sigma): Sigma =>
  PROPORTIONAL.attach(sigma, true);

/** Reads `owner[key]`. A function is tried at (t, x), and must keep the shape that it has there. */
export function coefficientOf(
  owner: object,
  key: 'mu' | 'sigma',
  t: number,
  x: Float64Array,
  isolate: Isolate = sharedLoops,
  prefix = '',
): Coefficient {
  const source = (owner as Record<string, unknown>)[key];
  const field = prefix + key;
  const d = x.length;
  const allowsMatrix = key === 'sigma';
  if (isWriting(source)) {
    const columns =
      allowsMatrix && source.columns !== undefined ? whole(`${field}.columns`, source.columns) : 0;
    const coefficient = writingCoefficient(field, source, d, columns, isolate);
    coefficient.update({ t }, x);
    return coefficient;
  }
  if (typeof source !== 'function') return constantCoefficient(field, source, d, allowsMatrix);

  const functions = owner as Returning<'mu' | 'sigma'>;
  let first: unknown;
  try {
    first = functions[key](t, x);
  } catch (error) {
    throw thrownBy(field, t, x, error);
  }
  const columns = allowsMatrix ? columnsOf(first) : 0;
  const values = new Float64Array(d * Math.max(1, columns));
  if (!readCoefficient(first, d, columns, values)) {
    throw badInput(field, first, `That is its value at t0 and x0. ${remedyFor(allowsMatrix, d)}`);
  }
  const call = isolate(allowsMatrix ? volatilityCall : driftCall, source);
  const update = (clock: Clock, point: Float64Array): void => {
    let unusual: [unknown] | null;
    try {
      unusual = call(functions, clock, point, values, columns);
    } catch (error) {
      throw thrownBy(field, clock.t, point, error);
    }
    if (!unusual || readCoefficient(unusual[0], d, columns, values)) return;
    const remedy =
      'Keep it finite and of one shape wherever an Euler step can go: write √max(x, 0) for √x, and raise eulerSteps if x has exploded.';
    throw badResult(field, clock.t, point, unusual[0], remedy);
  };
  if (!PROPORTIONAL.of(source)) return { values, columns, constant: false, update };
  update({ t }, new Float64Array(d).fill(1));
  const relative = values.slice();
  update({ t }, x);
  return { values, columns, constant: false, update, relative };
}

import type { Domain } from './domain.js';
import type { Data, WallFace } from './face.js';
import type { Reads } from './layout.js';
import type { Problem } from '../problem.js';
import type { TimeChange } from './time-change.js';

/** Returns a copy of `loop` that is used with `owner` alone, or `loop` itself. */
export type Isolate = <Loop>(loop: Loop, owner: object) => Loop;

/** What the thread that runs a model can do and hold. */
export interface Machine {
  isolate: Isolate;
  /** The bytes that plain arrays may take, and that typed ones may. */
  heapBytes: number;
  memoryBytes: number;
}

/** A time passed by reference. */
export interface Clock {
  t: number;
}

/** Writes a function's value on each point to `out`, from `offset` on. */
export type BatchFunction = (clock: Clock, points: Float64Array[], out: Float64Array, offset: number) => void;

/** μ or σ in any of its forms, behind one interface. */
export interface Coefficient {
  /** d entries, or d × columns in row-major order. `update` overwrites them. */
  readonly values: Float64Array;
  /** 0 for a vector or a diagonal. */
  readonly columns: number;
  readonly constant: boolean;
  update(clock: Clock, x: Float64Array): void;
  /** After a change of time, the coefficient on the user's clock. */
  readonly original?: Coefficient;
}

/** Entry (i, j) of σσᵀ. */
export function covariance({ values, columns }: Coefficient, i: number, j: number): number {
  if (columns === 0) return i === j ? values[i] * values[i] : 0;
  let total = 0;
  for (let k = 0; k < columns; k++) total += values[i * columns + k] * values[j * columns + k];
  return total;
}

/** A checked problem. */
export interface Model {
  problem: Problem;
  d: number;
  t0: number;
  T: number;
  x0: Float64Array;
  mu: Coefficient;
  sigma: Coefficient;
  /** What the user says that f reads, as far as they say. */
  hint: Partial<Reads>;
  domain: Domain | null;
  walls: WallFace[];
  /** `dates` is null for any time, and otherwise in order, with none twice. */
  exercise: { payoff: Data; dates: number[] | null } | null;
  /** Set if the model's times are those of another clock than the user's. */
  timeChange: TimeChange | null;
  /** Sentences about the problem itself, for the solution's warnings. */
  warnings: string[];
  machine: Machine;
  /** Large arrays that all callers of f share, by what they are for. */
  shared: Map<string, Float64Array>;
}

/** A checked point, as plain data. */
export interface Start {
  t: number;
  x: number[];
}

/** Whether it has walls or early exercise, which only a learned fit can take. */
export const isConstrained = ({ walls, exercise }: Model): boolean => walls.length > 0 || exercise !== null;

export const horizonOf = (model: Model, starts: Start[]): number =>
  starts.reduce((longest, { t }) => Math.max(longest, model.T - t), 0);

/** Steps through the starts by the golden ratio, so that any few draws are spread over all of them. */
export const nthStart = (starts: Start[], n: number): Start =>
  starts[Math.floor(((n * 0.6180339887) % 1) * starts.length)];

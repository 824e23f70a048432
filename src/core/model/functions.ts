// The problem's functions, in the forms in which the solver calls them.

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
  /** Set if σ is dense, and is known to be diag(x) times this matrix. */
  readonly relative?: Float64Array;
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

/** σσᵀ, row after row, with each coordinate measured in its `units`. */
export function covarianceMatrix(
  sigma: Coefficient,
  units: ArrayLike<number>,
  out: Float64Array = new Float64Array(units.length ** 2),
): Float64Array {
  const d = units.length;
  for (let i = 0; i < d; i++)
    for (let j = 0; j < d; j++) out[i * d + j] = covariance(sigma, i, j) / (units[i] * units[j]);
  return out;
}

/** A function of the user's, checked. */
export type Data = (clock: Clock, x: Float64Array) => number;

/** A function of batches, on one point at a time. */
export function pointwise(fn: BatchFunction): Data {
  const out = new Float64Array(1);
  return (clock, x) => (fn(clock, [x], out, 0), out[0]);
}

/** A time and a place. */
export interface Place {
  t: number;
  x: Float64Array;
}

/** aᵀσσᵀb. */
export function covarianceAlong(
  { values, columns }: Pick<Coefficient, 'values' | 'columns'>,
  a: ArrayLike<number>,
  b: ArrayLike<number>,
): number {
  let total = 0;
  for (let i = 0; columns === 0 && i < a.length; i++) total += a[i] * b[i] * values[i] * values[i];
  for (let j = 0; j < columns; j++) {
    let [first, second] = [0, 0];
    for (let i = 0; i < a.length; i++) {
      first += a[i] * values[i * columns + j];
      second += b[i] * values[i * columns + j];
    }
    total += first * second;
  }
  return total;
}

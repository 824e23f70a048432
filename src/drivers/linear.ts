import { range } from '../core/arrays.js';
import { badInput } from '../core/errors.js';
import { finite, optional, record } from '../core/input/checks.js';
import { constantCoefficient } from '../core/input/coefficient.js';
import { parameter } from '../core/input/parameter.js';
import { declaring } from '../core/input/uses.js';
import { columnsOf, lengthOf } from '../core/input/vectors.js';
import type { Borrowed, Driver, Matrix, Uses, Vector } from '../core/api/problem.js';

const nonZero = (values: Float64Array): number[] => range(values.length).filter((k) => values[k] !== 0);

/** Σ wₖ array[k] over the coefficients that are not 0, so that no other entry is read. */
function sparseProduct(
  coefficients: (d: number) => [index: number, weight: number][],
): (array: Borrowed, d: number) => number {
  let dimension = 0;
  let indices = new Int32Array(0);
  let weights = new Float64Array(0);
  return (array, d) => {
    if (d !== dimension) {
      const entries = coefficients(d);
      indices = Int32Array.from(entries, ([index]) => index);
      weights = Float64Array.from(entries, ([, weight]) => weight);
      dimension = d;
    }
    let total = 0;
    for (let k = 0; k < indices.length; k++) total += weights[k] * array[indices[k]];
    return total;
  };
}

function hessianEntries(source: unknown, d: number): [index: number, weight: number][] {
  const { values, columns } = constantCoefficient('d2u', source, d, true);
  if (columns !== 0 && columns !== d) throw badInput('d2u', source, `Give a square matrix, ${d} by ${d}.`);
  return nonZero(values).map((k) => [columns === 0 ? k * (d + 1) : k, values[k]]);
}

/**
 * A driver that is linear in $u$ and its derivatives:
 *
 * $$f = c + a\,u + b \cdot Du + A : D^2u.$$
 *
 * `source` is $c$: a number or a function of $(t, x)$. `du` is a number (every coordinate) or a vector. `d2u` is a
 * number (times the identity), a vector (the diagonal) or a matrix. What is left out is 0.
 *
 * @example
 * ```ts
 * import { linearDriver } from 'nested-pde';
 *
 * const f = linearDriver({
 *   u: -0.05,
 *   du: [0.1, 0],
 *   source: (t, x) => x[0],
 * });
 * ```
 * @category Drivers
 */
export function linearDriver(coefficients: {
  source?: number | ((t: number, x: Borrowed) => number);
  u?: number;
  du?: number | Vector;
  d2u?: number | Vector | Matrix;
}): Driver {
  record('linearDriver', coefficients, ['source', 'u', 'du', 'd2u'], '');
  const { source = 0, du: b = 0, d2u: A = 0 } = coefficients;
  if (typeof source !== 'function') finite('source', source);
  const a = optional('u', coefficients.u, finite) ?? 0;
  const drift = parameter('du', b);
  const first = sparseProduct((d) => nonZero(drift(d)).map((i) => [i, drift(d)[i]]));
  const second = sparseProduct((d) => hessianEntries(A, d));
  const size = columnsOf(A) || Math.max(1, lengthOf(A));
  const pairs = hessianEntries(A, size).map(([k]): [number, number] => [Math.floor(k / size), k % size]);
  const uses: Uses = {
    gradient: typeof b === 'number' ? b !== 0 : nonZero(drift(lengthOf(b))),
    hessian: typeof A === 'number' ? A !== 0 && 'diagonal' : pairs,
  };
  return declaring(
    uses,
    (t, x, u, du, d2u) =>
      (typeof source === 'function' ? source(t, x) : source) +
      a * u +
      first(du, x.length) +
      second(d2u, x.length),
  );
}

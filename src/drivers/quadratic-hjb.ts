import { finite, record } from '../core/input/checks.js';
import { declaring } from '../core/input/uses.js';
import type { Driver } from '../core/api/problem.js';
import { squaredNorm } from '../core/sums.js';

/**
 * The Hamiltonian of linear-quadratic control, with `strength` $\lambda$ (default 1):
 *
 * $$f = \inf_a \left( \|a\|^2 + 2\sqrt\lambda\,a \cdot Du \right) = -\lambda \|Du\|^2.$$
 *
 * @example
 * ```ts
 * import { quadraticHjbDriver, solve } from 'nested-pde';
 *
 * const g = (x: Float64Array) => Math.log(1 + x[0] ** 2);
 * solve(
 *   {
 *     x0: [0],
 *     T: 0.5,
 *     mu: 0,
 *     sigma: Math.SQRT2,
 *     f: quadraticHjbDriver(),
 *     g,
 *   },
 *   { tolerance: 0.01 },
 * );
 * ```
 * @category Drivers
 */
export function quadraticHjbDriver(parameters: { strength?: number } = {}): Driver {
  record('quadraticHjbDriver', parameters, ['strength'], '');
  const strength = finite('strength', parameters.strength ?? 1);
  return declaring({ gradient: true, hessian: false }, (_t, _x, _u, du) => -strength * squaredNorm(du));
}

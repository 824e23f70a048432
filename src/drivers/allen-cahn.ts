import { finite, record } from '../core/input/checks.js';
import { declaring, NO_DERIVATIVES } from '../core/input/uses.js';
import type { Driver } from '../core/api/problem.js';

/**
 * The Allen–Cahn reaction, with `strength` $k$ (default 1):
 *
 * $$f = k\,(u - u^3).$$
 *
 * @example
 * ```ts
 * import { allenCahnDriver, solve } from 'nested-pde';
 *
 * solve({
 *   x0: [0, 0],
 *   T: 0.3,
 *   mu: 0,
 *   sigma: 1,
 *   f: allenCahnDriver(),
 *   g: (x) => Math.cos(x[0] + x[1]),
 * });
 * ```
 * @category Drivers
 */
export function allenCahnDriver(parameters: { strength?: number } = {}): Driver {
  record('allenCahnDriver', parameters, ['strength'], '');
  const strength = finite('strength', parameters.strength ?? 1);
  return declaring(NO_DERIVATIVES, (_t, _x, u) => strength * (u - u * u * u));
}

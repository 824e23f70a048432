import { callable, finite } from '../core/input/checks.js';
import { declaring, NO_DERIVATIVES, unionOfUses } from '../core/input/uses.js';
import type { Borrowed, Driver, Uses } from '../core/api/problem.js';
import type { CoupledDriver } from '../core/api/system.js';

// Ready-made drivers, one to a file. Each is an f that declares what it reads, and this file adds them up. The solver imports
// none.

const SIGNATURE = '(t, x, u, du, d2u) => number';

/**
 * The sum of drivers, ready-made or your own:
 *
 * $$f = f_1 + f_2 + \dots$$
 *
 * If any reads the other equations of a system, so does the sum.
 *
 * @example
 * ```ts
 * import { allenCahnDriver, sumDrivers } from 'nested-pde';
 *
 * const f = sumDrivers(
 *   allenCahnDriver(),
 *   (t, x, u, du) => u * du[0],
 * );
 * ```
 * @category Drivers
 */
export function sumDrivers<Parts extends CoupledDriver[]>(
  ...drivers: Parts
): Parts[number] extends Driver ? Driver : CoupledDriver {
  drivers.forEach((driver, k) => callable(`drivers[${k}]`, driver, SIGNATURE));
  const uses = drivers.reduce<Uses>((union, driver) => unionOfUses(union, driver.uses), NO_DERIVATIVES);
  return declaring(uses, (t, x, u, du, d2u, all?: Borrowed) => {
    let total = 0;
    for (let k = 0; k < drivers.length; k++) total += drivers[k](t, x, u, du, d2u, all!);
    return total;
  });
}

/**
 * A driver times a number or a function of $(t, x)$:
 *
 * $$f = k(t, x)\,f_1.$$
 *
 * @example
 * ```ts
 * import { quadraticHjbDriver, scaleDriver } from 'nested-pde';
 *
 * const f = scaleDriver((t) => Math.exp(-t), quadraticHjbDriver());
 * ```
 * @category Drivers
 */
export function scaleDriver<Part extends CoupledDriver>(
  factor: number | ((t: number, x: Borrowed) => number),
  driver: Part,
): [Part] extends [Driver] ? Driver : CoupledDriver {
  if (typeof factor !== 'function') finite('factor', factor);
  callable('driver', driver, SIGNATURE);
  return declaring(
    driver.uses,
    (t, x, u, du, d2u, all?: Borrowed) =>
      (typeof factor === 'function' ? factor(t, x) : factor) * driver(t, x, u, du, d2u, all!),
  );
}

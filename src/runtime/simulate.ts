import { host } from '#host';
import type { Simulation, SimulationOptions } from '../core/api/control.js';
import type { Problem } from '../core/api/problem.js';
import { simulateOn } from '../simulation/simulate.js';

/**
 * Draws paths of any problem's process from `x0`, through its walls, jumps, events and stopping. A control problem follows a
 * `policy`. The time steps are chosen for you.
 *
 * @throws {@link InputError} at once, for a bad option or results that would not fit in memory.
 * @example
 * ```ts
 * import { geometricBrownian, simulate } from 'nested-pde';
 *
 * const { states, value } = simulate(
 *   {
 *     ...geometricBrownian({ drift: 0.03, volatility: 0.2 }),
 *     x0: [100],
 *     T: 1,
 *     f: (t, x, u) => -0.03 * u,
 *     g: (x) => Math.max(x[0] - 100, 0),
 *   },
 *   { paths: 500, times: [0, 0.5, 1] },
 * );
 * ```
 * @category Control
 */
export function simulate(problem: Problem, options: SimulationOptions = {}): Simulation {
  return simulateOn(host.machine, problem, options);
}

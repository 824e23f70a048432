import { clear } from '../../../../core/arrays.js';
import type { Cloud } from '../../../../core/sampling/cloud.js';
import type { Walker } from '../../../../paths/walking/walker.js';
import type { CloudDriver } from '../correction.js';

/**
 * In a system, each point of a cloud takes the remainder of the equation in which its path has ended. `driverFor` is called with
 * the walker in that equation, and its weights are 0 at the other points. Its drivers must be products, which only `prepare`.
 */
export function byEquation(
  cloud: Cloud,
  paths: { weights: Float64Array; equations: Int32Array },
  walker: Walker,
  driverFor: (paths: { weights: Float64Array }) => CloudDriver,
): CloudDriver {
  if (walker.linearisations.length === 1) return driverFor(paths);
  const own = { weights: new Float64Array(cloud.count) };
  const drivers: CloudDriver[] = [];
  return {
    prepare(clock, source) {
      for (const k of new Set(paths.equations.subarray(0, cloud.count))) {
        for (let p = 0; p < cloud.count; p++)
          own.weights[p] = paths.equations[p] === k ? paths.weights[p] : 0;
        walker.startingIn(k, () => (drivers[k] ??= driverFor(own)).prepare(clock, source));
      }
    },
    call: (_clock, _v, out) => clear(out),
  };
}

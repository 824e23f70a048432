import { clamp } from '../core/arrays.js';
import { badInput } from '../core/errors.js';
import { between, finite, record } from '../core/input/checks.js';
import { declaring, NO_DERIVATIVES } from '../core/input/uses.js';
import type { Driver } from '../core/api/problem.js';

/**
 * Pricing when the issuer is likelier to default the less the claim is worth:
 *
 * $$f = -\bigl((1 - \delta)\,Q(u) + r\bigr)\,u.$$
 *
 * $r$ is `rate` and $\delta$ is `recovery`. The intensity $Q$ is `intensities[0]` up to $u$ = `thresholds[0]`,
 * `intensities[1]` from `thresholds[1]` on, and linear between.
 *
 * @example
 * ```ts
 * import { defaultRiskDriver } from 'nested-pde';
 *
 * const f = defaultRiskDriver({
 *   rate: 0.02,
 *   recovery: 2 / 3,
 *   thresholds: [50, 70],
 *   intensities: [0.2, 0.02],
 * });
 * ```
 * @category Drivers
 */
export function defaultRiskDriver(parameters: {
  rate: number;
  recovery: number;
  thresholds: readonly [number, number];
  intensities: readonly [number, number];
}): Driver {
  record('defaultRiskDriver', parameters, ['rate', 'recovery', 'thresholds', 'intensities'], '');
  const rate = finite('rate', parameters.rate);
  const loss = 1 - between('recovery', parameters.recovery, 0, 1);
  const [low, high] = [0, 1].map((k) => finite(`thresholds[${k}]`, parameters.thresholds?.[k]));
  const [atLow, atHigh] = [0, 1].map((k) =>
    between(`intensities[${k}]`, parameters.intensities?.[k], 0, Infinity),
  );
  if (high <= low) throw badInput('thresholds', parameters.thresholds, 'Give the lower one first.');
  const slope = (atHigh - atLow) / (high - low);
  return declaring(
    NO_DERIVATIVES,
    (_t, _x, u) => -(loss * (atLow + slope * (clamp(u, low, high) - low)) + rate) * u,
  );
}

/**
 * The credit valuation adjustment for a counterparty that defaults with `intensity` $\beta$ and then pays the
 * fraction `recovery` $R$ (default 0) of what it owes, discounted at `rate` $r$ (default 0):
 *
 * $$f = -\beta\,(1 - R)\,\max(u, 0) - r\,u.$$
 *
 * @example
 * ```ts
 * import { cvaDriver, geometricBrownian, solve } from 'nested-pde';
 *
 * const stock = geometricBrownian({ drift: 0, volatility: 0.2 });
 * solve({
 *   ...stock,
 *   x0: [1],
 *   T: 2,
 *   f: cvaDriver({ intensity: 0.03, recovery: 0.4 }),
 *   g: (x) => x[0] - 1,
 * });
 * ```
 * @category Drivers
 */
export function cvaDriver(parameters: { intensity: number; recovery?: number; rate?: number }): Driver {
  record('cvaDriver', parameters, ['intensity', 'recovery', 'rate'], '');
  const spread =
    between('intensity', parameters.intensity, 0, Infinity) *
    (1 - between('recovery', parameters.recovery ?? 0, 0, 1));
  const rate = finite('rate', parameters.rate ?? 0);
  return declaring(NO_DERIVATIVES, (_t, _x, u) => -spread * Math.max(u, 0) - rate * u);
}

import { geometricBrownian } from '../diffusions/geometric-brownian.js';
import { defaultRiskDriver } from '../drivers/credit.js';
import { filled, withDefaults, type Benchmark } from './benchmark.js';

const DEFAULTS = { drift: 0.02, volatility: 0.2, rate: 0.02, recovery: 2 / 3, start: 100, T: 1 };

/**
 * The claim with default risk of Han, Jentzen and E: the least of $d$ geometric Brownian assets, with
 *
 * $$f = -\bigl((1 - \delta)\,Q(u) + r\bigr)\,u,$$
 *
 * where $Q$ falls from 0.2 at $u = 50$ to 0.02 at $u = 70$. The defaults are `drift` 0.02, `volatility` 0.2, `rate`
 * 0.02, `recovery` 2/3, `start` 100 and `T` 1. It has no formula. The reference, 57.29 ± 0.01 from a long
 * multilevel run, is known at the defaults only.
 */
export function defaultRisk(
  d = 100,
  parameters: {
    drift?: number;
    volatility?: number;
    rate?: number;
    recovery?: number;
    start?: number;
    T?: number;
  } = {},
): Benchmark {
  const all = withDefaults('defaultRisk', parameters, DEFAULTS);
  const { drift, volatility, rate, recovery, start, T } = all;
  return {
    x0: filled(d, start),
    T,
    ...geometricBrownian({ drift, volatility }),
    f: defaultRiskDriver({ rate, recovery, thresholds: [50, 70], intensities: [0.2, 0.02] }),
    g(x) {
      let least = x[0];
      for (let i = 1; i < x.length; i++) if (x[i] < least) least = x[i];
      return least;
    },
    reference: d === 100 && JSON.stringify(all) === JSON.stringify(DEFAULTS) ? 57.29 : undefined,
  };
}

// The module that the cluster benchmark's worker serves.
import { geometricBrownian } from 'nested-pde';

export { cir, defaultRisk, ring } from 'nested-pde/problems';

const put = (x) => Math.max(100 - (x[0] + x[1]) / 2, 0);

export const americanPut = {
  x0: [100, 100],
  T: 1,
  ...geometricBrownian({ drift: 0.05, volatility: 0.2 }),
  f: (t, x, u) => -0.05 * u,
  g: put,
  exercise: { payoff: (t, x) => put(x) },
};

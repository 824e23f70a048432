// A down-and-out call, watched at all times, which pays a rebate when it is knocked out.
import { geometricBrownian, solve } from 'nested-pde';

const [strike, barrier, rebate, rate, dividendYield] = [100, 95, 3, 0.08, 0.04];

const { value, interval, gradient, status } = solve(
  {
    x0: [100],
    T: 0.5,
    ...geometricBrownian({ drift: rate - dividendYield, volatility: 0.25 }),
    f: (_t, _x, u) => -rate * u,
    g: (x) => Math.max(x[0] - strike, 0),
    boundary: { lower: barrier, value: rebate },
  },
  { tolerance: 0.02, gradient: true },
);

// Reiner and Rubinstein's formula gives 6.7924.
console.log(`price ${value.toFixed(3)} ± ${(interval[1] - value).toFixed(3)} (${status})`);
console.log(`delta ${gradient?.value[0].toFixed(2)}`);

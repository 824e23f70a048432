// A two-year note on the worst of three stocks. Each quarter it is repaid with its coupons if all three are above their start.
// Otherwise it pays 100 at the end, or the worst stock if that has fallen below 70.
import { geometricBrownian, solve, type Borrowed } from 'nested-pde';

const rate = 0.03;
const worst = (x: Borrowed): number => Math.min(x[0], x[1], x[2]);
const isCalled = (_t: number, x: Borrowed): boolean => worst(x) >= 100;

const { value, interval, status } = solve(
  {
    x0: [100, 100, 100],
    T: 2,
    ...geometricBrownian({ drift: rate, volatility: 0.25, correlation: 0.5 }),
    f: (_t, _x, u) => -rate * u,
    events: {
      dates: [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2],
      pays: (t, x) => (isCalled(t, x) ? 100 + 8 * t : 0),
      ends: isCalled,
    },
    g: (x) => (worst(x) < 70 ? worst(x) : 100),
  },
  { tolerance: 0.05 },
);

// About 88.95.
console.log(`note ${value.toFixed(2)} ± ${(interval[1] - value).toFixed(2)} (${status})`);

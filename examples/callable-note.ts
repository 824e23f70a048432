// A one-year note on the worse of two stocks, which its issuer may repay at par on any coupon date. If either stock has closed
// at 70 or below, it pays back the worse one. The issuer minimises, so u is minus the price.
import { geometricBrownian, joinProcesses, solve, type Borrowed } from 'nested-pde';

const COUPON = 7 / 12;
const evenDates = (count: number): number[] => Array.from({ length: count }, (_, k) => (k + 1) / count);
const worse = (x: Borrowed): number => Math.min(x[0], x[1]);

const { value, interval, status } = solve(
  {
    // The third coordinate is 1 once the barrier has been met.
    ...joinProcesses([
      { size: 2, ...geometricBrownian({ drift: 0, volatility: 0.2, correlation: 0.6 }) },
      { size: 1, mu: 0, sigma: 0 },
    ]),
    x0: [100, 100, 0],
    T: 1,
    f: () => 0,
    g: (x) => -(x[2] > 0.5 ? Math.min(100, worse(x)) : 100),
    events: [
      { dates: [0.5], to: (_t, x) => [0.95 * x[0], 0.95 * x[1], x[2]] },
      { dates: evenDates(252), to: (_t, x) => (worse(x) > 70 ? x : [x[0], x[1], 1]) },
      { dates: evenDates(12), pays: -COUPON },
    ],
    exercise: { dates: evenDates(12).slice(0, -1), payoff: () => -100 - COUPON },
  },
  { tolerance: 0.6 },
);

// About 98.24.
console.log(`note ${(-value).toFixed(2)} ± ${(interval[1] - value).toFixed(2)} (${status})`);

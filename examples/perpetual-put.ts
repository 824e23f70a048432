// A put that never expires: its price, and the stock price below which to exercise it.
import { geometricBrownian, solve, solveSurface, type Problem } from 'nested-pde';

const put = (price: number): number => Math.max(100 - price, 0);

const perpetual: Problem = {
  x0: [100],
  T: Infinity,
  ...geometricBrownian({ drift: 0.05, volatility: 0.3 }),
  f: (_t, _x, u) => -0.05 * u,
  g: (x) => put(x[0]),
  exercise: { payoff: (_t, x) => put(x[0]) },
};

// Merton's formula gives 23.215, and a threshold of 52.6.
const { value, interval, status } = solve(perpetual, { tolerance: 0.01 });
console.log(`price ${value.toFixed(3)} ± ${(interval[1] - value).toFixed(3)} (${status})`);

const surface = solveSurface(perpetual, { region: { lower: 30, upper: 150 }, tolerance: 0.01 });
let threshold = 100;
while (threshold > 30 && surface.value(0, [threshold]) > put(threshold) + surface.error) threshold -= 0.1;
console.log(`exercise below about ${threshold.toFixed(0)}`);

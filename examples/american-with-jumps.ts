// An American put on a stock that crashes about once in ten years, and then loses more than half.
import { geometricBrownian, mertonJumps, solve, type Problem } from 'nested-pde';

const put = (price: number): number => Math.max(100 - price, 0);

const calm: Problem = {
  x0: [100],
  T: 0.25,
  ...geometricBrownian({ drift: 0.05, volatility: 0.15 }),
  f: (_t, _x, u) => -0.05 * u,
  g: (x) => put(x[0]),
  exercise: { payoff: (_t, x) => put(x[0]) },
};
const crashing: Problem = { ...calm, jumps: mertonJumps({ rate: 0.1, mean: -0.9, deviation: 0.45 }) };

// About 2.505 and 3.241.
for (const [name, problem] of Object.entries({ calm, crashing })) {
  const { value, interval, status } = solve(problem, { tolerance: 0.005 });
  console.log(`${name} ${value.toFixed(3)} ± ${(interval[1] - value).toFixed(3)} (${status})`);
}

// A put on the mean of three correlated stocks, with and without the right to exercise each quarter.
import { geometricBrownian, solve, type Borrowed, type Problem } from 'nested-pde';

const [strike, rate] = [100, 0.06];
const payoff = (x: Borrowed): number => Math.max(strike - (x[0] + x[1] + x[2]) / 3, 0);

const european: Problem = {
  x0: [95, 100, 105],
  T: 1,
  ...geometricBrownian({ drift: rate, volatility: [0.2, 0.25, 0.3], correlation: 0.4 }),
  f: (_t, _x, u) => -rate * u,
  g: payoff,
};
const bermudan: Problem = {
  ...european,
  exercise: { payoff: (_t, x) => payoff(x), dates: [0.25, 0.5, 0.75] },
};

// The Bermudan interval runs from the value of a rule that can be followed to a bound that no rule can beat.
for (const [name, problem] of Object.entries({ european, bermudan })) {
  const { interval, status } = solve(problem, { tolerance: 0.02 });
  console.log(`${name}: ${interval[0].toFixed(3)} to ${interval[1].toFixed(3)} (${status})`);
}

// A swing option on power: up to four rights to buy at 30, at most one a month. Equation k is its value once k rights are used.
import { ornsteinUhlenbeck, solve, system, type Equation } from 'nested-pde';

const RIGHTS = 4;
const months = Array.from({ length: 12 }, (_, k) => (k + 1) / 12);

const afterUsing = (used: number): Equation => ({
  // The logarithm of the price over 30 reverts to 0.
  ...ornsteinUhlenbeck({ speed: 3, mean: 0, sigma: 0.6 }),
  f: () => 0,
  g: () => 0,
  exercise: {
    dates: months,
    payoff: (_t, x, all) => 30 * Math.exp(x[0]) - 30 + (used + 1 < RIGHTS ? all[used + 1] : 0),
  },
});

const options = system({
  x0: [0],
  T: 1,
  equations: Array.from({ length: RIGHTS }, (_, used) => afterUsing(used)),
});

// Four rights are worth 22.607, which is less than four times one.
for (const used of [0, RIGHTS - 1]) {
  const { value, interval, status } = solve(options[used], { tolerance: 0.05 });
  console.log(`${RIGHTS - used} left: ${value.toFixed(2)} ± ${(interval[1] - value).toFixed(2)} (${status})`);
}

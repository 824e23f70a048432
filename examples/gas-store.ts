// A gas store that starts empty, holds four units, and may buy or sell one each month. Equation k is its value when it holds k.
import { ornsteinUhlenbeck, solve, system, type Borrowed, type Equation } from 'nested-pde';

const [CAPACITY, FEE] = [4, 0.2];
const months = Array.from({ length: 12 }, (_, k) => (k + 1) / 12);

// The price has a season, a fast factor and a slow one.
const factors = ornsteinUhlenbeck({ speed: [6, 0.3], mean: 0, sigma: [0.9, 0.2] });
const price = (t: number, x: Borrowed): number =>
  (30 - 4 * Math.sin(2 * Math.PI * t)) * Math.exp(x[0] + x[1]);

const holding = (level: number): Equation => ({
  ...factors,
  f: () => 0,
  g: () => 0,
  exercise: {
    dates: months,
    payoff(t, x, all) {
      const buying = level < CAPACITY ? all[level + 1] - price(t, x) : -Infinity;
      const selling = level > 0 ? all[level - 1] + price(t, x) : -Infinity;
      return Math.max(buying, selling) - FEE;
    },
  },
});

const [empty] = system({
  x0: [0, 0],
  T: 1,
  equations: Array.from({ length: CAPACITY + 1 }, (_, level) => holding(level)),
});
const { value, interval, status } = solve(empty, { tolerance: 0.15 });

// About 42.01.
console.log(`store ${value.toFixed(2)} ± ${(interval[1] - value).toFixed(2)} (${status})`);

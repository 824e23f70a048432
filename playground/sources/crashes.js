import { geometricBrownian, mertonJumps } from 'nested-pde';

// A call on the geometric mean of some stocks. Each
// jumps by itself, `crashes` times a year.
export default function ({
  stocks = 10,
  volatility = 0.2,
  crashes = 0.5,
  T = 1,
} = {}) {
  return {
    x0: Array(stocks).fill(100),
    T,
    ...geometricBrownian({ drift: 0.05, volatility }),
    jumps: mertonJumps({
      rate: crashes,
      mean: -0.3,
      deviation: 0.2,
    }),
    f: (t, x, u) => -0.05 * u,
    g(x) {
      const product = x.reduce((a, b) => (a * b) / 100, 1);
      return 100 * Math.max(product ** (1 / stocks) - 1, 0);
    },
  };
}

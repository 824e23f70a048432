import { geometricBrownian } from 'nested-pde';

// A put on the geometric mean of some stocks, which
// may be exercised at any time.
export default function ({
  stocks = 2,
  volatility = 0.3,
  rate = 0.05,
  T = 1,
} = {}) {
  const payoff = (x) => {
    const logs = x.reduce((s, y) => s + Math.log(y), 0);
    return Math.max(100 - Math.exp(logs / stocks), 0);
  };
  return {
    x0: Array(stocks).fill(100),
    T,
    ...geometricBrownian({ drift: rate, volatility }),
    f: (t, x, u) => -rate * u,
    g: payoff,
    exercise: { payoff: (t, x) => payoff(x) },
  };
}

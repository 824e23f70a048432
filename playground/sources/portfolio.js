import { hestonPortfolioDriver } from 'nested-pde';

// Investing in some Heston assets. The state is the
// wealth, and then the variance of each asset.
export default function ({
  assets = 10,
  mu = 0.05,
  correlation = 0,
  T = 1,
} = {}) {
  return {
    x0: [1, ...Array(assets).fill(0.3)],
    T,
    mu: {
      into(t, x, out) {
        for (let i = 1; i <= assets; i++)
          out[i] = 0.1 * (0.3 - x[i]);
      },
    },
    sigma: {
      into(t, x, out) {
        out[0] = 0.1;
        for (let i = 1; i <= assets; i++)
          out[i] = 0.2 * Math.sqrt(Math.max(x[i], 0));
      },
    },
    f: hestonPortfolioDriver({
      assets,
      drift: mu,
      maxAmount: 4,
      wealthVolatility: 0.1,
      correlation,
      volOfVariance: 0.2,
    }),
    g: (x) => -Math.exp(-x[0]),
  };
}

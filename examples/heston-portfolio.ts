// How much to hold of an asset with Heston volatility. The state is (wealth, variance).
import { hestonPortfolioDriver, solve } from 'nested-pde';

const [drift, variance, volOfVariance, correlation, wealthVolatility] = [0.15, 0.3, 0.2, -0.5, 0.3];

const { value, gradient, hessian } = solve(
  {
    x0: [1, variance],
    T: 1,
    mu: (t, x) => [0, 0.1 * (0.3 - x[1])],
    // The driver takes the wealth's artificial volatility out again. It is best near that of the optimal wealth.
    sigma: (t, x) => [wealthVolatility, volOfVariance * Math.sqrt(Math.max(x[1], 0))],
    f: hestonPortfolioDriver({
      assets: 1,
      drift,
      maxAmount: 4,
      wealthVolatility,
      correlation,
      volOfVariance,
    }),
    g: (x) => -Math.exp(-x[0]),
  },
  { tolerance: 2e-4, gradient: true, hessian: true },
);

console.log(`expected utility ${value.toFixed(4)}, against ${(-Math.exp(-1)).toFixed(4)} for not investing`);
if (gradient && hessian) {
  // The amount η that maximises ½η²y·u₀₀ + η(μu₀ + ρcy·u₀₁).
  const [u00, u01] = hessian.value[0];
  const amount =
    -(drift * gradient.value[0] + correlation * volOfVariance * variance * u01) / (variance * u00);
  console.log(
    `invest ${amount.toFixed(3)}; with constant variance it would be ${(drift / variance).toFixed(3)}`,
  );
}

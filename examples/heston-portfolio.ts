// How much to hold of an asset with Heston volatility. The state is (wealth, variance).
import { solve } from 'nested-pde';
import { portfolio } from 'nested-pde/problems';

const [drift, variance, volOfVariance, correlation] = [0.15, 0.3, 0.2, -0.5];

// The variance is a square-root process. The wealth gets an artificial volatility, which the driver takes out again.
// That is best near the volatility of the optimal wealth.
const problem = portfolio(1, drift, { m: variance, c: volOfVariance, correlation, wealthVolatility: 0.3 });

const { value, gradient, hessian } = solve(problem, { tolerance: 2e-4, gradient: true, hessian: true });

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

// Five CIR coordinates, whose volatility 0.5√x vanishes at 0: simulated as they are, and through a stand-in.
import { ornsteinUhlenbeck, solve, squareRoot, withStandIn } from 'nested-pde';
import { cir } from 'nested-pde/problems';

const { x0, T, f, g, reference } = cir(5, { form: 'direct' });
const problem = { ...squareRoot({ speed: 0.1, mean: 0.3, sigma: 0.5 }), x0, T, f, g };

// The paper's choice: the same drift, and the volatility that CIR has at its mean.
const rewritten = withStandIn(
  problem,
  ornsteinUhlenbeck({ speed: 0.1, mean: 0.3, sigma: 0.5 * Math.sqrt(0.3) }),
);

const solutions = {
  'as it is, sampled exactly': solve(problem, { tolerance: 1e-3 }),
  "on the stand-in, by the paper's scheme": solve(rewritten, {
    method: 'nested',
    particles: [32000, 50, 25, 12],
    switching: { rate: 0.15 },
  }),
};

for (const [name, { value, interval, status }] of Object.entries(solutions)) {
  console.log(`${value.toFixed(5)} ± ${(interval[1] - value).toExponential(1)} (${status}) ${name}`);
}
console.log(`${reference?.toFixed(5)} is the true value`);

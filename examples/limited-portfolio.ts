// Consumption and investment for ten years. Each of three stocks may hold 0 to 40% of the wealth.
// x is the logarithm of wealth. The controls are the three holdings and the spending, as parts of it.
import { controlProblem, simulate, solvePolicy, type Borrowed } from 'nested-pde';

const RATE = 0.02;
const EXCESS = [-0.01, 0.03, 0.08];

/** Each stock has a volatility of 0.2, and a correlation of 0.3 with the others. */
const variance = (a: Borrowed): number =>
  0.028 * (a[0] ** 2 + a[1] ** 2 + a[2] ** 2) + 0.012 * (a[0] + a[1] + a[2]) ** 2;
const gain = (a: Borrowed): number => RATE + EXCESS[0] * a[0] + EXCESS[1] * a[1] + EXCESS[2] * a[2];

const problem = controlProblem({
  x0: [0],
  T: 10,
  controls: { lower: 0, upper: [0.4, 0.4, 0.4, Infinity] },
  mu: (_t, _x, a) => gain(a) - a[3] - variance(a) / 2,
  sigma: (_t, _x, a) => Math.sqrt(variance(a)),
  reward: (_t, x, a) => -Math.exp(-x[0]) / a[3],
  discount: 0.05,
  g: (x) => -Math.exp(-x[0]),
});

const policy = solvePolicy(problem, { relativeTolerance: 0.01, maxSeconds: 60 });
const [first, second, third, spending] = policy.control(0, [0]).map((part) => (100 * part).toFixed(0));
console.log(`hold ${first}%, ${second}% and ${third}%, and spend ${spending}% a year`);
console.log(
  `utility ${policy.achieved.value.toFixed(1)}, within ${policy.loss.toPrecision(1)} of the best (${policy.status})`,
);

const { states, value } = simulate(problem, { policy, paths: 200, times: [5] });
const wealth = states.data.map(Math.exp).sort();
console.log(
  `after five years, wealth is ${wealth[10].toFixed(2)} to ${wealth[190].toFixed(2)} in nine runs of ten`,
);
console.log(`mean utility of 200 runs ${value!.toFixed(1)}`);

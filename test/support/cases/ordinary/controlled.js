// The control problems of this folder again, as dynamics and cost. Each has the truth and the target of its Hamiltonian form.
import { dot, fill, list, squaredNorm, sumOver } from '../../vectors.js';
import { publishedCases, WHEELS } from './published.js';
import { stationaryCases } from './stationary.js';
import { definitionOf, steeringCases, thrustOf } from './steering.js';

const { sin, cos, PI } = Math;

/** A problem whose controls add `push` to its drift, at a cost of `price`·|a|². With no slope, its Hamiltonian is its running cost. */
function pushed({ x0, T, mu, sigma, f, g }, count, price, push, most = Infinity) {
  const flat = new Float64Array(x0.length);
  function into(t, x, out, a) {
    if (mu) mu.into(t, x, out);
    else out.fill(0);
    push(out, a, x);
  }
  const controls = { lower: fill(count, -most), upper: most };
  return {
    x0,
    T,
    controls,
    mu: { into },
    sigma,
    cost: (t, x, a) => f(t, x, 0, flat) + price * squaredNorm(a),
    g,
  };
}

const alongAxes = (gain) => (out, a) => {
  for (let i = 0; i < a.length; i++) out[i] += gain * a[i];
};
const pendulums = (problem) =>
  pushed(
    problem,
    problem.x0.length / 2,
    0.1,
    (out, a) => a.forEach((torque, n) => (out[2 * n + 1] += torque)),
    2,
  );

const EXCESS = [-0.01, 0.02, 0.04, 0.06, 0.08];
function varianceOf(a) {
  let squares = 0;
  let held = 0;
  for (let i = 0; i < EXCESS.length; i++) {
    squares += a[i] * a[i];
    held += a[i];
  }
  return 0.028 * squares + 0.012 * held * held;
}

const withoutDriver = ({ x0, T, sigma, boundary, g }) => ({ x0, T, sigma, boundary, g });

/** Each takes the Hamiltonian form. */
const DEFINITIONS = {
  weakPendulum: pendulums,
  weakPendulums: pendulums,
  attitude: (problem) =>
    pushed(problem, 3, 1 / 4, (out, a) => {
      for (let i = 0; i < 3; i++) out[3 + i] += sumOver(3, (n) => WHEELS[n][i] * a[n]);
    }),
  forcedBurgers: (problem) => pushed(problem, 1, 1 / 20, (out, a) => (out[6] += a[0])),
  flight: (problem) =>
    pushed(problem, 4, 1, (out, a, x) =>
      thrustOf(x).forEach((entry, i) => {
        out[6 + i] += entry * a[0];
        out[9 + i] += a[1 + i];
      }),
    ),
  stiffWells: (problem) => pushed(problem, 10, 1 / 2, alongAxes(1)),
  unevenBowl: (problem) => pushed(problem, 5, 1, alongAxes(2)),
  // x is wealth itself. The last control is consumption, as a part of it.
  limitedPortfolio: () => ({
    x0: [1],
    T: 10,
    controls: { lower: 0, upper: [...fill(5, 0.3), Infinity] },
    mu: (t, x, a) => x[0] * (0.02 + dot(EXCESS, a) - a[5]),
    sigma: (t, x, a) => x[0] * Math.sqrt(varianceOf(a)),
    reward: (t, x, a) => -0.5 / (a[5] * x[0]) ** 2,
    discount: 0.05,
    g: (x) => -0.5 / x[0] ** 2,
  }),
  escape: (problem) => ({
    ...withoutDriver(problem),
    controls: { lower: [0, -PI], upper: [PI, PI] },
    mu: (t, x, a) => [sin(a[0]) * cos(a[1]), sin(a[0]) * sin(a[1]), cos(a[0])],
    cost: () => 1,
  }),
  // The controls are spending and the risky holding.
  household({ x0, T, g }) {
    const incomeAt = (x) => Math.max(x[0], 0.05) + 0.03 * Math.max(x[1], 0);
    return {
      x0,
      T,
      controls: { lower: 0, upper: (t, x) => (x[1] > 0 ? [Infinity, x[1]] : [incomeAt(x), 0]) },
      mu: (t, x, a) => [0.1 * (1 - x[0]), incomeAt(x) + a[1] / 100 - a[0]],
      sigma: (t, x, a) => [0.07, a[1] / 10],
      reward: (t, x, a) => -1 / a[0],
      discount: 0.05,
      g,
    };
  },
  queues3: (problem) => ({
    ...withoutDriver(problem),
    controls: { choices: list(8, (n) => list(3, (i) => (n & (1 << i) ? 10 : 0))) },
    mu: { into: (t, x, out, a) => a.forEach((speed, i) => (out[i] = -speed)) },
    cost: (t, x, a) => sumOver(3, (i) => 2 * x[i] + a[i]),
    discount: 0.1,
  }),
};

export function controlledCases({ controlProblem }) {
  const given = { ...publishedCases(), ...stationaryCases() };
  const cases = steeringCases((system) => controlProblem(definitionOf(system)));
  for (const [label, define] of Object.entries(DEFINITIONS))
    cases[label] = { ...given[label], problem: controlProblem(define(given[label].problem)) };
  return cases;
}

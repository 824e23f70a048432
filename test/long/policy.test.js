import fc from 'fast-check';
import * as library from 'nested-pde';
import { expect, test } from 'vitest';
import { REGULATOR, regulator } from '../fixtures/problems.js';
import { controlledCases } from '../support/cases/ordinary/controlled.js';
import { errorFrom, expectSensitivities, expectSolved } from '../support/expect.js';
import { fixture } from '../support/processes.js';
import { finiteDifferences } from '../support/truth.js';
import { dot, list, squaredNorm, total } from '../support/vectors.js';

const {
  controlProblem,
  loadPolicy,
  loadSurface,
  solve,
  solvePolicy,
  solvePolicyAsync,
  solveSensitivities,
  solveSurface,
} = library;
const CASES = controlledCases(library);

/** Riccati's: u = P·x² + c, with P = price/(price + T − t). */
const regulatorValue = (price = 1) => price / (price + 1) + 0.25 * price * Math.log(1 + 1 / price);

/** The cost of following a policy on these Euler steps, with a generator of its own. The surface's gradient only takes out noise. */
function flownCost({ x0, T, mu, sigma, cost, g }, policy, paths, steps) {
  let state = 12345;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const dt = T / steps;
  const costs = list(paths, () => {
    let [x, paid] = [x0, 0];
    for (let n = 0; n < steps; n++) {
      const a = policy.control(n * dt, x);
      const [drift, noise] = [mu(n * dt, x, a), x.map(() => sigma * Math.sqrt(dt) * normal())];
      paid += cost(n * dt, x, a) * dt - dot(policy.gradient(n * dt, x), noise);
      x = x.map((entry, i) => entry + drift[i] * dt + noise[i]);
    }
    return paid + g(x);
  });
  const mean = total(costs) / paths;
  return { mean, error: Math.sqrt(squaredNorm(costs.map((own) => own - mean))) / paths };
}

test("the value and the control are Riccati's", () => {
  const solution = solve(regulator(), { tolerance: 1e-3, seed: 1 });
  expectSolved(solution, regulatorValue(), 1e-3);
  expect(solution.control).toEqual([expect.closeTo(-0.5, 2)]);
});

/** Three copies of a saturated push over a hump, turned so that no coordinate has one to itself. */
const turned = (x) => x.map((entry) => entry - (2 / 3) * total(x));
const hump = (y) => 1.5 * Math.cos(2 * y) + y * y;
const HUMPS = {
  x0: turned([0.2, 0.2, 0.2]),
  T: 1,
  controls: { lower: [-1, -1, -1], upper: 1 },
  mu: (t, x, a) => turned(Array.from(a)),
  sigma: 0.6,
  cost: (t, x, a) => squaredNorm(a) / 2,
  g: (x) => total(turned(Array.from(x)).map(hump)),
};

test.each([
  [0.3, 1],
  [0.03, 2],
])('at a tolerance of %d, a policy costs what it says, and loses no more than it says', (tolerance, seed) => {
  const saturated = (slope) => (Math.abs(slope) < 1 ? -(slope * slope) / 2 : 0.5 - Math.abs(slope));
  const rate = (t, x, u, du, d2u) => 0.18 * d2u + saturated(du);
  const [one] = finiteDifferences({ x0: 0.2, T: 1, reach: 5, diffusivity: 0.18, g: hump, rate });
  const optimum = 3 * one;
  const policy = solvePolicy(controlProblem(HUMPS), { tolerance, seed });
  const [low, high] = policy.achieved.interval;
  expect(policy.status).toBe('converged');
  expect(Math.max(policy.loss, (high - low) / 2)).toBeLessThanOrEqual(tolerance);
  // Richardson's extrapolation takes out the bias of the steps.
  const [coarse, fine] = [25, 50].map((steps) => flownCost(HUMPS, policy, 1500, steps));
  const [cost, error] = [2 * fine.mean - coarse.mean, Math.hypot(2 * fine.error, coarse.error)];
  expect(error).toBeLessThan(0.012);
  expect(Math.abs(cost - policy.achieved.value)).toBeLessThan((high - low) / 2 + 3 * error);
  expect(cost - optimum).toBeLessThan(policy.loss + 3 * error);
  expect(high).toBeGreaterThan(optimum);
  expect(low - policy.loss).toBeLessThan(optimum);
});

test('a policy is allowed anywhere, saves, and has the same bits on threads', async () => {
  const [parameters, options] = [{ most: 0.4 }, { tolerance: 0.01, seed: 1 }];
  const problem = regulator(parameters);
  const policy = solvePolicy(problem, options);
  const saved = JSON.stringify(policy);
  const loaded = loadPolicy(regulator(parameters), saved);
  const anywhere = fc.double({ min: -1e6, max: 1e6, noNaN: true });
  fc.assert(
    fc.property(anywhere, anywhere, (t, x) => {
      const [a] = policy.control(t, [x]);
      expect(Math.abs(a)).toBeLessThanOrEqual(0.4);
      if (Math.abs(x) > 2) expect(a).toBe(-0.4 * Math.sign(x));
      expect(loaded.control(t, [x])).toEqual([a]);
    }),
    { seed: 1 },
  );
  expect([loaded.achieved, loaded.loss]).toEqual([policy.achieved, policy.loss]);
  expect(loadSurface(problem, saved).value(0.3, [0.5])).toBe(policy.value(0.3, [0.5]));
  const source = { module: fixture('problems.js'), export: 'regulator', args: [parameters] };
  expect(JSON.stringify(await solvePolicyAsync(source, { ...options, workers: 2 }))).toBe(saved);

  const flattered = JSON.parse(saved);
  flattered.policy.loss /= 2;
  expect(errorFrom(() => loadPolicy(problem, flattered)).message).toMatch(/damaged/);
  expect(errorFrom(() => loadPolicy(regulator({ most: 0.4, price: 2 }), saved)).field).toBe('saved');
  expect(
    errorFrom(() => loadPolicy(problem, JSON.stringify(solveSurface(problem, options)))).message,
  ).toMatch(/not a policy/);
});

test('with no end, the policy is the stationary one', () => {
  const cost = (t, x, a) => 2 * x[0] ** 2 + a[0] ** 2;
  const policy = solvePolicy(controlProblem({ ...REGULATOR, T: Infinity, cost, discount: 1 }), {
    tolerance: 0.01,
    seed: 1,
  });
  // P² + P = 2, and u = P·x² + P·σ².
  expectSolved({ ...policy.achieved, status: policy.status }, 1.25, 0.01);
  expect(policy.control(50, [0.7])).toEqual([expect.closeTo(-0.7, 1)]);
});

test('a reward may be stopped', () => {
  const { cost, g, ...rest } = REGULATOR;
  const exercise = { payoff: () => -0.5 };
  const problem = controlProblem({ ...rest, reward: (t, x, a) => -cost(t, x, a), g: (x) => -g(x), exercise });
  const byHand = {
    x0: [1],
    T: 1,
    mu: 0,
    sigma: 0.5,
    f: (t, x, u, du) => du[0] ** 2 / 4,
    g: problem.g,
    exercise,
  };
  const options = { tolerance: 2e-3, seed: 1 };
  expectSolved(
    solve({ ...problem, x0: [0.6] }, options),
    solve({ ...byHand, x0: [0.6] }, options).value,
    2e-3,
    2e-3,
  );
});

test('it is differentiated in the price of the control', () => {
  const solution = solveSensitivities(regulator, { price: 1 }, { relativeTolerance: 0.01, seed: 1 });
  expectSensitivities(
    solution,
    { price: (regulatorValue(1.0001) - regulatorValue(0.9999)) / 2e-4 },
    0.02,
    1e-5,
  );
});

test.each([
  ['arm', 0.03],
  ['escape', 0.01],
  ['household', 0.15],
])('%s is solved from its dynamics and its cost', (name, tolerance) => {
  const { problem, truth, slack } = CASES[name];
  expectSolved(solve(problem, { tolerance, seed: 1 }), truth(), tolerance, slack);
});

import { loadSurface, solve, solveAsync, solveSurface } from 'nested-pde';
import { expect, test } from 'vitest';
import { cart } from '../fixtures/problems.js';
import { stationaryCases } from '../support/cases/ordinary/stationary.js';
import { hjbOf, steeringCases } from '../support/cases/ordinary/steering.js';
import { expectSolved } from '../support/expect.js';
import { pathIntegral } from '../support/generated/path-integral.js';
import { fixture } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { gaussianMean } from '../support/truth.js';
import { fill, squaredNorm } from '../support/vectors.js';

const CASES = { ...steeringCases(), ...stationaryCases() };

test.each([
  ['detour', 0.02],
  ['arm', 0.02],
  ['idleReaction', 0.01],
])('%s is solved with no option but the tolerance', (name, tolerance) => {
  const { problem, truth, slack } = CASES[name];
  expectSolved(solve(problem, { tolerance, seed: 1 }), truth(), tolerance, slack);
});

test('in two dimensions too, it finds a reward far off the straight way', () => {
  const system = {
    x0: [0, 0],
    T: 2,
    noise: 0.2,
    price: 1,
    running: (x) => -12 * Math.exp(-((x[0] - 1) ** 2 + (x[1] - 1.8) ** 2) / 0.18),
    g: (x) => (x[0] - 2) ** 2 + x[1] ** 2,
  };
  const { value, slack } = pathIntegral(system, 1);
  expect(value).toBeLessThan(-10);
  expectSolved(solve(hjbOf(system), { tolerance: 0.02, seed: 1 }), value, 0.02, slack);
});

test.each([
  ['beside a wall', 3, { boundary: { lower: -5, flux: 0 } }],
  ['in 30 dimensions', 30, {}],
])('%s, where no search is made, added noise finds the deeper well', (_, d, changes) => {
  const g = (y) => -0.3 * Math.exp(-4 * (y - 0.3) ** 2) - 2 * Math.exp(-6 * (y + 1.5) ** 2);
  const problem = { x0: fill(d, 0), T: 1, mu: 0, sigma: 0.25, f: (t, x, u, du) => -squaredNorm(du) / 2 };
  const truth = -Math.log(gaussianMean((z) => Math.exp(-16 * g(z / 4)))) / 16;
  expectSolved(
    solve({ ...problem, g: (x) => g(x[0]), ...changes }, { tolerance: 0.01, seed: 1 }),
    truth,
    0.01,
  );
});

test("the path integral that gives the truth has Riccati's value on a regulator", () => {
  const system = { x0: [1.5], T: 1, noise: 0.4, price: 1, running: (x) => squaredNorm(x) / 2, g: () => 0 };
  const { value, slack } = pathIntegral(system, 1);
  expect(slack).toBeLessThan(1e-3);
  expect(Math.abs(value - (2.25 * Math.tanh(1) + 0.16 * Math.log(Math.cosh(1))) / 2)).toBeLessThan(slack);
});

test('a run that trains a deep network has the same bits on threads, and when it is stopped again and again', async () => {
  const options = { tolerance: 4e-4, seed: 1 };
  const { solution, stops } = await solveInBursts(cart, options);
  expect(solution.status).toBe('converged');
  expect(stops.some((learning) => learning?.trainers.deep.fit?.weights.width > 0)).toBe(true);
  const source = { module: fixture('problems.js'), export: 'cart' };
  expect(await solveAsync(source, { ...options, workers: 2 })).toEqual(solution);
});

test('a deep network is saved as a surface, and loads with the same values', () => {
  const surface = solveSurface(cart, { tolerance: 0.02, seed: 1 });
  const saved = JSON.stringify(surface);
  expect(saved).toContain('"quadratics"');
  expect(surface.status).toBe('converged');
  expect(Math.abs(surface.value(0, cart.x0) - solve(cart, { tolerance: 5e-3, seed: 1 }).value)).toBeLessThan(
    0.05,
  );
  const x = [0.4, -0.3, 0.2];
  expect(loadSurface(cart, saved).gradient(0.3, x)).toEqual(surface.gradient(0.3, x));
});

import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import { onCountedClock } from '../support/clock.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { hardCases } from '../support/cases/hard.js';
import { irregularCases } from '../support/cases/irregular.js';
import { blackScholes, finiteDifferences, gaussianMean } from '../support/truth.js';
import { dot, fill } from '../support/vectors.js';

const { solve, solveMany } = library;
const { doubleWells, regulator } = problems;
const CASES = { ...hardCases(library, problems), ...irregularCases() };
const pinned = { multilevel: { controlVariate: 'learned' } };
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: Infinity, ...options });
const line = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };

test.each([
  ['regulator3', 10],
  ['fisherFast', 10],
  ['uvmSpread', 1],
  ['merton40', 1],
  ['firm100', 1],
  ['noisyControl', 3],
])('with no option but the tolerance, %s is solved around a learned fit', (name, looser) => {
  const { problem, tolerance, truth } = CASES[name];
  const solution = to(looser * tolerance, problem);
  expectSolved(solution, truth(), looser * tolerance);
  expect(solution.chosen.controlVariate).toBe('learned');
  expect(solution.warnings).toEqual([]);
});

test('an easy problem never turns to it', () => {
  const problem = { ...line, f: (t, x, u) => -0.2 * u * u, g: (x) => Math.abs(x[0]) };
  expect(to(3e-3, problem)).toEqual(to(3e-3, problem, { multilevel: { controlVariate: 'none' } }));
});

describe('it takes', () => {
  test('a dense, singular σ that depends on the state, with a driver of a cross derivative', () => {
    const problem = {
      x0: [0.1, 0.2],
      T: 1,
      mu: 0,
      sigma: (t, x) => [[0.5 + 0.2 * Math.sin(x[0] + x[1])], [0.3]],
      f: (t, x, u, du, d2u) => u * du[1] + 0.05 * Math.tanh(d2u[0] + 2 * d2u[1] + d2u[3]),
      g: (x) => Math.sin(x[0] + x[1]),
    };
    const rate = (t, s, u, p, q) =>
      0.5 * (0.8 + 0.2 * Math.sin(s)) ** 2 * q + u * p + 0.05 * Math.tanh(4 * q);
    const [truth] = finiteDifferences({ x0: 0.3, T: 1, reach: 6, diffusivity: 0.7, g: Math.sin, rate });
    expectSolved(to(2e-3, problem, pinned), truth, 2e-3);
  });

  test('a kinked g, on prices that are written as plain functions', () => {
    const problem = {
      x0: [100],
      T: 2,
      mu: (t, x) => 0.05 * x[0],
      sigma: (t, x) => 0.6 * x[0],
      f: (t, x, u) => -0.05 * u,
      g: (x) => Math.max(90 - x[0], 0),
    };
    expectSolved(
      to(0.02, problem, pinned),
      blackScholes(100, 90, 0.05, 0.6, 2).price - 100 + 90 * Math.exp(-0.1),
      0.02,
    );
  });

  test('30 dimensions, by finding the direction that matters', () => {
    const along = Float64Array.from(fill(30, 0), (_, i) => Math.sin(i * i) / 4);
    const length = Math.sqrt(dot(along, along));
    const problem = {
      ...line,
      x0: fill(30, 0),
      f: (t, x, u, du) => -dot(du, du),
      g: (x) => Math.sin(dot(along, x)),
    };
    const truth = -0.5 * Math.log(gaussianMean((z) => Math.exp(-2 * Math.sin(length * z))));
    expectSolved(to(1e-3, problem, pinned), truth, 1e-3);
  });

  test('a g that is smooth where the plain process goes, and kinked where the control steers', () => {
    const g = (x) => Math.abs(x - 3);
    const problem = { ...line, x0: [0], sigma: 0.2, f: (t, x, u, du) => 3 * du[0], g: (x) => g(x[0]) };
    expectSolved(
      to(1e-3, problem, pinned),
      gaussianMean((z) => g(3 + 0.2 * z)),
      1e-3,
    );
  });

  test('a drift that carries a proportional process across 0', () => {
    const problem = {
      x0: [1],
      T: 1,
      ...library.geometricBrownian({ drift: 0, volatility: 0.3 }),
      f: (t, x, u, du) => -2 * du[0],
      g: (x) => x[0],
    };
    expectSolved(to(1e-3, problem, pinned), -1, 1e-3);
  });

  test('several points, each with its gradient and Hessian', () => {
    const problem = regulator(2, { T: 1 });
    const points = [{ x: [1, 0.5] }, { t: 0.4, x: [-0.5, 1] }];
    const solutions = solveMany(problem, points, {
      tolerance: 2e-3,
      gradient: true,
      hessian: true,
      seed: 1,
      ...pinned,
    });
    points.forEach(({ t = 0, x }, p) => {
      // Differences of a quadratic are exact.
      const u = (a, b) => problem.solution(t, [x[0] + a, x[1] + b]);
      const cross = u(1, 1) - u(1, 0) - u(0, 1) + u(0, 0);
      expectSolved(solutions[p], u(0, 0), 2e-3);
      expectEntries(solutions[p].gradient, [(u(1, 0) - u(-1, 0)) / 2, (u(0, 1) - u(0, -1)) / 2], 5e-3);
      expectEntries(
        solutions[p].hessian,
        [u(1, 0) + u(-1, 0) - 2 * u(0, 0), cross, cross, u(0, 1) + u(0, -1) - 2 * u(0, 0)],
        0.03,
      );
    });
  });
});

test('where characteristics cross, it follows those of the far well, which is the deeper', () => {
  const g = (x) => (x * x - 1) ** 2 + 0.6 * x;
  const problem = {
    x0: [0.6],
    T: 2,
    mu: 0,
    sigma: 0.1,
    f: (t, x, u, du) => -0.5 * du[0] ** 2,
    g: (x) => g(x[0]),
  };
  // Cole–Hopf, sampled around the far well.
  const noise = 0.1 * Math.SQRT2;
  const mean = gaussianMean((z) => Math.exp(-100 * g(-1 + noise * z) + (z * z - (z - 1.6 / noise) ** 2) / 2));
  expectSolved(to(1e-3, problem), -Math.log(mean) / 100, 1e-3);
});

test('what was chosen can be pinned, and pinned samples end the run', () => {
  const problem = doubleWells();
  const { method, diffusion, tolerance, eulerSteps, ...multilevel } = to(0.02, problem, pinned).chosen;
  expect([method, diffusion, tolerance]).toEqual(['multilevel', 'euler', 0.02]);
  const solution = to(1e-9, problem, { multilevel, eulerSteps });
  expect(solution.levels.map(({ samples }) => samples)).toEqual(multilevel.samples);
  expect(solution.status).toBe('budget');
  expect(solution.value).toBeCloseTo(problem.reference, 2);
});

test.each([
  ['multilevel.derivatives', { multilevel: { controlVariate: 'learned', derivatives: 'weights' } }],
  ['maxMemoryMB', { ...pinned, maxMemoryMB: 0.1 }],
])('a %s that rules it out is refused', (field, options) => {
  expect(errorFrom(() => to(0.01, line, options))).toMatchObject({ name: 'InputError', field });
});

test('a solution that blows up just before t0 is still diverging', () => {
  const { status, interval } = onCountedClock(() =>
    solve({ ...line, T: 1.02, f: (t, x, u) => u * u, g: () => 1 }, { tolerance: 1, seed: 1, maxSeconds: 6 }),
  );
  expect(status).toBe('diverging');
  expect(interval).toEqual([-Number.MAX_VALUE, Number.MAX_VALUE]);
});

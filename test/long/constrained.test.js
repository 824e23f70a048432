import * as library from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { constrainedCases } from '../support/cases/constrained.js';
import { expectEntries, expectSolved } from '../support/expect.js';
import { gridSolution, normalCdf } from '../support/truth.js';
import { dot, fill } from '../support/vectors.js';

const { geometricBrownian, solve, solveMany } = library;
const CASES = constrainedCases(library);
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: Infinity, ...options });
const pinned = (problem, samples) =>
  solve(problem, { seed: 1, maxSeconds: Infinity, multilevel: { controlVariate: 'learned', samples } });

test.each([
  ['downAndOut', 4],
  ['ball', 10],
  ['reflectingCube', 2],
  ['americanPut', 6],
  ['bermudan2', 3],
  ['reflectedControl', 6],
  ['fluxEllipsoid', 4],
  ['mixedWalls', 6],
  ['ambiguousPut', 2],
  ['bermudanKnockOut', 1],
])('%s is solved with no option but the tolerance', (name, looser) => {
  const { problem, tolerance, truth } = CASES[name];
  const solution = to(looser * tolerance, problem);
  expectSolved(solution, truth(), looser * tolerance);
  expect(solution.warnings).toEqual([]);
});

test('f, g, mu, sigma and the data are called only inside the domain', () => {
  const distance = (x) => 1 - x[0] ** 2 - x[1] ** 2;
  const outside = [];
  const watched =
    (fn, at) =>
    (...parameters) => {
      const x = parameters[at];
      if (!(distance(x) >= 0 && x[1] >= -0.3)) outside.push([...x]);
      return fn(...parameters);
    };
  const { status } = to(
    0.02,
    {
      x0: [0.8, -0.25],
      T: 0.5,
      mu: watched((t, x) => [x[1], 0.5], 1),
      sigma: watched((t, x) => 0.6 + 0.1 * x[0], 1),
      f: watched((t, x, u, du) => -0.2 * du[0] ** 2, 1),
      g: watched((x) => x[0] * x[1], 0),
      boundary: [
        { distance, value: watched((t, x) => x[0] * x[1], 1) },
        { lower: [-Infinity, -0.3], flux: watched((t, x) => -x[0], 1) },
      ],
    },
    { gradient: true, hessian: true },
  );
  expect(status).toBe('converged');
  expect(outside).toEqual([]);
});

test('the gradient and Hessian are found beside walls of both kinds', () => {
  // u = e^{t − 1} sin x₀ cos x₁.
  const [a, b] = [0.6, 0.1];
  const problem = {
    x0: [a, b],
    T: 1,
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: (x) => Math.sin(x[0]) * Math.cos(x[1]),
    boundary: [
      { lower: [0, -Infinity], value: 0 },
      { lower: [-Infinity, 0], flux: 0 },
    ],
  };
  const [u, cross] = [Math.sin(a) * Math.cos(b), -Math.cos(a) * Math.sin(b)].map((entry) => entry / Math.E);
  const { gradient, hessian } = to(1e-5, problem, { gradient: true, hessian: true });
  expectEntries(gradient, [u / Math.tan(a), -u * Math.tan(b)], 1e-3);
  expectEntries(
    hessian,
    [
      [-u, cross],
      [cross, -u],
    ],
    0.01,
  );
});

describe('the chance that a Brownian motion stays above 0', () => {
  const problem = {
    x0: [0.5],
    T: 1,
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: () => 1,
    boundary: { lower: 0, value: 0 },
  };
  const survival = (t, x) => 2 * normalCdf(x / Math.sqrt(1 - t)) - 1;

  test('is found at many points, and is exact on the wall and at T', () => {
    const points = [{ x: [0.05] }, { t: 0.7, x: [0.4] }, { t: 0.3, x: [0] }, { t: 1, x: [2] }];
    const solutions = solveMany(problem, points, { tolerance: 0.01, seed: 1, maxSeconds: Infinity });
    points.slice(0, 2).forEach(({ t = 0, x }, p) => expectSolved(solutions[p], survival(t, x[0]), 0.01));
    expect(solutions.slice(2).map(({ interval }) => interval)).toEqual([
      [0, 0],
      [1, 1],
    ]);
  });
});

test.each([
  ['a wall', { boundary: { upper: 3.5, value: 1000 } }, 2000 * normalCdf(-3.5)],
  ['a payoff', { exercise: { payoff: (t, x) => (x[0] > 3.5 ? 1000 : 0) } }, 2000 * normalCdf(-3.5)],
  [
    'a date',
    { exercise: { payoff: (t, x) => (x[0] > 3.5 ? 1000 : 0), dates: [0.9] } },
    1000 * normalCdf(-3.5 / Math.sqrt(0.9)),
  ],
])('the interval allows for %s that pays much, where few paths go', (_, changes, truth) => {
  const problem = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0, ...changes };
  const { interval } = pinned(problem, [200, 24, 24]);
  expect(interval[0]).toBeLessThan(truth);
  expect(interval[1]).toBeGreaterThan(truth);
});

test('paths that soon leave cost little, so a mean exit time is found in ten dimensions', () => {
  const boundary = { distance: (x) => 1 - dot(x, x), value: 0 };
  const problem = { x0: fill(10, 0.1), T: 1, mu: 0, sigma: 1, f: () => 1, g: () => 0, boundary };
  expectSolved(to(1e-3, problem), 0.09, 1e-3);
});

describe('a put', () => {
  const payoff = (t, x) => Math.max(1 - x[0], 0);
  const put = (dates, x0 = 1) => ({
    ...geometricBrownian({ drift: 0.1, volatility: 0.2 }),
    x0: [x0],
    T: 1,
    f: (t, x, u) => -0.1 * u,
    g: (x) => payoff(1, x),
    exercise: { payoff, dates },
  });
  const onGrid = (dates, x0 = 0) =>
    gridSolution(
      {
        x0,
        T: 1,
        from: -1,
        to: 1,
        left: { value: () => 1 - Math.exp(-1) },
        right: { flux: 0 },
        diffusivity: 0.02,
        g: (x) => payoff(1, [Math.exp(x)]),
        payoff: (t, x) => payoff(t, [Math.exp(x)]),
        dates,
        rate: (t, x, u, p, q) => 0.02 * q + 0.08 * p - 0.1 * u,
      },
      400,
    );

  test('takes its dates in any order, twice, and as a typed array', () => {
    const solution = to(3e-4, put([0.25, 0.5, 0.75]));
    expectSolved(solution, onGrid([0.25, 0.5, 0.75]), 3e-4);
    expect(to(3e-4, put(Float64Array.of(0.75, 0.25, 0.5, 0.25)))).toEqual(solution);
  });

  test('is exercised at once where that pays, if t0 is a date', () => {
    expectSolved(to(1e-3, put([0, 0.5], 0.7)), 0.3, 1e-3);
    expectSolved(to(1e-3, put([0.5], Math.exp(-0.35))), onGrid([0.5], -0.35), 1e-3);
  });

  test('has a delta', () => {
    const delta = (onGrid(undefined, 0.01) - onGrid(undefined, -0.01)) / 0.02;
    expectEntries(to(5e-4, put(), { gradient: true }).gradient, [delta], 0.02);
  });
});

test('the interval reaches the true value where the fitted rule alone falls short of it', () => {
  const { problem, truth } = CASES.bermudan5;
  const { interval, levels, standardError } = pinned(problem, [6000, 24, 24]);
  const ruled = levels.reduce((total, { mean }) => total + mean, 0);
  expect((interval[0] + interval[1]) / 2 - ruled).toBeGreaterThan(standardError);
  expect(interval[0]).toBeLessThan(truth());
  expect(interval[1]).toBeGreaterThan(truth());
});

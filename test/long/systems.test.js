import { join } from 'node:path';
import * as library from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { regimes } from '../fixtures/problems.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { generatedCase } from '../support/generated/index.js';
import { fixture, scratchFolder } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { systemCases } from '../support/cases/system.js';
import { dot, fill, total } from '../support/vectors.js';

const { loadSurface, solve, solveAsync, solveMany, solveSurface, system } = library;
const CASES = systemCases(library);
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: 60, ...options });
const first = (x0, T, ...equations) =>
  system({
    x0,
    T,
    equations: equations.map((own) => ({ mu: 0, sigma: 1, f: () => 0, g: () => 0, ...own })),
  })[0];
const reads =
  (k, factor = 1) =>
  (t, x, u, du, d2u, all) =>
    factor * all[k];
const waves = (x) => total(x.map(Math.cos));

test.each(Object.keys(CASES).filter((name) => !/^(calm|inhibitor)/.test(name)))('%s is solved', (name) => {
  const { problem, truth, tolerance, slack } = CASES[name];
  expectSolved(to(tolerance, problem), truth(), tolerance, slack);
});

test.each([2, 5, 12])('generated problem %i is solved with a second equation', (number) => {
  const { problem, truth, tolerance, slack } = generatedCase(number, { variant: 'coupled' });
  expectSolved(to(tolerance, problem), truth(), tolerance, slack);
});

/** Off earns nothing and on earns x, at a discount of ½. A switch costs 0.1. The value is from smooth fit at the two thresholds. */
const plant = [1, 0.7].map((sigma, k) => ({
  sigma,
  f: (t, x, u) => k * x[0] - 0.5 * u,
  exercise: { payoff: (t, x, all) => all[1 - k] - 0.1 },
}));

test.each([
  [
    'values that turn into each other, in ten dimensions',
    first(fill(10, 0.3), 1, { sigma: 0.3, f: reads(1, -1), g: waves }, { sigma: 0.3, f: reads(0) }),
    10 * Math.cos(0.3) * Math.exp(-0.045) * Math.cos(1),
  ],
  [
    'values a million times apart',
    first([0.3], 1, { f: reads(1, 1e6), g: (x) => 1e6 * Math.cos(x[0]) }, { f: reads(0, 1e-6) }),
    1e6 * Math.cos(0.3) * Math.exp(-0.5) * Math.cosh(1),
  ],
  [
    'control in two regimes, in ten dimensions',
    first(
      fill(10, 0.3),
      1,
      ...[0, 1].map((k) => ({
        sigma: 0.5,
        f: (t, x, u, du, d2u, all) => k + 2 * (all[1 - k] - u) - dot(du, du) / 4,
        g: (x) => dot(x, x),
      })),
    ),
    0.45 + 2.5 * Math.log(2) + 0.5 - (1 - Math.exp(-4)) / 8,
  ],
  [
    // The source is (y + ½)(2 − y) from −½ on, and the Green's function is (min + 1)(1 − max).
    'walls of their own, with no end',
    first(
      [0.3],
      Infinity,
      { f: reads(1), boundary: { lower: -1, upper: 1, value: 0 } },
      { f: () => 1, boundary: { lower: -0.5, upper: 2, value: 0 } },
    ),
    0.921288,
  ],
  [
    'events and jumps of their own',
    first(
      [0.3],
      1,
      { f: reads(1), events: { dates: [0.3], pays: () => 0.1 } },
      {
        g: (x) => x[0],
        jumps: { rate: 2, to: (t, x) => [x[0] + 0.25] },
        events: { dates: [0.5], pays: () => 1 },
      },
    ),
    0.1 + 0.5 + 0.3 + 0.25,
  ],
  ['switching for ever', first([0], Infinity, ...plant), 0.77503],
])('it takes %s', (_, problem, truth) => {
  const tolerance = 2e-3 * Math.abs(truth);
  expectSolved(to(tolerance, problem), truth, tolerance, 1e-5 * Math.abs(truth));
});

test('around sweeps, a right to switch has an interval that holds the true value', () => {
  // The waves add the same to every equation, and leave no few directions for a grid.
  const { problem, truth } = CASES.swing;
  const others = (x) => waves(x.subarray(1));
  const equations = [0, 1, 2, 3].map((used) => ({
    ...library.ornsteinUhlenbeck({ speed: [3, 0, 0, 0], mean: 0, sigma: 0.6 }),
    f: () => 0,
    g: others,
    exercise: {
      dates: problem.exercise.dates,
      payoff: (t, x, all) =>
        30 * Math.exp(x[0]) - 30 + (used < 3 ? all[used + 1] : others(x) * Math.exp(0.18 * (t - 1))),
    },
  }));
  expectSolved(to(0.7, first(fill(4, 0), 1, ...equations)), truth() + 3 * Math.exp(-0.18), 0.7, 1e-4);
});

describe.each([1, 4])('two regimes in %i dimensions', (d) => {
  const exact = (t, x) => waves(x) * Math.exp((t - 1) / 8) + (1 - t) / 2 - (1 - Math.exp(4 * (t - 1))) / 8;
  const options = { tolerance: 1e-3 * d, seed: 1, maxSeconds: Infinity };

  test('have derivatives at many points', () => {
    const points = [
      { t: 0, x: fill(d, 0.3) },
      { t: 0.5, x: fill(d, 1) },
    ];
    solveMany(regimes({ d }), points, { ...options, gradient: true }).forEach((solution, p) => {
      const { t, x } = points[p];
      expectSolved(solution, exact(t, x), options.tolerance);
      expectEntries(
        solution.gradient,
        x.map((entry) => -Math.sin(entry) * Math.exp((t - 1) / 8)),
        0.01,
      );
    });
  });

  test('have a surface, which knows its equation', () => {
    const problem = regimes({ d });
    const saved = JSON.stringify(
      solveSurface(problem, { region: { lower: -1, upper: 1 }, tolerance: 0.01, seed: 1 }),
    );
    const surface = loadSurface(problem, saved);
    expect(surface.status).toBe('converged');
    expect(Math.abs(surface.value(0.4, fill(d, 0.5)) - exact(0.4, fill(d, 0.5)))).toBeLessThan(
      3 * surface.error,
    );
    expect(errorFrom(() => loadSurface(regimes({ d, index: 1 }), saved)).message).toMatch(
      /its equation differs/,
    );
  });

  test('have the same bits on threads and through checkpoints', async () => {
    const expected = solve(regimes({ d }), options);
    const module = { module: fixture('problems.js'), export: 'regimes', args: { d } };
    expect(await solveAsync(module, { ...options, workers: 2 })).toEqual(expected);
    expect((await solveInBursts(regimes({ d }), options)).solution).toEqual(expected);
  });
});

test('a checkpoint tells a change in another equation', () => {
  const checkpoint = join(scratchFolder(), 'run.json');
  solve(regimes(), { tolerance: 0.1, checkpoint });
  expect(errorFrom(() => solve(regimes({ source: 1.01 }), { checkpoint })).message).toContain(
    'its equations[1].f differs',
  );
});

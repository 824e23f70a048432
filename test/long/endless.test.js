import { join } from 'node:path';
import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import { stationaryCases } from '../support/cases/ordinary/stationary.js';
import { piston, stationary } from '../fixtures/problems.js';
import { endlessCases } from '../support/cases/endless.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { generatedCase } from '../support/generated/index.js';
import { fixture, scratchFolder } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { gaussianMean, normalCdf } from '../support/truth.js';
import { dot, fill, total } from '../support/vectors.js';

const { geometricBrownian, loadSurface, solve, solveAsync, solveMany, solveSurface } = library;
const CASES = endlessCases(library, problems);
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: 60, ...options });
const ON_NETWORK = { multilevel: { controlVariate: 'learned', copies: 4 } };

test.each(Object.keys(CASES).filter((name) => !name.endsWith('10')))('%s is solved', (name) => {
  const { problem, truth, tolerance, slack } = CASES[name];
  expectSolved(to(tolerance, problem), truth(), tolerance, slack);
});

test.each(['robin', 'moving'].flatMap((variant) => [2, 5].map((number) => [number, variant])))(
  'generated problem %i is solved as %s',
  (number, variant) => {
    const { problem, truth, tolerance, slack } = generatedCase(number, { variant });
    expectSolved(to(tolerance, problem), truth(), tolerance, slack);
  },
);

describe('with no end', () => {
  const endless = (changes) => ({
    x0: [0],
    T: Infinity,
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: () => 0,
    ...changes,
  });
  const dividends = (drift) =>
    endless({ ...geometricBrownian({ drift, volatility: 0.3 }), x0: [1], f: (t, x, u) => x[0] - 0.05 * u });
  const bratu = (heat) =>
    endless({
      x0: [0.5],
      sigma: Math.SQRT2,
      f: (t, x, u) => heat * Math.exp(u),
      boundary: { lower: 0, upper: 1, value: 0 },
    });

  test.each([
    ['dividends that grow', dividends(0.02), 1 / 0.03],
    ['a reaction that the walls just cool', bratu(2), 0.3289524],
    [
      'a wall that most paths never meet',
      endless({ x0: [1], mu: 0.5, boundary: { lower: 0, value: 1 } }),
      Math.exp(-1),
    ],
    [
      'stopping alone',
      endless({
        x0: [0.2],
        f: () => -1,
        g: (x) => Math.abs(x[0]),
        exercise: { payoff: (t, x) => Math.abs(x[0]) },
      }),
      0.29,
    ],
    [
      "Robin's wall alone",
      endless({
        x0: [0.5],
        sigma: Math.SQRT2,
        f: () => 1,
        boundary: [
          { lower: 0, flux: 0 },
          { upper: 1, flux: (t, x, u) => -2 * u },
        ],
      }),
      0.875,
    ],
    ['the stable state that g leads to', endless({ f: (t, x, u) => u - u ** 3, g: () => -0.05 }), -1],
    [
      'the same in five dimensions',
      endless({
        x0: fill(5, 0),
        mu: (t, x) => x.map((entry) => -entry),
        f: (t, x, u) => u - u ** 3,
        g: (x) => 0.3 * Math.sin(x[0]) - 0.2,
      }),
      -1,
    ],
  ])('it finds %s', (_, problem, truth) => {
    const tolerance = 2e-3 * Math.abs(truth);
    expectSolved(to(tolerance, problem), truth, tolerance);
  });

  test.each([
    ['a payment for ever', endless({ f: () => 1 })],
    ['dividends that outgrow the discount', dividends(0.06)],
    ['a reaction that runs away', bratu(4)],
  ])('%s has no limit, and says so', (_, problem) => {
    const { status, warnings, interval } = to(1e-3, problem);
    expect(status).toBe('diverging');
    expect(warnings[0]).toMatch(/no limit/);
    expect(interval[1]).toBe(Number.MAX_VALUE);
  });

  test.each([1, 2])('a wall that few paths reach is fitted, and is no outlier, on seed %i', (seed) => {
    const { problem } = CASES.committor;
    // The chance is in proportion to the integral of exp(2V/σ²) from the left wall.
    const upTo = (end) =>
      total(
        fill(2000, (end + 1) / 2000).map((h, k) => h * Math.exp(5 * (((k + 0.5) * h - 1) ** 2 - 1) ** 2)),
      );
    const solution = to(7e-4, { ...problem, x0: [-0.45, ...fill(9, 0)] }, { seed });
    expectSolved(solution, upTo(-0.45) / upTo(1), 7e-4);
    // Plain paths would need tens of millions.
    expect(solution.evaluations.f).toBeLessThan(2e6);
  });

  test('sweeps come to rest on it', () => {
    const { problem, truth, tolerance } = CASES.endlessRegulator;
    expectSolved(to(tolerance, { ...problem, g: () => 0 }), truth(), tolerance, 1e-5);
  });

  test('there are derivatives at many points, whose times are ignored', () => {
    const points = [{ x: [0.3] }, { t: 7, x: [1] }];
    solveMany(stationary(), points, { tolerance: 1e-3, seed: 1, gradient: true, hessian: true }).forEach(
      (solution, p) => {
        const [x] = points[p].x;
        expectSolved(solution, Math.cos(x) / 1.5, 1e-3);
        expectEntries(solution.gradient, [-Math.sin(x) / 1.5], 5e-3);
        expectEntries(solution.hessian, [[-Math.cos(x) / 1.5]], 0.05);
      },
    );
  });

  test.each([1, 3])('a surface in %i dimensions ignores t, and its bound holds', (d) => {
    const problem = stationary({ d });
    const saved = JSON.stringify(
      solveSurface(problem, { region: { lower: -1, upper: 1 }, tolerance: 0.02, seed: 1 }),
    );
    const surface = loadSurface(problem, saved);
    const errors = [-0.8, -0.4, 0, 0.4, 0.8].map((x) => surface.value(0, fill(d, x)) - Math.cos(x) / 1.5);
    expect(surface.status).toBe('converged');
    expect(Math.sqrt(dot(errors, errors) / errors.length)).toBeLessThan(surface.error);
    for (const t of [-3, 50, Infinity])
      expect(surface.value(t, fill(d, 0.4))).toBe(surface.value(0, fill(d, 0.4)));
    expect(errorFrom(() => loadSurface({ ...problem, T: 1 }, saved)).message).toMatch(/t0 or T/);
  });
});

describe('walls', () => {
  const HEAT = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 1 };
  // By the reflection principle, a path stays above a + bt with this chance.
  const above = (a, b) => normalCdf(-a - b) - Math.exp(-2 * a * b) * normalCdf(a - b);
  const fromHalfway = gaussianMean((z) =>
    Math.max(0, 2 * normalCdf((Math.SQRT1_2 * z + 0.2) / Math.SQRT1_2) - 1),
  );

  describe.each([
    ['plain paths', { multilevel: { controlVariate: 'none' } }, 0.01],
    ['a grid', { multilevel: { controlVariate: 'learned' } }, 1e-3],
    ['a network', ON_NETWORK, 0.01],
  ])('on %s', (_, options, tolerance) => {
    test.each([
      ['a side that rises', { lower: (t) => t - 1, value: 0 }, above(-1, 1)],
      ['a shape that does', { distance: (x, t) => x[0] - t + 1, value: 0 }, above(-1, 1)],
      ['a side that appears halfway', { lower: (t) => (t < 0.5 ? -Infinity : -0.2), value: 0 }, fromHalfway],
    ])('%s', (_, boundary, truth) => {
      expectSolved(to(tolerance, { ...HEAT, boundary }, options), truth, tolerance, 1e-5);
    });
  });

  test('that meet leave no path', () => {
    const boundary = [
      { lower: (t) => t / 2 - 1, value: 0 },
      { upper: (t) => 1 - t / 2, value: 1 },
    ];
    expectSolved(to(2e-3, { ...HEAT, T: 3, g: () => 7, boundary }), 0.5, 2e-3);
  });

  test('that push a path along are followed in eight dimensions', () => {
    const problem = {
      ...HEAT,
      x0: fill(8, 0.5),
      f: (t, x) => total(x.map((entry) => 2 * (entry - t) - 1)),
      g: (x) => total(x.map((entry) => (entry - 1) ** 2)),
      boundary: { lower: (t) => t, flux: 0 },
    };
    expectSolved(to(0.02, problem), 2, 0.02);
  });

  test("take Robin's condition on a network", () => {
    const { problem, truth } = CASES.cooling;
    expectSolved(to(2e-3, problem, ON_NETWORK), truth(), 2e-3);
  });

  test('keep the functions inside at all times', () => {
    const guarded = (value) => (t, x) => (x[0] < t - 1 - 1e-9 ? (outside = true) : value);
    let outside = false;
    const problem = { ...HEAT, f: guarded(0), mu: guarded(0), g: (x) => guarded(1)(1, x) };
    to(
      5e-3,
      { ...problem, boundary: { lower: (t) => t - 1, value: 0 } },
      { multilevel: { controlVariate: 'learned' } },
    );
    expect(outside).toBe(false);
  });

  test('that move and cool have derivatives and a surface', () => {
    expectEntries(to(1e-3, piston(), { gradient: true }).gradient, [1.2], 0.01);
    const surface = solveSurface(piston(), { region: { lower: 0, upper: 1.5 }, tolerance: 5e-3, seed: 1 });
    expect(surface.status).toBe('converged');
    expect(Math.abs(surface.value(0.5, [0.75]) - 0.75)).toBeLessThan(2 * surface.error);
    expect(errorFrom(() => surface.value(0.5, [0.2])).message).toMatch(/outside the domain/);
  });
});

describe.each([
  ['stationary', stationary, { discount: 1.01 }, 'f'],
  ['piston', piston, { cooling: 1.01 }, 'boundary'],
])('%s', (name, problemOf, changes, part) => {
  const options = { tolerance: 1.5e-3, seed: 1, maxSeconds: Infinity };

  test('has the same bits on threads and through checkpoints', async () => {
    const expected = solve(problemOf(), options);
    expect(
      await solveAsync({ module: fixture('problems.js'), export: name }, { ...options, workers: 2 }),
    ).toEqual(expected);
    expect((await solveInBursts(problemOf(), options)).solution).toEqual(expected);
  });

  test(`is told from a problem with another ${part}`, () => {
    const checkpoint = join(scratchFolder(), 'run.json');
    solve(problemOf(), { tolerance: 0.1, checkpoint });
    expect(errorFrom(() => solve(problemOf(changes), { checkpoint })).message).toContain(
      `its ${part} differs`,
    );
  });
});

test.each([
  ['queues10', 0.02],
  ['idleRuin', 0.04],
])('%s has a bound, in more dimensions than a grid can take', (name, part) => {
  const { problem, truth } = stationaryCases()[name];
  expectSolved(solve(problem, { tolerance: part * truth(), seed: 1 }), truth(), part * truth());
});

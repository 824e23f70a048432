import { join } from 'node:path';
import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import { leaping } from '../fixtures/problems.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { jumpCases } from '../support/cases/jump.js';
import { fixture, scratchFolder } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { gaussianMean, normalCdf } from '../support/truth.js';

const { loadSurface, solve, solveAsync, solveMany, solveSurface } = library;
const CASES = jumpCases(library, problems);
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: 60, ...options });

test.each(Object.keys(CASES))('%s is solved', (name) => {
  const { problem, truth, slack } = CASES[name];
  const tolerance = CASES[name].tolerance * (name === 'weeklyBarrier' ? 4 : 1.5);
  expectSolved(to(tolerance, problem), truth(), tolerance, slack);
});

const HEAT = { x0: [0.3], T: 1, mu: 0, sigma: 0.5, f: () => 0, g: (x) => Math.cos(x[0]) };
const damped = Math.exp(-0.125);
const shift = (by) => (t, x) => [x[0] + by];
/** The mean of cos(x + drift + a Poisson number of moves). */
const afterJumps = (count, move, drift = 0) =>
  damped * Math.exp(count * (Math.cos(move) - 1)) * Math.cos(0.3 + drift + count * Math.sin(move));
const WAYS = {
  'plain paths': { controlVariate: 'none' },
  'a grid': { controlVariate: 'learned' },
  'a network': { controlVariate: 'learned', copies: 4 },
};
const LINEAR = [
  ['a jump', { jumps: { rate: 1.5, to: shift(0.7) } }, afterJumps(1.5, 0.7)],
  [
    'a compensated one',
    { jumps: { rate: 1.5, to: shift(0.7), compensated: true } },
    afterJumps(1.5, 0.7, -1.05),
  ],
  [
    'one whose rate varies, compensated',
    { jumps: { rate: (t) => 3 * t, to: shift(0.7), compensated: true } },
    afterJumps(1.5, 0.7, -1.05),
  ],
  // The mean obeys m′ = 1 + m.
  [
    'a rate of the state',
    {
      x0: [1],
      sigma: 0,
      g: (x) => x[0],
      jumps: { rate: (t, x) => 2 * Math.max(0, 1 + x[0]), to: shift(0.5) },
    },
    2 * Math.E - 1,
  ],
  [
    'a rare jump that pays much',
    { g: (x) => (x[0] > 20 ? 1e5 : 1), jumps: { rate: 1e-5, to: shift(40) } },
    1 - (1e5 - 1) * Math.expm1(-1e-5),
  ],
  [
    'a jump beyond a wall',
    {
      sigma: 0,
      g: () => 0,
      boundary: { lower: 0, value: (t, x) => -x[0] },
      jumps: { rate: 1, to: shift(-2.3) },
    },
    2 * (1 - Math.exp(-1)),
  ],
  [
    'events in their order, at t0, between and at T',
    {
      f: (t, x, u) => -u,
      events: [
        { dates: [1, 0, 0.5], to: shift(0.4) },
        { dates: [0.5], pays: (t, x) => x[0] },
      ],
    },
    1.1 * Math.exp(-0.5) + (damped * Math.cos(1.5)) / Math.E,
  ],
  ['an event that ends', { g: () => 1, events: { dates: [0.36], ends: (t, x) => x[0] > 0 } }, normalCdf(-1)],
];

describe.each(Object.keys(WAYS))('on %s', (way) => {
  test.each(LINEAR)('%s', (_, changes, truth) => {
    const tolerance = 0.02 * Math.max(1, truth);
    expectSolved(to(tolerance, { ...HEAT, ...changes }, { multilevel: WAYS[way] }), truth, tolerance);
  });
});

describe.each(['a grid', 'a network'])('on %s', (way) => {
  const solved = (changes) => to(5e-3, { ...HEAT, ...changes }, { multilevel: WAYS[way] });

  test('a gain that is not linear', () => {
    // exp(−u) solves the linear equation.
    const changes = {
      f: (t, x, u, du) => -0.125 * du[0] ** 2,
      jumps: { rate: 1, to: shift(1.2), gain: (t, x, u, there) => 1 - Math.exp(u - there) },
    };
    const chances = [1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720, 1 / 5040];
    const mean = chances.reduce(
      (sum, chance, n) =>
        sum + (chance / Math.E) * gaussianMean((z) => Math.exp(-Math.cos(0.3 + 1.2 * n + 0.5 * z))),
      0,
    );
    expectSolved(solved(changes), -Math.log(mean), 5e-3, 1e-4);
  });

  test('a right to stop comes before the events of its date', () => {
    const changes = {
      g: (x) => x[0],
      exercise: { payoff: (t, x) => 2 * x[0], dates: [0.36] },
      events: { dates: [0.36], to: shift(-0.1), pays: () => 0.3 },
    };
    expectSolved(
      solved(changes),
      gaussianMean((z) => Math.max(0.6 + 0.6 * z, 0.5 + 0.3 * z)),
      5e-3,
    );
  });
});

describe('with both', () => {
  const problem = leaping();
  const exact = (t, x, order = 0) => {
    const count = 1.5 * (1 - t);
    const angle = x + (t <= 0.5 ? 0.4 : 0) + count * Math.sin(0.7) + (order * Math.PI) / 2;
    return Math.exp(-0.125 * (1 - t) + count * (Math.cos(0.7) - 1)) * Math.cos(angle);
  };

  test.each(Object.keys(WAYS))('many points get their gradient and Hessian on %s', (way) => {
    const points = [{ x: [0.3] }, { t: 0.5, x: [-1] }, { t: 0.7, x: [1] }];
    const options = { tolerance: 0.01, seed: 1, gradient: true, hessian: true, multilevel: WAYS[way] };
    solveMany(problem, points, options).forEach((solution, p) => {
      const {
        t = 0,
        x: [x],
      } = points[p];
      expectSolved(solution, exact(t, x), 0.01);
      expectEntries(solution.gradient, [exact(t, x, 1)], 0.03);
      expectEntries(solution.hessian, [exact(t, x, 2)], 0.15);
    });
  });

  test('a surface has the value just before an event, and knows its problem', () => {
    const text = JSON.stringify(
      solveSurface(problem, { region: { lower: -1, upper: 1 }, tolerance: 2e-3, seed: 1 }),
    );
    const surface = loadSurface(problem, text);
    for (const t of [0, 0.5, 0.5001, 0.9]) expect(surface.value(t, [0.3])).toBeCloseTo(exact(t, 0.3), 2);
    expect(surface.gradient(0.5, [0.3])[0]).toBeCloseTo(exact(0.5, 0.3, 1), 2);
    for (const [part, changes] of [
      ['jumps', { rate: 1.501 }],
      ['jumps', { move: 0.701 }],
      ['events', { date: 0.501 }],
      ['events', { dividend: 0.401 }],
    ])
      expect(errorFrom(() => loadSurface(leaping(changes), text)).message).toContain(`its ${part} differs`);
  });

  test.each(Object.keys(WAYS))('threads and a checkpoint give the same bits on %s', async (way) => {
    const options = { tolerance: 0.02, seed: 1, multilevel: WAYS[way] };
    const here = solve(problem, options);
    const source = { module: fixture('problems.js'), export: 'leaping' };
    expect(await solveAsync(source, { ...options, workers: 2 })).toEqual(here);
    expect((await solveInBursts(problem, options)).solution).toEqual(here);
  });

  test('a checkpoint is refused for other jumps', () => {
    const options = { tolerance: 0.05, seed: 1, checkpoint: join(scratchFolder(), 'run.json') };
    solve(problem, options);
    expect(errorFrom(() => solve(leaping({ rate: 2 }), options)).message).toContain('its jumps differs');
  });
});

import { describe, expect, test } from 'vitest';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { differentRatesDriver, geometricBrownian, solve } from '../../src/index.js';
import { blockRunner } from '../../src/runtime/local/blocks.js';
import { freshState, Run } from '../../src/runtime/local/run.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { blackScholes, finiteDifferences, gaussianMean, normalCdf } from '../support/truth.js';

const heat = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
const to = (tolerance, problem, options) => solve(problem, { tolerance, seed: 1, ...options });

describe('a driver that is non-linear in u, Du and D²u', () => {
  const f = (u, p, q) => -0.3 * u * u + 0.25 * p + 0.08 * Math.tanh(q);
  const problem = {
    x0: [0.4, 0.1],
    T: 1,
    mu: 0,
    sigma: [
      [0.8, 0],
      [0.2, 0.6],
    ],
    f: (t, x, u, du, d2u) => f(u, du[1], d2u[1]),
    g: (x) => Math.cos(x[0] + x[1]),
  };
  const truth = finiteDifferences({
    x0: 0.5,
    T: 1,
    reach: 7,
    diffusivity: 0.8,
    g: Math.cos,
    rate: (t, x, u, p, q) => 0.68 * q + f(u, p, q),
  });

  test.each([
    ['none', 'stencil'],
    ['none', 'weights'],
    ['none', 'directions'],
    ['none', 'mixed'],
    ['fitted', 'stencil'],
    ['fitted', 'weights'],
  ])('is solved with control variate %s and %s', (controlVariate, derivatives) => {
    const solution = to(5e-3, problem, { multilevel: { controlVariate, derivatives } });
    expectSolved(solution, truth[0], 5e-3);
    expect(solution.chosen).toMatchObject({ method: 'multilevel', controlVariate, derivatives });
  });

  test('has its gradient and Hessian on request', () => {
    const { gradient, hessian } = to(4e-3, problem, { gradient: true, hessian: true });
    expectEntries(gradient, [truth[1], truth[1]], 0.01);
    expectEntries(hessian, new Array(4).fill(truth[2]), 0.02);
  });

  test('is solved around an approximation that is wrong, even at T', () => {
    const approximation = (t, x) => 0.9 * Math.exp(t - 1) * Math.cos(x[0] + x[1]) + 0.1 * t;
    const solution = to(5e-3, { ...problem, approximation });
    expectSolved(solution, truth[0], 5e-3);
    expect(solution.chosen.controlVariate).toBe('approximation');
  });

  test('takes pinned counts as they are, and what was chosen can be pinned', () => {
    const { method, diffusion, tolerance, ...multilevel } = to(0.02, problem).chosen;
    expect([method, diffusion, tolerance]).toEqual(['multilevel', 'exact', 0.02]);
    const solution = to(1e-9, problem, { multilevel });
    expect(solution.levels.map(({ samples }) => samples)).toEqual(multilevel.samples);
    expect(solution.status).toBe('budget');
    expect(solution.warnings[0]).toContain('multilevel.samples');
  });
});

test('an exact approximation leaves almost no error', () => {
  const exact = (t, x) => Math.exp(0.5 * (t - 1)) * Math.cos(x[0] + 1 - t);
  expectSolved(
    to(1e-5, { ...heat, f: (t, x, u, du) => du[0], approximation: exact }),
    exact(0, heat.x0),
    1e-5,
  );
});

test('a kinked approximation is set aside, with a warning', () => {
  const solution = to(2e-3, { ...heat, approximation: (t, x) => Math.abs(x[0]) });
  expectSolved(solution, Math.exp(-0.5) * Math.cos(0.3), 2e-3);
  expect(solution.warnings[0]).toContain('approximation was not used');
});

test('a small kink in a smooth g is not lost to the control variate', () => {
  const g = (x) => Math.cos(x) + 0.02 * Math.abs(x - 0.7);
  expectSolved(
    to(2e-3, { ...heat, g: (x) => g(x[0]) }),
    gaussianMean((z) => g(0.3 + z)),
    2e-3,
  );
});

test('a jump in g that the process passes on its way is not lost to it either', () => {
  const problem = { ...heat, x0: [0], mu: 10, sigma: 0.1, g: (x) => Math.cos(x[0]) + (x[0] > 5 ? 1 : 0) };
  expectSolved(to(0.01, problem), Math.exp(-0.005) * Math.cos(10) + 1, 0.01);
  expect(() => to(0.01, problem, { multilevel: { controlVariate: 'fitted' } })).toThrow('smooth g');
});

test('a rare jump on top of a smooth g is waited for', () => {
  const g = (x) => 0.01 * Math.cos(x) + (x > 4 ? 500 : 0);
  expectSolved(
    to(0.015, { ...heat, g: (x) => g(x[0]) }),
    gaussianMean((z) => g(0.3 + z)),
    0.015,
  );
});

test('a rare source is waited for, even where the control variate is otherwise exact', () => {
  const source =
    Array.from({ length: 1000 }, (_, k) => normalCdf(-2.9 / Math.sqrt((k + 0.5) / 1000))).reduce(
      (a, b) => a + b,
    ) / 10;
  expectSolved(
    to(5e-3, { ...heat, f: (t, x) => (x[0] > 3.2 ? 100 : 0) }),
    Math.exp(-0.5) * Math.cos(0.3) + source,
    5e-3,
  );
});

test('shifted copies of g let the control variate follow a travelling wave', () => {
  const problem = {
    ...heat,
    x0: [0.3, 0.1],
    mu: [0.6, 0],
    sigma: [0.5, 0.4],
    f: (t, x, u, du) => 0.2 * du[1],
    g: (x) => Math.cos(x[0] + 2 * x[1]),
  };
  expectSolved(
    to(1e-4, problem, { multilevel: { samples: [2, 200, 100, 50] } }),
    Math.exp(-0.445) * Math.cos(1.5),
    1e-4,
  );
});

test('the Greeks of a call under different rates are those of Black and Scholes at the borrowing rate', () => {
  const f = differentRatesDriver({ lending: 0.02, borrowing: 0.08, drift: 0.05 });
  const problem = {
    x0: [100],
    T: 1,
    ...geometricBrownian({ drift: 0.05, volatility: 0.2 }),
    f,
    g: (x) => Math.max(x[0] - 100, 0),
  };
  const { price, delta, gamma } = blackScholes(100, 100, 0.08, 0.2, 1);
  const solution = to(0.1, problem, { gradient: true, hessian: true });
  expectSolved(solution, price, 0.1);
  expectEntries(solution.gradient, [delta], 0.01);
  expectEntries(solution.hessian, [gamma], 1e-3);
});

test('the interval covers the bias of Euler steps where there is no noise at all', () => {
  const { interval, status } = to(1e-3, {
    ...heat,
    x0: [1],
    mu: (t, x) => x[0],
    sigma: 0,
    g: (x) => Math.abs(x[0] - 2),
  });
  expect(status).toBe('converged');
  expect(interval[0]).toBeLessThan(Math.E - 2);
  expect(interval[1]).toBeGreaterThan(Math.E - 2);
});

test('a drift that vanishes on every coarse time grid is still seen', () => {
  const problem = { ...heat, mu: (t) => Math.sin(8 * Math.PI * t) ** 2, g: (x) => Math.max(x[0], 0) };
  expectSolved(
    to(0.01, problem),
    gaussianMean((z) => Math.max(0.8 + z, 0)),
    0.01,
  );
});

test('a cubic drift gets steps short enough to be stable', () => {
  const problem = { ...heat, x0: [1], T: 2, mu: (t, x) => x[0] - x[0] ** 3, g: (x) => x[0] ** 2 };
  // The reference caps the drift beyond |x| = 2.6, where the process does not go, to keep its own scheme stable.
  const [truth] = finiteDifferences(
    {
      x0: 1,
      T: 2,
      reach: 4,
      diffusivity: 2,
      g: (x) => x * x,
      rate: (t, x, u, p, q) => q / 2 + Math.max(-15, Math.min(15, x - x ** 3)) * p,
    },
    100,
  );
  const runs = Array.from({ length: 10 }, (_, seed) => to(0.03, problem, { seed }));
  for (const { status } of runs) expect(status).toBe('converged');
  expect(Math.abs(runs.reduce((total, { value }) => total + value, 0) / 10 - truth)).toBeLessThan(0.015);
});

test('a level whose mean is 0 by symmetry does not end the sum', () => {
  const problem = { ...heat, x0: [0], f: (t, x, u, du) => 1.2 * du[0] };
  expectSolved(
    to(0.02, problem, { multilevel: { controlVariate: 'none' } }),
    Math.exp(-0.5) * Math.cos(1.2),
    0.02,
  );
});

test('times drawn more often near the ends, as they are after a kink, keep their true weight', () => {
  const problem = { ...heat, f: (t, x, u, du) => 6 * (t - 0.5) ** 2 + 0.1 * du[0], g: (x) => Math.abs(x[0]) };
  expectSolved(to(0.01, problem), 0.5 + gaussianMean((z) => Math.abs(0.4 + z)), 0.01);
});

test('a stiff linear term does not slow the iteration', () => {
  expectSolved(to(1e-4, { ...heat, f: (t, x, u) => 1 - 30 * u, g: (x) => Math.abs(x[0]) }), 1 / 30, 1e-4);
});

test('a relative tolerance is met', () => {
  const truth = 1e6 * gaussianMean((z) => Math.abs(0.3 + z));
  expectSolved(
    solve({ ...heat, g: (x) => 1e6 * Math.abs(x[0]) }, { relativeTolerance: 0.005, seed: 1 }),
    truth,
    0.005 * 1.01 * truth,
  );
});

test.each([
  ['everywhere', () => 0],
  ['by symmetry', (x) => Math.sin(x[0] - 0.3)],
])('with no options, an answer that is zero %s converges', (_, g) => {
  expectSolved(solve({ ...heat, f: (t, x, u) => -u, g }), 0, 1e-3);
});

describe('when it cannot deliver', () => {
  test.each([
    ['u blows up', { T: 1.5, f: (t, x, u) => u * u, g: () => 1 }],
    ['f overflows', { T: 2, f: (t, x, u) => Math.exp(u) }],
    [
      'the horizon is too long for a pinned scheme',
      { T: 4, f: (t, x, u) => 5 * Math.sin(u) },
      { controlVariate: 'none' },
    ],
  ])('because %s, it says diverging and bounds nothing', (_, change, multilevel) => {
    const solution = solve({ ...heat, ...change }, { seed: 1, maxSeconds: 24, multilevel });
    expect(solution.status).toBe('diverging');
    expect(solution.interval).toEqual([-Number.MAX_VALUE, Number.MAX_VALUE]);
    expect(solution.warnings[0]).toMatch(
      multilevel ? /shorten the horizon/ : /^No fit was good enough.*blows up/,
    );
    expect(JSON.parse(JSON.stringify(solution))).toEqual(solution);
  });

  test('because the mean is infinite, it blames heavy tails', () => {
    const { status, warnings } = to(
      0.1,
      { ...heat, g: (x) => 1 / Math.abs(x[0]) },
      { multilevel: { samples: [3e5, 50, 50, 50] } },
    );
    expect(status).toBe('budget');
    expect(warnings.join()).toContain('heavy tails');
  });

  test('because time is up, it says so', () => {
    const { status, warnings } = to(1e-12, { ...heat, g: (x) => Math.abs(x[0]) }, { maxSeconds: 0.3 });
    expect(status).toBe('budget');
    expect(warnings[0]).toContain('maxSeconds');
  });

  test('because the depth is pinned too low, it says so', () => {
    const { status, warnings } = to(
      0.01,
      { ...heat, f: (t, x, u) => Math.sin(u) },
      { multilevel: { depth: 1 } },
    );
    expect(status).toBe('budget');
    expect(warnings[0]).toContain('multilevel.depth');
  });

  test('because f cannot take noisy estimates, the error says to clamp them', () => {
    const error = errorFrom(() =>
      to(0.01, { ...heat, f: (t, x, u) => Math.sqrt(u), g: (x) => Math.abs(x[0]) - 0.5 }),
    );
    expect(error).toMatchObject({ name: 'EvaluationError', field: 'f' });
    expect(error.message).toContain('clamp');
  });
});

test('the clock never turns part of a round into convergence', () => {
  const model = checkProblem({ x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.abs(x[0]) });
  const { settings, goal } = checkOptions({
    tolerance: 5e-4,
    seed: 1,
    multilevel: { controlVariate: 'none' },
  });
  const run = new Run(model, checkPoints(model), settings, goal, freshState());
  const runBlock = blockRunner(model);
  let narrowEarly = 0;
  for (let block; (block = run.peek()); run.accept(runBlock(block))) {
    const [{ status, value, interval }] = run.solutions('budget');
    expect(status).toBe('budget');
    if (interval[1] - value <= goal.tolerance) narrowEarly++;
  }
  expect(narrowEarly).toBeGreaterThan(0);
  expect(run.solutions()[0].status).toBe('converged');
});

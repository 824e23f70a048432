// Problems whose first samples or probes agree with each other, and not with the truth.
import { geometricBrownian, solve } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { onCountedClock } from '../support/clock.js';
import { expectSolved } from '../support/expect.js';
import { deceptiveCase, KINDS } from '../support/generated/deceptive.js';
import { normalCdf } from '../support/truth.js';
import { fill, list, squaredNorm } from '../support/vectors.js';

const heat = (d, changes) => ({ x0: fill(d, 0), T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0, ...changes });
const to = (tolerance, problem, options) =>
  solve(problem, { tolerance, seed: 1, maxSeconds: Infinity, ...options });
const briefly = (problem, options) =>
  onCountedClock(() => solve(problem, { seed: 1, maxSeconds: 1, ...options }));

/** It has no bound, or the truth is inside its interval stretched by a half. */
function expectHonest({ value, interval: [low, high], status }, truth) {
  expect(high).toBeGreaterThan(low);
  if (high < Number.MAX_VALUE) expect(Math.abs(value - truth)).toBeLessThanOrEqual(0.75 * (high - low));
  else expect(status).not.toBe('converged');
}

test.each(Object.keys(KINDS).flatMap((variant) => [1, 2, 3].map((number) => [variant, number])))(
  'a generated %s (%i) is solved, or not claimed to be',
  (variant, number) => {
    const { problem, tolerance, truth, solvable } = deceptiveCase(number, { variant });
    if (solvable) expectSolved(to(tolerance, problem), truth(), tolerance);
    else expectHonest(briefly(problem, { tolerance }), truth());
  },
);

test('a drift that is 0 at the start, and over within the first step, is found', () => {
  const problem = heat(2, {
    sigma: [1, 0],
    mu: (t, x) => [0, t < 0.1 ? 40 * x[0] : 0],
    g: (x) => Math.cos(x[1]),
  });
  expectSolved(to(0.01, problem), Math.exp(-0.8 / 3), 0.01);
});

describe('a perpetuity whose mean lies on rare paths', () => {
  const perpetuity = (drift, volatility) =>
    heat(1, {
      ...geometricBrownian({ drift, volatility }),
      x0: [1],
      T: Infinity,
      f: (t, x, u) => x[0] - 0.05 * u,
    });

  test.each([1, 2])('has no limit if it outgrows the discount, on seed %i', (seed) => {
    const { status, warnings } = solve(perpetuity(0.06, 0.5), { seed, maxSeconds: Infinity });
    expect(status).toBe('diverging');
    expect(warnings[0]).toMatch(/no limit/);
  });

  test.each([1, 2, 3])('is not priced by its typical paths, on seed %i', (seed) => {
    expectHonest(briefly(perpetuity(0.03, 0.6), { relativeTolerance: 0.1, seed }), 50);
  });
});

test.each([1, 2])('a stiff Robin wall that is given by its distance is solved in %i dimensions', (d) => {
  const boundary = { distance: (x) => 1 - squaredNorm(x), flux: (t, x, u) => -100 * u };
  expectSolved(to(2e-3, heat(d, { T: Infinity, f: () => 1, boundary })), 1.02 / d, 2e-3);
});

describe('a shortcut that the first probes allow is given up on the real paths', () => {
  test('for a jump that is affine but in a band', () => {
    const problem = heat(1, {
      ...geometricBrownian({ drift: 0, volatility: 0.2 }),
      x0: [100],
      g: (x) => x[0],
      jumps: { rate: 2, compensated: true, to: (t, x) => [x[0] * (x[0] > 85 && x[0] < 90 ? 0.6 : 0.97)] },
    });
    expectSolved(to(0.5, problem), 100, 0.5);
  });

  test('for a least payoff that is worth taking only beside a narrow cost', () => {
    // The cost is more than all that is to come, so the best is to stop for 0 at once.
    const f = (t, x) => (Math.abs(x[0] - 0.437) < 0.004 ? -30 : 0);
    const problem = heat(1, { f, exercise: { payoff: () => 0 } });
    expectHonest(briefly(problem, { tolerance: 0.01 }), 0);
  });
});

describe('samples that all agree', () => {
  const digital = heat(3, { g: (x) => +(x[0] > 4) });

  test.each([1, 2, 3, 4, 5])('do not hide a tail, on seed %i', (seed) => {
    expectSolved(to(1e-6, digital, { seed }), normalCdf(-4), 1e-6);
  });

  test('nor one that a fit knows nothing of', () => {
    expectHonest(to(0.01, digital, { multilevel: { controlVariate: 'learned' } }), normalCdf(-4));
  });

  test.each([
    ['the largest of 20', heat(20, { g: (x) => +(Math.max(...x) > 5) }), 20 * normalCdf(-5)],
    ['a corner', heat(3, { g: (x) => +(Math.min(...x) > 2.5) }), normalCdf(-2.5) ** 3],
    [
      'a source',
      heat(3, { f: (t, x) => +(x[0] > 5) }),
      list(4000, (k) => normalCdf(-5 / Math.sqrt((k + 0.5) / 4000)) / 4000).reduce((a, b) => a + b),
    ],
    [
      'a large payment beside an ordinary g',
      heat(3, { g: (x) => Math.cos(x[0]), events: { dates: [0.25], pays: (t, x) => 1e6 * (x[2] > 2.5) } }),
      Math.exp(-0.5) + 1e6 * normalCdf(-5),
    ],
  ])('nor %s', (_, problem, truth) => {
    expectSolved(to(0.05 * truth, problem), truth, 0.05 * truth);
  });

  test('leave room for a small box that no search finds', () => {
    const solution = solve(heat(3, { g: (x) => +x.every((entry) => entry > 1.5 && entry < 1.6) }), {
      seed: 1,
    });
    expectHonest(solution, (normalCdf(1.6) - normalCdf(1.5)) ** 3);
  });

  test('are exact only where the data never read x', () => {
    expect(solve(heat(3), { seed: 1 })).toMatchObject({ status: 'converged', interval: [0, 0] });
  });

  test.each([1, 2, 3, 4, 5, 6])('give a derivative a width too, on seed %i', (seed) => {
    const problem = heat(2, {
      ...geometricBrownian({ drift: 0, volatility: [0.3, 0] }),
      x0: [100, 2],
      T: 0.5,
      events: { dates: [0.25], pays: (t, x) => (x[0] >= 60 ? x[1] : 0) },
      g: (x) => Math.min(x[0], 100),
    });
    const { value, standardError } = to(0.5, problem, { gradient: true, seed }).gradient;
    expect(Math.abs(value[1] - normalCdf(Math.log(100 / 60) / 0.15 - 0.075))).toBeLessThan(
      3 * standardError[1],
    );
    expect(standardError[1]).toBeLessThan(0.05);
  });
});

describe('a reflecting wall', () => {
  test('with a neck that no step resolves has no bound, and says why', () => {
    const distance = (x) =>
      Math.max(5 - Math.hypot(x[0] + 10, x[1], x[2]), Math.min(0.5 - Math.hypot(x[1], x[2]), x[0] + 10));
    const boundary = [
      { upper: [0, Infinity, Infinity], value: 0 },
      { distance, flux: 0 },
    ];
    const problem = heat(3, { x0: [-10, 0, 0], T: Infinity, sigma: Math.sqrt(200), f: () => 1, boundary });
    const solution = briefly(problem, { tolerance: 0.5, maxSeconds: 3 });
    expectHonest(solution, 36.4);
    expect(solution.warnings[0]).toMatch(/neck/);
  });

  test('shields an absorbing one just behind it', () => {
    const boundary = [
      { distance: (x) => 1 - Math.hypot(...x), flux: 0 },
      { upper: [1.02, Infinity, Infinity], value: 0 },
    ];
    const { value } = briefly(heat(3, { g: () => 1, boundary }), {
      tolerance: 0.01,
      multilevel: { controlVariate: 'none' },
    });
    expect(value).toBeGreaterThan(0.99);
  });
});

test('a compensated jump beside a running average that starts at 0 is solved', () => {
  const problem = heat(2, {
    ...geometricBrownian({ drift: 0, volatility: [0.2, 0] }),
    x0: [100, 0],
    g: (x) => x[1],
    events: { dates: [0.5, 1], to: (t, x) => [x[0], x[1] + x[0] / 2] },
    jumps: {
      rate: 1,
      compensated: true,
      to: (t, x, random) => [x[0] * Math.exp(0.1 * random.normal()), x[1]],
    },
  });
  expectSolved(to(0.2, problem, { multilevel: { controlVariate: 'none' } }), 100, 0.2);
});

test.each([1, 2])(
  'a control that matters only near a rare jump of g is in the interval, on seed %i',
  (seed) => {
    // The event changes nothing, but rules out the bounds that a plain control problem has.
    const problem = heat(4, {
      T: 2,
      mu: [-0.6, 0, 0, 0],
      sigma: 0.5,
      f: (t, x, u, du) => -0.18 * squaredNorm(du),
      g: (x) => (x[0] <= 0 ? 1 : 0),
      events: { dates: [1], pays: 0 },
    });
    // By Cole and Hopf, exp(−λu) solves the linear equation.
    const [rate, chance] = [0.18 / 0.125, normalCdf(-1.2 * Math.SQRT2)];
    const truth = -Math.log(chance + (1 - chance) * Math.exp(-rate)) / rate;
    const [low, high] = briefly(problem, { tolerance: 0.01, seed, maxSeconds: 0.4 }).interval;
    expect(low).toBeLessThan(truth);
    expect(high).toBeGreaterThan(truth);
    expect(high - low).toBeLessThan(10);
  },
);

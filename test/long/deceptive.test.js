import fc from 'fast-check';
import { EvaluationError, geometricBrownian, solve } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { deceptiveCases } from '../support/cases/deceptive.js';
import { errorFrom, expectEntries, expectSolved } from '../support/expect.js';
import { fill } from '../support/vectors.js';

const CASES = deceptiveCases();

test.each([
  ['frozen', 1],
  ['twoMedia', 2],
  ['payment', 1],
  ['lateCharge', 1],
  ['burst', 2],
  ['dividend', 2],
  ['digitalCoupon', 2],
  ['farOrigin', 1],
  ['tinyUnits', 1],
  ['offset', 5],
  ['band', 2],
  ['thinSource', 5],
  ['farStep', 5],
  ['farWell', 1],
  ['hiddenNoise', 1],
  ['washboard', 2],
])('%s converges to its true value', (name, looser) => {
  const { problem, tolerance, truth } = CASES[name];
  expectSolved(
    solve(problem, { tolerance: looser * tolerance, seed: 1, maxSeconds: Infinity }),
    truth(),
    looser * tolerance,
  );
});

const fewSamples = { controlVariate: 'none', samples: [20000, 2000, 200, 50] };

test.each([
  ['heavyTail', 'heavy tails'],
  ['farFront', 'amplify'],
])('on samples that cannot see its value, %s has an interval that holds it, and says why', (name, words) => {
  const { problem, tolerance, truth } = CASES[name];
  const { status, interval, warnings } = solve(problem, { tolerance, seed: 1, multilevel: fewSamples });
  expect(status).toBe('budget');
  expect(interval[0]).toBeLessThan(truth());
  expect(interval[1]).toBeGreaterThan(truth());
  expect(warnings.join()).toContain(words);
});

test('steps that could pass over a layer in sigma bound nothing', () => {
  const problem = {
    x0: [0],
    T: 1,
    mu: 0,
    sigma: (t, x) => (Math.abs(x[0] - 0.5) < 0.005 ? 0 : 1),
    f: () => 0,
    g: (x) => +(x[0] > 0.49),
  };
  const { interval, warnings } = solve(problem, { eulerSteps: 8, seed: 1, multilevel: fewSamples });
  expect(interval[1]).toBe(Number.MAX_VALUE);
  expect(warnings[0]).toContain('fine feature');
});

test('an interval within the tolerance that is not yet trusted says so', () => {
  const problem = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.abs(x[0]) };
  const options = { seed: 1, multilevel: { samples: [16, 4, 4, 4] } };
  const { interval, value } = solve(problem, options);
  const { status, warnings } = solve(problem, { ...options, tolerance: 2 * (interval[1] - value) });
  expect(status).toBe('budget');
  expect(warnings[0]).toMatch(/within the tolerance .* not yet trusted, since/);
});

test('the answer does not depend on the origin or the units of x, t or u', () => {
  const power = (most) => fc.integer({ min: -most, max: most }).map((exponent) => 10 ** exponent);
  const origin = fc.constantFrom(0, 30, -1e4, 1e7);
  fc.assert(
    fc.property(
      power(9),
      power(6),
      power(12),
      origin,
      origin,
      fc.constantFrom(0, 30, -1e4),
      (length, time, size, x, t, u) => {
        const problem = {
          x0: [length * (x + 0.4)],
          t0: time * t,
          T: time * (t + 1),
          mu: (0.3 * length) / time,
          sigma: (0.5 * length) / Math.sqrt(time),
          f: (_, __, value, du, d2u) =>
            (0.05 * length ** 2 * d2u[0] + 0.1 * length * du[0] - 0.2 * (value - size * u)) / time,
          g: (y) => size * (u + Math.cos(y[0] / length - x)),
        };
        const solution = solve(problem, { tolerance: 5e-3 * size, seed: 1, maxSeconds: Infinity });
        expectSolved(solution, size * (u + Math.exp(-0.375) * Math.cos(0.8)), 5e-3 * size);
      },
    ),
    { numRuns: 12 },
  );
});

test.each([
  [1e6, 1],
  [0, 1e-7],
  [0, 1e7],
])('at T, derivatives hold around %s in units of %s', (origin, length) => {
  const problem = {
    x0: [origin],
    T: 0,
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: (x) => Math.sin(0.5 + (x[0] - origin) / length),
  };
  const { gradient } = solve(problem, { gradient: true });
  expectEntries(gradient, [Math.cos(0.5) / length], 1e-5 / length);
});

describe('a field that the solver ignores', () => {
  const problem = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => x[0] };
  const warningsFor = (changed, options) => solve(changed, options).warnings;

  test.each([
    ['t_0', 0.5, 'Did you mean t0?'],
    ['correlation', 0.5, 'geometricBrownian'],
    ['barrier', 95, '(95)'],
    ['jumps', { rate: 1 }, 'as { rate, to }'],
    ['tolerance', 0.1, 'second argument'],
    ['foreignRate', 0.01, 'use it in'],
  ])('gets a warning from both methods: %s', (field, value, words) => {
    for (const options of [{}, { method: 'nested', particles: [100] }]) {
      expect(
        warningsFor({ ...problem, [field]: value }, options).filter(
          (warning) => warning.includes(field) && warning.includes(words),
        ),
      ).toHaveLength(1);
    }
  });

  test("gets none if it is the problem's own parameter, or a label", () => {
    class Call {
      strike = 1;
      volatility = 0.2;
      constructor() {
        Object.assign(
          this,
          { x0: [1], T: 1, f: () => 0 },
          geometricBrownian({ drift: 0, volatility: this.volatility }),
        );
      }
      g(x) {
        return x[0] - this.strike;
      }
    }
    expect(warningsFor(new Call())).toEqual([]);
    expect(warningsFor({ ...problem, name: 'mine', _barrier: 1, jumps: undefined })).toEqual([]);
  });
});

describe('a failure of g', () => {
  const options = { method: 'nested', particles: [1e4], eulerSteps: 2, seed: 1 };
  const problem = { x0: fill(3, 1), T: 1, mu: 0, f: () => 0, g: (x) => Math.log(x[1]) };

  test.each([options, { eulerSteps: 2, seed: 1 }])(
    'is put down to an Euler step that crossed where sigma vanishes',
    (own) => {
      const error = errorFrom(() =>
        solve({ ...problem, sigma: (t, x) => x.map((entry) => 0.6 * entry) }, own),
      );
      expect(error).toBeInstanceOf(EvaluationError);
      expect(error.message).toMatch(/Euler step left the domain.*x\[1\].*across 0,.*geometricBrownian/);
    },
  );

  test('is its own where the process really goes there', () => {
    expect(errorFrom(() => solve({ ...problem, sigma: () => 0.6 }, options)).message).toMatch(
      /^g returned NaN/,
    );
  });
});

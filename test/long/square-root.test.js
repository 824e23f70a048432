import gammainc from '@stdlib/math-base-special-gammainc';
import fc from 'fast-check';
import { heston, InputError, solve, solveMany, squareRoot } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { GammaVariate } from '../../src/core/sampling/gamma.js';
import { Random } from '../../src/core/sampling/random.js';
import { nonNegativeStep } from '../../src/diffusions/stepping/non-negative-step.js';
import { HESTON, plainHeston } from '../support/cases/diffusion.js';
import { errorFrom, expectEntries, expectMean, expectNear, expectSolved } from '../support/expect.js';
import { blackScholes, gaussianMean } from '../support/truth.js';

/** A function that fails the run if it is ever called below 0. */
const watched = (fn, place = 0) => {
  const guard = (...args) => {
    if (args[place].some((entry) => entry < 0)) guard.strayed = true;
    return fn(...args);
  };
  return guard;
};

/** E exp(−aX_T) is `level`·exp(−`rate`·x). */
function laplace({ speed, mean, sigma }, a, T) {
  const spread = 1 + (a * sigma ** 2 * -Math.expm1(-speed * T)) / (2 * speed);
  return { level: spread ** ((-2 * speed * mean) / sigma ** 2), rate: (a * Math.exp(-speed * T)) / spread };
}

test.each([0.04, 0.7, 1, 6])('gamma variates of shape %s have their distribution', (shape) => {
  const [gamma, random] = [new GammaVariate(shape), new Random().seed(1)];
  const draws = Array.from({ length: 1e5 }, () => (gamma.draw(random), gamma.value));
  for (const level of [0.3 * shape, shape, 1 + 2 * shape])
    expectMean(
      draws.map((draw) => +(draw < level)),
      gammainc(level, shape),
      2e-3,
    );
});

test('a non-negative step has the mean and the variance that were asked for', () => {
  fc.assert(
    fc.property(fc.double({ min: 0.05, max: 6, noNaN: true }), (deviation) => {
      expect(gaussianMean((z) => nonNegativeStep(1, deviation, z))).toBeCloseTo(1, 3);
      expect(gaussianMean((z) => (nonNegativeStep(1, deviation, z) - 1) ** 2) / deviation ** 2).toBeCloseTo(
        1,
        3,
      );
      expect(nonNegativeStep(1, deviation, -9)).toBeGreaterThanOrEqual(0);
    }),
    { numRuns: 20 },
  );
});

describe.each([
  ["under Feller's condition", { speed: 1, mean: 0.3, sigma: 0.4 }],
  ["far from Feller's condition", { speed: 0.5, mean: 0.1, sigma: 0.9 }],
])('a square-root process %s', (_, parameters) => {
  const problemWith = (f = () => 0) => ({
    ...squareRoot(parameters),
    x0: [0.2],
    T: 1,
    f: watched(f, 1),
    g: watched((x) => Math.exp(-3 * x[0])),
  });

  test.each([
    ['its weights', { method: 'nested', particles: [4e5], switching: { rate: 1e-9 } }],
    ['stencils', { tolerance: 3e-4 }],
  ])('has its Laplace transform and the derivatives of that, by %s', (_, options) => {
    const problem = problemWith();
    const { value, standardError, gradient, hessian, chosen } = solve(problem, {
      ...options,
      gradient: true,
      hessian: true,
      seed: 1,
    });
    const { level, rate } = laplace(parameters, 3, 1);
    const truth = level * Math.exp(-0.2 * rate);
    expectNear(value, standardError, truth, 6e-4);
    expectEntries(gradient, [-rate * truth], 0.02);
    expectEntries(hessian, [[rate * rate * truth]], parameters.sigma < 0.5 ? 0.05 : 3);
    expect(chosen.diffusion).toBe('exact');
    expect(problem.g.strayed).toBeUndefined();
  });

  test.each(['none', 'fitted', 'learned'])(
    'takes a drift from f, and is never called below 0 (%s)',
    (controlVariate) => {
      const problem = problemWith((t, x, u, du) => 0.06 * du[0]);
      const { level, rate } = laplace(
        { ...parameters, mean: parameters.mean + 0.06 / parameters.speed },
        3,
        1,
      );
      expectSolved(
        solve(problem, { tolerance: 6e-3, seed: 1, multilevel: { controlVariate } }),
        level * Math.exp(-0.2 * rate),
        6e-3,
      );
      expect(problem.f.strayed ?? problem.g.strayed).toBeUndefined();
    },
  );

  test('has its gradient at 0 itself', () => {
    const [{ gradient }] = solveMany(problemWith(), [{ x: [0] }], {
      tolerance: 3e-4,
      gradient: true,
      seed: 1,
    });
    const { level, rate } = laplace(parameters, 3, 1);
    expectEntries(gradient, [-rate * level], (rate * level) / 8);
  });
});

test('coordinates keep their own parameters, with no noise or no pull among them', () => {
  const dynamics = squareRoot({ speed: [2, 0, 1], mean: [0.1, 1, 0.5], sigma: [0, 0.5, 0.3] });
  const solution = solve(
    { ...dynamics, x0: [1, 0.4, 0], T: 1, f: () => 0, g: (x) => x[0] + x[1] ** 2 + x[2] },
    { tolerance: 2e-3, seed: 1 },
  );
  expectSolved(solution, 0.1 + 0.9 * Math.exp(-2) + 0.16 + 0.1 + 0.5 * (1 - Math.exp(-1)), 2e-3);
});

describe("Heston's model", () => {
  const call = (dynamics, variance, T, rate) => ({
    ...dynamics,
    x0: [100, variance],
    T,
    f: (t, x, u) => -rate * u,
    g: watched((x) => Math.max(x[0] - 100, 0)),
  });

  test.each([
    ['a short call', call(heston(HESTON.short), 0.010201, 1, 0.0319), 6.806113, 0.03],
    ["a long call, far from Feller's condition", call(heston(HESTON.long), 0.04, 10, 0), 13.08467, 0.12],
    [
      'a call with a constant variance',
      call(heston({ ...HESTON.long, volOfVariance: 0 }), 0.04, 1, 0),
      blackScholes(100, 100, 0, 0.2, 1).price,
      0.05,
    ],
  ])('prices %s', (_, problem, truth, tolerance) => {
    expectSolved(solve(problem, { tolerance, seed: 1 }), truth, tolerance);
    expect(problem.g.strayed).toBeUndefined();
  });

  test('as plain functions starts coarse, and steps around the edge of the variance', () => {
    const solution = solve(call(plainHeston(HESTON.long), 0.04, 10, 0), {
      tolerance: 1.5,
      seed: 1,
      multilevel: { controlVariate: 'none' },
    });
    expectSolved(solution, 13.08467, 1.5);
    expect(solution.chosen.eulerSteps * 2 ** solution.levels[0].refinements).toBeLessThanOrEqual(512);
  });

  // E[S·v] is S₀e^{bT} times the mean of a variance whose speed is k − ρξ.
  const parameters = { drift: 0.05, speed: 1.5, mean: 0.09, volOfVariance: 0.7, correlation: -0.6 };
  const decay = Math.exp(-1.92);
  const meanVariance = (v, inflow) => v * decay + (inflow * (1 - decay)) / 1.92;
  const product = { ...heston(parameters), x0: [2, 0.12], T: 1, f: () => 0, g: (x) => x[0] * x[1] };

  test('has weights that give the derivatives of E[S·v]', () => {
    const { value, standardError, gradient, hessian } = solve(product, {
      method: 'nested',
      particles: [6e4],
      switching: { rate: 1e-9 },
      gradient: true,
      hessian: true,
      seed: 1,
    });
    const growth = Math.exp(0.05);
    expectNear(value, standardError, 2 * growth * meanVariance(0.12, 0.135), 1e-3);
    expectEntries(gradient, [growth * meanVariance(0.12, 0.135), 2 * growth * decay], 0.02);
    expect(Math.abs(hessian.value[0][0])).toBeLessThan(4 * hessian.standardError[0][0]);
  });

  test.each(['none', 'learned'])('takes a drift of the variance from f (%s)', (controlVariate) => {
    const problem = { ...product, f: watched((t, x, u, du) => 0.05 * du[1], 1) };
    expectSolved(
      solve(problem, { tolerance: 4e-3, seed: 1, multilevel: { controlVariate } }),
      2 * Math.exp(0.05) * meanVariance(0.12, 0.185),
      4e-3,
    );
    expect(problem.f.strayed).toBeUndefined();
  });
});

test.each([
  ['mean[1]', () => squareRoot({ speed: 1, mean: [0.1, -0.1], sigma: 1 })],
  ['correlation', () => heston({ ...HESTON.long, correlation: -1.1 })],
  ['x0', () => solve({ ...heston(HESTON.long), x0: [1], T: 1, f: () => 0, g: () => 0 })],
  ['x0', () => solve({ ...heston(HESTON.long), x0: [1, -0.1], T: 1, f: () => 0, g: () => 0 })],
  [
    'points[0].x',
    () => solveMany({ ...heston(HESTON.long), x0: [1, 0], T: 1, f: () => 0, g: () => 0 }, [{ x: [1, -1] }]),
  ],
])('a bad %s is refused by name', (field, action) => {
  const error = errorFrom(action);
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
});

import { expect, test } from 'vitest';
import { solve } from '../../src/index.js';
import { cir } from '../../src/problems/index.js';
import { errorFrom, expectEntries, expectNear } from '../support/expect.js';

const nested = (problem, particles, options) =>
  solve(problem, { method: 'nested', particles, switching: { rate: 0.6 }, seed: 1, ...options });
const wave = { x0: [0.3], T: 1, mu: 0, sigma: 0.8, g: (x) => Math.cos(x[0]) };

test.each([1, 0.6])(
  'a driver of t, x and u is solved with switching shape %s, from a t0 that is not 0',
  (shape) => {
    const problem = { ...wave, t0: 2, T: 3, f: (t, x, u) => 0.4 * u + (t - 2) * x[0] };
    const { value, standardError, status } = nested(problem, [50000, 2, 2, 1, 1, 1, 1], {
      switching: { rate: 0.6, shape },
    });
    const source = (0.3 * (1 - 0.6 * Math.exp(0.4))) / 0.16;
    expect(status).toBe('fixed');
    expectNear(value, standardError, Math.exp(0.4 - 0.32) * Math.cos(0.3) + source, 0.005);
  },
);

test('with a dense σ, a driver that reads off-diagonal entries gives the value, gradient and Hessian', () => {
  const a = [1, -0.7];
  const problem = {
    x0: [0.6, 0.1],
    T: 1,
    mu: [0.1, 0],
    sigma: [
      [0.9, 0.5],
      [-0.2, 0.7],
    ],
    f: (t, x, u, du, d2u) => 0.1 * d2u[1] + 0.05 * d2u[2] + 0.2 * du[1],
    g: (x) => Math.cos(a[0] * x[0] + a[1] * x[1]),
  };
  const { value, standardError, gradient, hessian } = nested(problem, [150000, 2, 2, 2], {
    gradient: true,
    hessian: true,
  });
  const size = Math.exp(-0.5 * (1.04 ** 2 + 0.01 ** 2) + 0.15 * 0.7);
  const phase = 0.53 + 0.1 - 0.14;
  expectNear(value, standardError, size * Math.cos(phase), 0.004);
  expectEntries(
    gradient,
    a.map((ai) => -size * Math.sin(phase) * ai),
    0.01,
  );
  expectEntries(
    hessian,
    a.map((ai) => a.map((aj) => -size * Math.cos(phase) * ai * aj)),
    0.03,
  );
});

test('the last level closes with plain g at the point reached', () => {
  // E[X²] at min(τ, 1), with no weight.
  const { value, standardError, evaluations } = nested({ ...wave, f: () => 100, g: (x) => x[0] ** 2 }, [1e5]);
  expectNear(value, standardError, 0.09 + (0.64 * (1 - Math.exp(-0.6))) / 0.6, 0.004);
  expect(evaluations).toEqual({ f: 0, g: 2e5 });
});

test('given dg and d2g, it closes with f of (g, Dg, D²g)', () => {
  const problem = {
    ...wave,
    f: (t, x, u, du, d2u) => 0.5 * u + du[0] + 0.2 * d2u[0],
    dg: (x) => [-Math.sin(x[0])],
    d2g: (x) => [[-Math.cos(x[0])]],
  };
  const { value, standardError } = nested(problem, [1e5]);
  const integral = (1 - Math.exp(-0.32)) / 0.32;
  expectNear(
    value,
    standardError,
    Math.exp(-0.32) * Math.cos(0.3) + integral * (0.3 * Math.cos(0.3) - Math.sin(0.3)),
    0.004,
  );
});

test.each([
  [1, (t, x, u) => u],
  [2, (t, x, u, du) => du[0]],
  [3, (t, x, u, du, d2u) => d2u[0]],
])('a driver is given %s point(s) a node when that is all it needs', (fan, f) => {
  const { evaluations, levels } = nested({ ...wave, T: 1000, f }, [1, 5], { switching: { rate: 1 } });
  expect(levels.map(({ samples }) => samples)).toEqual([1, 5]);
  expect(evaluations).toEqual({ f: 2, g: 2 * 5 * fan });
});

test("the paper's CIR problem is solved with the paper's counts", () => {
  const problem = cir(5);
  const { value, standardError } = nested(problem, [16000, 50, 25, 12], { switching: { rate: 0.15 } });
  expectNear(value, standardError, problem.reference, 0.002);
});

test('the standard error is the spread over seeds', () => {
  const runs = Array.from({ length: 200 }, (_, seed) => nested({ ...wave, f: () => 0 }, [400, 1], { seed }));
  const scores = runs.map(
    ({ value, standardError }) => (value - Math.exp(-0.32) * Math.cos(0.3)) / standardError,
  );
  expectNear(scores.reduce((total, z) => total + z * z, 0) / 200, Math.sqrt(2 / 200), 1, 0.11);
});

test('an f that fails on a noisy estimate gets an error that says so', () => {
  expect(errorFrom(() => nested({ ...wave, f: (t, x, u) => Math.sqrt(u) }, [1000, 1]))).toMatchObject({
    name: 'EvaluationError',
    message: expect.stringContaining('clamp'),
  });
});

test('maxSeconds ends even a single endless tree', () => {
  const { status, warnings } = nested({ ...wave, T: 1000, f: (t, x, u) => u }, [10, 1e6, 1e6], {
    maxSeconds: 0.05,
  });
  expect(status).toBe('budget');
  expect(warnings.join()).toContain('maxSeconds');
});

import ndarray from 'ndarray';
import { solveMany, solveManyAsync } from 'nested-pde';
import { grid, solveGrid, solveGridAsync } from 'nested-pde/ndarray';
import { expect, test } from 'vitest';
import burgers from '../fixtures/problems.js';
import { errorFrom, expectNear, expectSolved } from '../support/expect.js';
import { fixture } from '../support/processes.js';
import { gaussianMean } from '../support/truth.js';

const problem = {
  x0: [0, 0],
  T: 1,
  mu: 0,
  sigma: [1, 0],
  f: (t, x, u) => 0.5 * Math.abs(u),
  g: (x) => Math.abs(x[0]) + x[1] ** 2,
};
const exact = (t, [a, b]) =>
  Math.exp(0.5 * (1 - t)) * (b * b + gaussianMean((z) => Math.abs(a + Math.sqrt(1 - t) * z)));
const nested = { method: 'nested', particles: [4000, 2, 1, 1, 1, 1], switching: { rate: 0.5 }, seed: 1 };

test('each point gets its own answer, including one at T', () => {
  const points = [{ x: [0.5, 0] }, { t: 1, x: [-2, 1] }, { t: 0.7, x: [0, 1] }];
  const solutions = solveMany(problem, points, { tolerance: 5e-3, seed: 1 });
  solutions.forEach((solution, p) => expectSolved(solution, exact(points[p].t ?? 0, points[p].x), 5e-3));
  expect(solutions[1].interval).toEqual([3, 3]);
  solveMany(problem, points, nested).forEach(({ value, standardError }, p) =>
    expectNear(value, standardError, exact(points[p].t ?? 0, points[p].x), 0.03),
  );
});

test.each([
  ['multilevel', { tolerance: 0.02, seed: 1 }],
  ['nested', nested],
])('common random numbers make a %s curve far smoother than its error bars', (_, options) => {
  const points = Array.from({ length: 12 }, (_, k) => ({ x: [0.02 * k, 0] }));
  const solutions = solveMany(problem, points, options);
  const errors = solutions.map(({ value }, p) => value - exact(0, points[p].x));
  const wiggles = errors.slice(2).map((error, k) => Math.abs(error - 2 * errors[k + 1] + errors[k]));
  // Independent runs would wiggle by √6 standard errors.
  expect(Math.max(...wiggles)).toBeLessThan(0.1 * solutions[0].standardError);
});

test('many points give the same bits on workers', async () => {
  const points = [{ x: [0, 0] }, { t: 0.5, x: [1, 0] }];
  const options = { tolerance: 0.01, seed: 1, gradient: true };
  const source = { module: fixture('problems.js') };
  const expected = solveMany(burgers, points, options);
  expect(await solveManyAsync(source, points, { ...options, workers: 2 })).toEqual(expected);
  const x = grid([[0, 1], 0]);
  expect(await solveGridAsync(source, { x }, options)).toEqual(solveGrid(burgers, { x }, options));
});

test.each([
  ['points', []],
  ['points', undefined],
  ['points[1].x', [{ x: [0, 0] }, { x: [0] }]],
  ['points[0].t', [{ t: 2, x: [0, 0] }]],
  ['points[0].x0', [{ x0: [0, 0] }]],
])('bad %s are refused', (field, points) => {
  expect(errorFrom(() => solveMany(problem, points))).toMatchObject({ name: 'InputError', field });
});

test('a grid keeps its shape, after an axis of times and before those of derivatives', () => {
  const [times, as, bs] = [
    [0, 0.5],
    [-1, 0, 0.5],
    [0, 1],
  ];
  const result = solveGrid(
    problem,
    { t: times, x: grid([as, bs]) },
    { tolerance: 0.02, seed: 1, gradient: true, hessian: true },
  );
  expect(
    [result.value, result.gradient.value, result.hessian.standardError].map(({ shape }) => shape),
  ).toEqual([
    [2, 3, 2],
    [2, 3, 2, 2],
    [2, 3, 2, 2, 2],
  ]);
  expect(result.status).toBe('converged');
  for (const [n, t] of times.entries()) {
    for (const [i, a] of as.entries()) {
      for (const [j, b] of bs.entries()) {
        expect(Math.abs(result.value.get(n, i, j) - exact(t, [a, b]))).toBeLessThan(0.04);
        expect(result.low.get(n, i, j) + result.halfWidth.get(n, i, j)).toBeCloseTo(
          result.value.get(n, i, j),
          12,
        );
        expectNear(
          result.gradient.value.get(n, i, j, 1),
          result.gradient.standardError.get(n, i, j, 1),
          2 * b * Math.exp(0.5 * (1 - t)),
          0.05,
        );
      }
    }
  }
});

test('a grid may have any stride and offset', () => {
  const strided = ndarray([9, 0.1, 0.2, 1, 2], [2, 2], [1, 2], 1);
  const { solutions } = solveGrid(problem, { x: strided }, nested);
  expect(solutions).toEqual(solveMany(problem, [{ x: [0.1, 1] }, { x: [0.2, 2] }], nested));
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ornsteinUhlenbeck, solve, system, withStandIn } from '../../src/index.js';
import { cir, portfolio } from '../../src/problems/index.js';
import { expectNear } from '../support/expect.js';

const options = { method: 'nested', particles: [40000, 4, 2, 2], switching: { rate: 0.5 }, seed: 1 };

test.each([
  ['a zero on the diagonal', [0.8, 0], 0.64],
  [
    'a singular matrix',
    [
      [0.4, 0.2],
      [0.2, 0.1],
    ],
    0.8 ** 2 + 0.4 ** 2,
  ],
  ['one column', [[0.6], [-0.6]], 0.36],
  ['zero', 0, 0],
  ['a function that vanishes', () => [0.8, 0], 0.64],
])('a σ that is %s is rewritten, and solved', (_, sigma, variance) => {
  const problem = {
    x0: [0.1, 0.2],
    T: 1,
    mu: 0,
    sigma,
    f: (t, x, u, du) => 0.05 * du[1],
    g: (x) => Math.cos(x[0] + 2 * x[1]),
  };
  const { value, standardError, chosen } = solve(problem, options);
  expect(chosen.diffusion).toBe('rewritten');
  expectNear(value, standardError, Math.exp(-variance / 2) * Math.cos(0.6), 0.006);
});

test('a singular σ is simulated as it is when no derivative is needed', () => {
  const problem = { x0: [0, 0], T: 1, mu: 0, sigma: [1, 0], f: () => 0, g: (x) => Math.cos(x[0] + x[1]) };
  const { value, standardError, chosen } = solve(problem, options);
  expect(chosen.diffusion).toBe('exact');
  expectNear(value, standardError, Math.exp(-0.5), 0.006);
});

test('a σ that turns singular only in the course of the run is rewritten too', () => {
  const problem = {
    x0: [0],
    T: 1,
    mu: 0,
    sigma: (t, x) => (x[0] > 3 ? 0 : 1),
    f: (t, x, u, du) => 0.1 * du[0],
    g: (x) => x[0],
  };
  const { value, standardError, chosen } = solve(problem, { ...options, eulerSteps: 4 });
  expect(chosen.diffusion).toBe('rewritten');
  expectNear(value, standardError, 0.1, 0.006);
});

test.each([
  ['CIR', (form) => cir(2, { form })],
  ['the portfolio', (form) => portfolio(1, 0.1, { form })],
])("naming the stand-in for %s gives the paper's driver", (_, make) => {
  const paper = make('ou');
  const rewritten = withStandIn(make('direct'), { mu: paper.mu, sigma: paper.sigma });
  const vector = (length, min) =>
    fc
      .array(fc.double({ min, max: 2, noNaN: true }), { minLength: length, maxLength: length })
      .map((list) => Float64Array.from(list));
  fc.assert(
    fc.property(vector(2, 0.01), vector(2, -2), vector(4, -2), (x, du, d2u) => {
      expect(rewritten.f(0.3, x, 0.5, du, d2u)).toBeCloseTo(paper.f(0.3, x, 0.5, du, d2u), 10);
    }),
  );
});

test('a stand-in with another drift and σ solves the same equation', () => {
  const problem = { x0: [0.5], T: 1, mu: 0.1, sigma: 0.6, f: () => 0, g: (x) => Math.sin(x[0]) };
  const { value, standardError } = solve(
    withStandIn(problem, ornsteinUhlenbeck({ speed: 0.2, mean: 0, sigma: 0.7 })),
    options,
  );
  expectNear(value, standardError, Math.exp(-0.18) * Math.sin(0.6), 0.005);
});

test.each([
  ['jumps', (rest) => ({ ...rest, jumps: { rate: 1, to: (t, x) => [x[0] + 1] } }), 1],
  ['events', (rest) => ({ ...rest, events: { dates: [0.5], pays: () => 2 } }), 2],
  ['lack of an end', (rest) => ({ ...rest, T: Infinity, f: (t, x, u) => 3 - u }), 3],
  [
    'place in a system',
    ({ x0, T, ...own }) =>
      system({
        x0,
        T,
        equations: [
          { ...own, f: (t, x, u, du, d2u, all) => all[1] },
          { ...own, g: () => 4 },
        ],
      })[0],
    4,
  ],
])("a stand-in keeps a problem's %s", (_, problemOf, truth) => {
  const problem = problemOf({ x0: [0], T: 1, mu: 0, sigma: 0.5, f: () => 0, g: (x) => x[0] });
  expect(solve(withStandIn(problem, { mu: 0, sigma: 0.6 }), { tolerance: 0.02, seed: 1 }).value).toBeCloseTo(
    truth,
    1,
  );
});

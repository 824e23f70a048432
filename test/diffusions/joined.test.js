import {
  geometricBrownian,
  heston,
  InputError,
  joinProcesses,
  ornsteinUhlenbeck,
  solve,
  squareRoot,
} from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { errorFrom, expectSolved } from '../support/expect.js';

const to = (tolerance, problem, options) =>
  solve({ T: 1, f: () => 0, ...problem }, { tolerance, seed: 1, maxSeconds: 20, ...options });
const reverting = (speed, sigma = 1) => ({ size: 1, ...ornsteinUhlenbeck({ speed, mean: 0, sigma }) });
const stock = { size: 1, ...geometricBrownian({ drift: 0, volatility: 0.3 }) };
const variance = { speed: 2, mean: 0.09, volOfVariance: 0.5 };
const plain = { multilevel: { controlVariate: 'none' } };

test('independent parts keep their exact steps, and each sees its own coordinates', () => {
  const parts = [
    stock,
    { size: 2, mu: [0, 0.5], sigma: 0 },
    { size: 1, ...squareRoot({ speed: 3, mean: 0.2, sigma: 2 }) },
  ];
  const solution = to(
    0.01,
    { ...joinProcesses(parts), x0: [1, 2, 0, 1], g: (x) => x[0] ** 2 * x[1] + x[2] + Math.abs(x[3]) },
    plain,
  );
  expectSolved(solution, 2 * Math.exp(0.09) + 0.5 + 0.2 + 0.8 * Math.exp(-3), 0.01);
  expect(solution.chosen.diffusion).toBe('exact');
});

describe.each([
  ['on their own steps', plain],
  ['by their mu and sigma', {}],
])('%s', (_, options) => {
  test.each([0.7, -0.7])(
    'two mean-reverting factors at a correlation of %f have the covariance of their integrals',
    (correlation) => {
      const process = joinProcesses([reverting(6), reverting(0.5)], { correlation });
      const solution = to(3e-3, { ...process, x0: [0, 0], g: (x) => x[0] * x[1] }, options);
      expectSolved(solution, (correlation * -Math.expm1(-6.5)) / 6.5, 3e-3);
    },
  );
});

describe("a motion beside Heston's model", () => {
  const model = { size: 2, ...heston({ drift: 0, ...variance, correlation: -0.6 }) };
  const withMotion = (onPrice, onVariance) =>
    joinProcesses([model, { size: 1, mu: 0, sigma: 1 }], {
      correlation: [
        [1, -0.6, onPrice],
        [-0.6, 1, onVariance],
        [onPrice, onVariance, 1],
      ],
    });

  // In a short time the variance hardly moves, and each covariance is that of the noises.
  test.each([
    [0.7, 0],
    [0.3, -0.6],
  ])('has its correlations of %f with the price and %f with the variance', (onPrice, onVariance) => {
    const T = 0.01;
    const covarianceWith = (read) =>
      to(
        4e-3,
        { ...withMotion(onPrice, onVariance), x0: [1, 0.09, 0], T, g: (x) => (read(x) * x[2]) / T },
        plain,
      );
    expectSolved(
      covarianceWith((x) => Math.log(x[0])),
      0.3 * onPrice,
      4e-3,
      1e-3,
    );
    expectSolved(
      covarianceWith((x) => x[1] - 0.09),
      0.15 * onVariance,
      4e-3,
      2e-3,
    );
  });

  test('is refused if no process has those correlations, by the name of its part', () => {
    const error = errorFrom(() => to(1, { ...withMotion(0.7, 0.7), x0: [1, 0.09, 0], g: () => 1 }));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/not positive semi-definite once parts\[1\]/);
  });
});

test("a part of the user's own functions is correlated too", () => {
  const own = { size: 1, mu: (t, x) => -x[0], sigma: (t) => 2 * t };
  const process = joinProcesses([own, reverting(0)], { correlation: 0.5 });
  // The covariance is the integral of t·exp(t − 1).
  expectSolved(to(0.01, { ...process, x0: [0, 0], g: (x) => x[0] * x[1] }, plain), Math.exp(-1), 0.01);
});

test.each([
  ['sizes that fall short', [stock, reverting(1)], undefined, 'parts[1].size', /1 \+ 1, and x0 has 3/],
  ['sizes that go beyond', [{ ...stock, size: 4 }, reverting(1)], undefined, 'parts[0].size', /4 \+ 1/],
  ['a part with no size', [stock, { mu: 0, sigma: 1 }], undefined, 'parts[1].size', /undefined/],
  ['a part with no sigma', [{ size: 3, mu: 0 }], undefined, 'parts[0].sigma', /or 0/],
  [
    'a drift of another length',
    [stock, { size: 2, mu: [1, 2, 3], sigma: 1 }],
    undefined,
    'parts[1].mu',
    /2 of them/,
  ],
  ['too few correlations', [stock, { size: 2, mu: 0, sigma: 1 }], [[1]], 'correlation', /3 rows of 3/],
  ['three that oppose each other', [stock, stock, stock], -0.9, 'correlation', /parts\[2\]/],
  [
    'a correlation within a part',
    [stock, { size: 2, mu: 0, sigma: 1 }],
    [
      [1, 0, 0],
      [0, 1, 0.5],
      [0, 0.5, 1],
    ],
    'correlation',
    /parts\[1\].*split/,
  ],
])('%s get an error that names the part', (_, parts, correlation, field, message) => {
  const error = errorFrom(() =>
    to(1, { ...joinProcesses(parts, { correlation }), x0: [1, 1, 1], g: () => 1 }),
  );
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
  expect(error.message).toMatch(message);
});

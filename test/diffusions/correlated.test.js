import fc from 'fast-check';
import { expect, test } from 'vitest';
import { correlate, correlationOf } from '../../src/diffusions/stepping/correlation.js';
import { geometricBrownian, InputError, solve } from '../../src/index.js';
import { errorFrom, expectProductOfPowers, expectSolved } from '../support/expect.js';
import { blackScholes } from '../support/truth.js';
import { dot, fill } from '../support/vectors.js';

function productOf(factor) {
  const d = factor.columns;
  const columns = fill(d, 0).map((_, j) => {
    const out = new Float64Array(d);
    correlate(
      factor,
      Float64Array.from(fill(d, 0), (_, k) => +(k === j)),
      out,
    );
    return out;
  });
  return columns.map((_, i) =>
    columns.map((_, j) => columns.reduce((total, column) => total + column[i] * column[j], 0)),
  );
}

test('the factor of a correlation matrix of any rank gives it back', () => {
  const vectors = fc.integer({ min: 1, max: 5 }).chain((rank) =>
    fc.array(
      fc
        .array(fc.integer({ min: -3, max: 3 }), { minLength: rank, maxLength: rank })
        .filter((v) => v.some(Boolean)),
      { minLength: 1, maxLength: 6 },
    ),
  );
  fc.assert(
    fc.property(vectors, (rows) => {
      const matrix = rows.map((a) => rows.map((b) => dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b))));
      const product = productOf(correlationOf(matrix)(rows.length));
      matrix.flat().forEach((entry, k) => expect(product.flat()[k]).toBeCloseTo(entry, 7));
    }),
  );
});

test.each([0.4, 1, -0.25])('one correlation of %s serves every pair of five', (correlation) => {
  productOf(correlationOf(correlation)(5)).forEach((row, i) =>
    row.forEach((entry, j) => expect(entry).toBeCloseTo(i === j ? 1 : correlation, 7)),
  );
});

test.each([
  [
    'correlation[1][1] is 0.04',
    [
      [1, 0],
      [0, 0.04],
    ],
  ],
  [
    'correlation[0][1] is 1.2',
    [
      [1, 1.2],
      [1.2, 1],
    ],
  ],
  [
    'correlation[1][0] is 0.3',
    [
      [1, 0.2],
      [0.3, 1],
    ],
  ],
  [
    'eigenvalue -0.800',
    [
      [1, 0.9, -0.9],
      [0.9, 1, 0.9],
      [-0.9, 0.9, 1],
    ],
  ],
  ['eigenvalue -0.200', -0.6],
  [
    '3 rows of 3',
    [
      [1, 0],
      [0, 1],
    ],
  ],
  ['from -1 to 1', 2],
  ['square matrix', [0.1, 0.2]],
])('a refusal says: %s', (words, correlation) => {
  const error = errorFrom(() =>
    solve({
      ...geometricBrownian({ drift: 0, volatility: 0.2, correlation }),
      x0: [1, 1, 1],
      T: 1,
      f: () => 0,
      g: () => 0,
    }),
  );
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe('correlation');
  expect(error.message).toContain(words);
});

const stocks = (correlation) => ({
  ...geometricBrownian({ drift: [0.1, -0.2], volatility: [0.3, 0.4], correlation }),
  x0: [0.4, 0.7],
  T: 1,
});

test.each([
  ['nested', { method: 'nested', particles: [4e5], switching: { rate: 1e-9 } }],
  ['multilevel', { tolerance: 2e-4 }],
])('the %s method gives the value, gradient and Hessian of a product of powers', (_, options) => {
  const problem = { ...stocks(-0.6), f: () => 0, g: (x) => x[0] ** 2 * x[1] };
  const solution = solve(problem, {
    ...options,
    gradient: true,
    hessian: true,
    seed: 1,
  });
  const growth = Math.exp(0.2 + 0.09 - 0.2 - 2 * 0.6 * 0.12);
  expectProductOfPowers(solution, growth);
});

test.each([
  [0.5, 'none'],
  [0.5, 'learned'],
  [1, 'none'],
  [-1, 'learned'],
])(
  'at a correlation of %s, an exchange option with a drift in f has its price (%s)',
  (correlation, controlVariate) => {
    const problem = {
      ...stocks(correlation),
      x0: [1, 1.3],
      f: (t, x, u, du) => 0.1 * x[0] * du[0],
      g: (x) => Math.max(x[0] - x[1], 0),
    };
    const truth = blackScholes(
      Math.exp(0.2),
      1.3 * Math.exp(-0.2),
      0,
      Math.sqrt(0.25 - 0.24 * correlation),
      1,
    ).price;
    expectSolved(solve(problem, { tolerance: 3e-3, seed: 1, multilevel: { controlVariate } }), truth, 3e-3);
  },
);

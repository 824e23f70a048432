import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as library from '../src/index.js';
import { errorFrom, expectSolved } from './support/expect.js';
import { blackScholes } from './support/truth.js';

const {
  allenCahnDriver,
  cvaDriver,
  defaultRiskDriver,
  differentRatesDriver,
  geometricBrownian,
  hestonPortfolioDriver,
} = library;
const { linearDriver, quadraticHjbDriver, scaleDriver, solve, sumDrivers, uncertainVolatilityDriver } =
  library;

const number = (min, max) => fc.double({ min, max, noNaN: true });
const vector = (length, min, max) =>
  fc.array(number(min, max), { minLength: length, maxLength: length }).map((list) => Float64Array.from(list));
const symmetric = vector(3, -2, 2).map(([a, b, c]) => Float64Array.of(a, b, b, c));

/** The largest of h on a fine grid. */
const best = (low, high, h) =>
  Math.max(...Array.from({ length: 4001 }, (_, k) => h(low + ((high - low) * k) / 4000)));
const overVolatility = (sign, x, gamma) =>
  sign * best(0.1, 0.3, (s) => sign * 0.5 * (s * s - 0.04) * x * x * gamma);

test.each([
  [
    'linear',
    linearDriver({
      source: (t, x) => t * x[1],
      u: 2,
      du: [0, 3],
      d2u: [
        [1, 4],
        [0, 0],
      ],
    }),
    (t, x, u, p, h) => t * x[1] + 2 * u + 3 * p[1] + h[0] + 4 * h[1],
  ],
  [
    'linear, by numbers',
    linearDriver({ source: 1, du: 2, d2u: 3 }),
    (t, x, u, p, h) => 1 + 2 * (p[0] + p[1]) + 3 * (h[0] + h[3]),
  ],
  ['Allen–Cahn', allenCahnDriver({ strength: 2 }), (t, x, u) => 2 * u * (1 - u) * (1 + u)],
  [
    'quadratic HJB',
    quadraticHjbDriver({ strength: 0.25 }),
    (t, x, u, p) => -best(-2, 2, (a) => -a * a - a * p[0]) - best(-2, 2, (a) => -a * a - a * p[1]),
  ],
  [
    'default risk',
    defaultRiskDriver({ rate: 0.02, recovery: 0.25, thresholds: [0, 1], intensities: [0.3, 0.1] }),
    (t, x, u) => -(0.75 * (u < 0 ? 0.3 : u > 1 ? 0.1 : 0.3 - 0.2 * u) + 0.02) * u,
  ],
  [
    'CVA',
    cvaDriver({ intensity: 0.5, recovery: 0.4, rate: 0.1 }),
    (t, x, u) => (u > 0 ? -0.4 * u : -0.1 * u),
  ],
  [
    'different rates',
    differentRatesDriver({ lending: 0.02, borrowing: 0.07, drift: [0.1, 0] }),
    (t, x, u, p) => best(0.02, 0.07, (r) => r * (x[0] * p[0] + x[1] * p[1] - u)) - 0.1 * x[0] * p[0],
  ],
  ...[
    ['seller', 1],
    ['buyer', -1],
  ].map(([side, sign]) => [
    `uncertain volatility, ${side}`,
    uncertainVolatilityDriver({ low: 0.1, high: 0.3, volatility: 0.2, rate: 0.05, side }),
    (t, x, u, p, h) => overVolatility(sign, x[0], h[0]) + overVolatility(sign, x[1], h[3]) - 0.05 * u,
  ]),
  [
    'Heston portfolio, whatever the sign of y·u₀₀',
    hestonPortfolioDriver({
      assets: 1,
      drift: 0.3,
      maxAmount: 4,
      wealthVolatility: 0.2,
      correlation: -0.5,
      volOfVariance: 0.4,
    }),
    (t, x, u, p, h) =>
      -0.02 * h[0] + best(0, 4, (a) => 0.5 * a * a * x[1] * h[0] + a * (0.3 * p[0] - 0.2 * x[1] * h[1])),
  ],
  [
    'a scaled sum',
    scaleDriver(
      (t) => t,
      sumDrivers(linearDriver({ du: [1, 0] }), scaleDriver(3, linearDriver({ d2u: [0, 1] }))),
    ),
    (t, x, u, p, h) => t * (p[0] + 3 * h[3]),
  ],
])('%s matches its definition, and reads only what it declares', (_, driver, definition) => {
  const { gradient, hessian } = driver.uses;
  const readsGradient = (i) => gradient === true || (gradient && gradient.includes(i));
  const readsHessian = (k) =>
    typeof hessian === 'object'
      ? hessian.some(([i, j]) => k === 2 * i + j || k === 2 * j + i)
      : hessian === true || (hessian && k % 3 === 0);
  fc.assert(
    fc.property(
      number(0, 1),
      vector(2, -2, 2),
      number(-2, 2),
      vector(2, -2, 2),
      symmetric,
      (t, x, u, du, d2u) => {
        const given = [
          du.map((entry, i) => (readsGradient(i) ? entry : NaN)),
          d2u.map((entry, k) => (readsHessian(k) ? entry : NaN)),
        ];
        expect(driver(t, x, u, ...given)).toBeCloseTo(definition(t, x, u, du, d2u), 5);
      },
    ),
  );
});

test("a user's own driver sums with ours, with no hint", () => {
  const f = sumDrivers(linearDriver({ u: -0.3 }), (t, x, u, du, d2u) => 0.4 * du[0] + 0.1 * d2u[0]);
  const solution = solve(
    { x0: [0.5], T: 1, mu: 0, sigma: 1, f, g: (x) => Math.cos(x[0]) },
    { tolerance: 4e-3, seed: 1 },
  );
  expectSolved(solution, Math.exp(-0.9) * Math.cos(0.9), 4e-3);
});

test("a buyer's call under uncertain volatility has the price of the lowest volatility", () => {
  const f = uncertainVolatilityDriver({ low: 0.18, high: 0.25, volatility: 0.2, side: 'buyer' });
  const problem = {
    x0: [1],
    T: 1,
    ...geometricBrownian({ drift: 0, volatility: 0.2 }),
    f,
    g: (x) => Math.max(x[0] - 1, 0),
  };
  expectSolved(solve(problem, { tolerance: 2e-3, seed: 1 }), blackScholes(1, 1, 0, 0.18, 1).price, 2e-3);
});

const plane = { x0: [1, 1], T: 1, mu: 0, sigma: 1, g: () => 1 };
test.each([
  ['borrowing', () => differentRatesDriver({ lending: 0.05, borrowing: 0.01 })],
  ['recovery', () => cvaDriver({ intensity: 0.1, recovery: 2 })],
  ['strenght', () => allenCahnDriver({ strenght: 2 })],
  [
    'volOfVariance',
    () =>
      hestonPortfolioDriver({ assets: 1, drift: 0.1, maxAmount: 4, wealthVolatility: 0.1, correlation: 0.5 }),
  ],
  ['drivers[1]', () => sumDrivers(allenCahnDriver(), 3)],
  ['du', () => solve({ ...plane, f: linearDriver({ du: [1] }) })],
  ['low', () => solve({ ...plane, f: uncertainVolatilityDriver({ low: 0.3, high: 0.2, volatility: 0.2 }) })],
])('a bad %s is refused', (field, action) => {
  expect(errorFrom(action)).toMatchObject({ name: 'InputError', field });
});

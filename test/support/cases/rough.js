// Rough data and rare paths, and inputs on which a plain reading of walls, steps or stopping gives a wrong interval.
import { make } from '../targets.js';
import { fill } from '../vectors.js';

const discounted = (rate) => (t, x, u) => -rate * u;
const mean = (x) => x.reduce((a, b) => a + b) / x.length;
const call = (x) => Math.max(mean(x) - 100, 0);
const step = (x) => (x[0] > 0 ? 1 : 0);

export function roughCases({ geometricBrownian }) {
  const stocks = (d, rate = 0.05, volatility = 0.25) => ({
    ...geometricBrownian({ drift: rate, volatility }),
    x0: fill(d, 100),
    T: 1,
    f: discounted(rate),
  });
  const digital = (t, x) => (x[0] >= 100 ? 15 : 0);
  const put = (t, x) => Math.max(100 - x[0], 0);
  return {
    upAndOut: make(
      'a call knocked out at 130',
      { ...stocks(1), g: call, boundary: { upper: 130, value: 0 } },
      2.223539,
      1e-3,
    ),
    farTouch: make(
      '1 at T after a touch of 45',
      { ...stocks(1), g: () => 0, boundary: { lower: 45, value: (t) => Math.exp(0.05 * (t - 1)) } },
      1.047748e-3,
      1e-2,
    ),
    knockOut5: make(
      'a call on the mean of 5, out if any falls to 75',
      { ...stocks(5), g: call, boundary: { lower: 75, value: 0 } },
      3.6024,
      3e-3,
      { slack: 1e-3 },
    ),
    knockOut30: make(
      'the same on 30, at 60',
      { ...stocks(30), g: call, boundary: { lower: 60, value: 0 } },
      2.2375,
      1e-2,
      {
        slack: 1e-3,
      },
    ),
    americanDigital: make(
      'an American digital',
      { ...stocks(1, 0.1, 0.2), x0: [95], T: 0.5, g: (x) => digital(0.5, x), exercise: { payoff: digital } },
      11.6553,
      3e-3,
      { slack: 5e-5 },
    ),
    dailyPut: make(
      'a put with 252 dates',
      {
        ...stocks(1, 0.05, 0.2),
        g: (x) => put(1, x),
        exercise: { payoff: put, dates: fill(252, 0).map((_, k) => (k + 1) / 252) },
      },
      6.088019,
      2e-3,
      { slack: 1e-5 },
    ),
    steeredStep: make(
      'a step, quadratic in Du',
      { x0: [0], T: 1, mu: 0, sigma: 0.5, f: (t, x, u, du) => -0.5 * du[0] ** 2, g: step },
      -0.25 * Math.log((1 + Math.exp(-4)) / 2),
      5e-3,
    ),
    uncertainStep: make(
      'a step, under an uncertain volatility',
      { x0: [0], T: 1, mu: 0, sigma: 0.5, f: (t, x, u, du, d2u) => 0.055 * Math.max(d2u[0], 0), g: step },
      6 / 11,
      1e-2,
    ),
    saving: make(
      'saving with no noise, exponential utility',
      {
        x0: [10],
        T: 10,
        mu: 10,
        sigma: 0,
        f: (t, x, u, du) => (du[0] > 0 ? 10 * du[0] * (Math.log(10 * du[0]) - 1) : 0),
        g: (x) => -Math.exp(-x[0] / 10),
      },
      -11 / Math.E,
      1e-3,
    ),
    sharpFront: make(
      'a front of the porous Fisher equation',
      {
        x0: [-1],
        T: 1,
        mu: 0,
        sigma: 0,
        f: (t, x, u, du, d2u) => 2 * u * d2u[0] + 2 * du[0] ** 2 + u * (1 - u),
        g: (x) => Math.max(1 - Math.exp(x[0] / 2), 0),
      },
      1 - 1 / Math.E,
      3e-3,
    ),
  };
}

export function treacherousCases({ geometricBrownian, squareRoot }) {
  const still = { T: 1, mu: 0, f: () => 0 };
  const hoarding = (T) => ({
    x0: [10],
    T,
    mu: 10,
    sigma: 0,
    f: (t, x, u, du) => -2 * Math.sqrt(Math.max(du[0], 0)),
    g: (x) => -1 / x[0],
  });
  const bump = (x) => Math.exp(-2 * x[0] ** 2);
  return {
    fewSurvivors: make(
      'a call between close barriers',
      {
        ...geometricBrownian({ drift: 0.1, volatility: 0.35 }),
        x0: [100],
        T: 0.5,
        f: discounted(0.1),
        g: call,
        boundary: { lower: 90, upper: 110, value: 0 },
      },
      1.09011e-3,
      0.09,
      { slack: 1e-8 },
    ),
    layeredRod: make(
      'a jump in σ between walls',
      {
        ...still,
        x0: [4],
        T: 5,
        sigma: (t, x) => Math.sqrt(x[0] < 5 ? 2 : 8),
        g: (x) => x[0],
        boundary: { lower: 0, upper: 10, value: 0 },
      },
      2.19668,
      1e-2,
      { slack: 1e-5 },
    ),
    corners: make(
      'a square with values and fluxes',
      {
        ...still,
        x0: [0.3, 0.25],
        sigma: Math.SQRT2,
        g: () => 0,
        boundary: [
          { lower: [-Infinity, 0], value: (t, x) => Math.sin(Math.PI * x[0]) },
          { upper: [Infinity, 1], value: 0 },
          { lower: [0, -Infinity], upper: [1, Infinity], flux: 0 },
        ],
      },
      0.507408,
      3e-3,
      { slack: 1e-6 },
    ),
    unreachedWall: make(
      'a wall that a square-root process never meets',
      {
        ...still,
        ...squareRoot({ speed: 1, mean: 0.04, sigma: 0.28 }),
        x0: [0.04],
        g: () => 1,
        boundary: { lower: 0, value: 0 },
      },
      1,
      5e-3,
    ),
    cubedWall: make(
      'a wall written as x³',
      { ...still, x0: [0.5], sigma: 1, g: () => 1, boundary: { distance: (x) => x[0] ** 3, value: 0 } },
      0.382925,
      2e-3,
      { slack: 1e-6 },
    ),
    hoarding5: make('saving with no noise, beside a pole', hoarding(5), -0.6, 1e-3),
    hoarding10: make('the same for twice as long', hoarding(10), -1.1, 1e-3),
    narrowWait: make(
      'a start just outside the region to stop, logistic f',
      {
        x0: [0.05],
        T: 3,
        mu: -0.09,
        sigma: 0.5,
        f: (t, x, u) => 1.86 * u * (1 - u),
        g: bump,
        boundary: { lower: -0.39, value: 0 },
        exercise: { payoff: (t, x) => bump(x) * Math.exp(-0.1 * t) },
      },
      0.9963,
      2e-3,
      { slack: 1e-5 },
    ),
  };
}

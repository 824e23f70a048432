// Walls and early exercise. The first eight have published or closed-form values, and the rest a grid's or a formula's.
import { make } from '../targets.js';
import { gridSolution } from '../truth.js';
import { dot, fill, squaredNorm } from '../vectors.js';

const discounted = (rate) => (t, x, u) => -rate * u;
const extrapolated = (equation) => (4 * gridSolution(equation, 300) - gridSolution(equation, 150)) / 3;

export function constrainedCases({ geometricBrownian, squareRoot }) {
  const option = (stocks, x0, T, rate, payoff, dates) => ({
    ...geometricBrownian(stocks),
    x0,
    T,
    f: discounted(rate),
    g: payoff,
    exercise: { payoff: (t, x) => payoff(x), dates },
  });
  const maxCall = (d, dates) =>
    option(
      { drift: -0.05, volatility: 0.2 },
      fill(d, 100),
      3,
      0.05,
      (x) => Math.max(x.reduce((a, b) => Math.max(a, b)) - 100, 0),
      dates,
    );
  const nine = fill(9, 0).map((_, k) => (k + 1) / 3);
  const inBall = (t, x) =>
    -Math.log(0.2 + squaredNorm(x) + 1.6 * (1 - t) + Math.exp(x[0] - x[1] + 0.16 * (1 - t)));

  // Made to fit: u = e^{t − 1} sin(x₀ + 2x₁) + x₀x₂, under a correlated σ.
  const wave = (t, x) => Math.exp(t - 1) * Math.sin(x[0] + 2 * x[1]);
  const made = (t, x) => wave(t, x) + x[0] * x[2];
  const slope = (t, x) =>
    [Math.exp(t - 1) * Math.cos(x[0] + 2 * x[1])].flatMap((c) => [c + x[2], 2 * c, x[0]]);
  const madeProblem = {
    x0: [0.2, 0.3, -0.1],
    T: 1,
    mu: 0,
    sigma: [
      [0.6, 0, 0],
      [0.2, 0.4, 0],
      [0.3, 0, 0.5],
    ],
    f: (t, x, u, du) => 0.3 * (squaredNorm(slope(t, x)) - squaredNorm(du)) - 0.18 - (1 - 0.82) * wave(t, x),
    g: (x) => made(1, x),
  };
  const ellipse = (x) => [x[0], 2 * x[1], x[2]];

  return {
    downAndOut: make(
      'a knock-out call with a rebate',
      {
        ...geometricBrownian({ drift: 0.04, volatility: 0.25 }),
        x0: [100],
        T: 0.5,
        f: discounted(0.08),
        g: (x) => Math.max(x[0] - 100, 0),
        boundary: { lower: 95, value: 3 },
      },
      6.792437,
      1e-3,
    ),
    ball: make(
      'quadratic HJB in a ball, d = 10',
      {
        x0: fill(10, 0.1),
        T: 1,
        mu: 0,
        sigma: 0.4,
        f: (t, x, u, du) => -0.08 * squaredNorm(du),
        g: (x) => inBall(1, x),
        boundary: { distance: (x) => 1 - squaredNorm(x), value: inBall },
      },
      inBall(0, fill(10, 0.1)),
      2e-4,
    ),
    reflectingCube: make(
      'heat in a reflecting cube, d = 5',
      {
        x0: fill(5, 0.3),
        T: 0.5,
        mu: 0,
        sigma: 0.1,
        f: () => 0,
        g: squaredNorm,
        boundary: { lower: -0.5, upper: 0.5, flux: 0 },
      },
      0.474511,
      5e-4,
    ),
    americanPut: make(
      'an American put',
      option({ drift: 0.05, volatility: 0.2 }, [1], 1, 0.05, (x) => Math.max(1 - x[0], 0)),
      0.0609037,
      1e-3,
    ),
    americanMaxCall: make('American, on the larger of two', maxCall(2), 14.234, 3e-3, { slack: 0.003 }),
    geometricPut: make(
      'American, on the geometric mean of five',
      option({ drift: 0.05, volatility: 0.3 }, fill(5, 100), 1, 0.05, (x) =>
        Math.max(100 - x.reduce((a, b) => a * b) ** 0.2, 0),
      ),
      4.652897,
      5e-3,
      { seconds: 30 },
    ),
    bermudan2: make('nine dates, on the larger of two', maxCall(2, nine), 13.902, 2e-3, { slack: 5e-4 }),
    bermudan5: make('the same on five', maxCall(5, nine), 26.156, 4e-3, { seconds: 60, slack: 0.018 }),

    reflectedControl: make(
      'quadratic in Du, inside reflecting walls',
      {
        x0: [0.3],
        T: 1,
        mu: 0.5,
        sigma: 0.6,
        f: (t, x, u, du) => x[0] ** 2 - du[0] ** 2,
        g: (x) => Math.sin(3 * x[0]),
        boundary: { lower: -0.5, upper: 1, flux: 0 },
      },
      () =>
        extrapolated({
          x0: 0.3,
          T: 1,
          from: -0.5,
          to: 1,
          left: { flux: 0 },
          right: { flux: 0 },
          diffusivity: 0.18,
          g: (x) => Math.sin(3 * x),
          rate: (t, x, u, p, q) => 0.18 * q + 0.5 * p + x * x - p * p,
        }),
      5e-3,
    ),
    fluxEllipsoid: make(
      'a flux through an ellipsoid, correlated σ',
      {
        ...madeProblem,
        boundary: {
          distance: (x) => 1 - dot(x, ellipse(x)),
          flux: (t, x) => dot(slope(t, x), ellipse(x)) / Math.sqrt(squaredNorm(ellipse(x))),
        },
      },
      made(0, madeProblem.x0),
      2e-3,
    ),
    mixedWalls: make(
      'a value on one side, a flux on the other',
      {
        x0: [0.4],
        T: 1,
        mu: 0,
        sigma: 0.7,
        f: (t, x, u) => u - u ** 3,
        g: () => 0.5,
        boundary: [
          { lower: 0, value: (t) => t - 1 },
          { upper: 1, flux: 0.8 },
        ],
      },
      () =>
        extrapolated({
          x0: 0.4,
          T: 1,
          from: 0,
          to: 1,
          left: { value: (t) => t - 1 },
          right: { flux: 0.8 },
          diffusivity: 0.245,
          g: () => 0.5,
          rate: (t, x, u, p, q) => 0.245 * q + u - u ** 3,
        }),
      2e-2,
    ),
    ambiguousPut: make(
      'early exercise, with f kinked in Du',
      {
        x0: [0],
        T: 1,
        mu: 0.03,
        sigma: 0.2,
        f: (t, x, u, du) => -0.05 * u - 0.04 * Math.abs(du[0]) - 0.1 * du[0] ** 2,
        g: (x) => Math.max(1 - Math.exp(x[0]), 0),
        exercise: { payoff: (t, x) => Math.max(1 - Math.exp(x[0]), 0) },
      },
      () =>
        gridSolution(
          {
            x0: 0,
            T: 1,
            from: -0.6,
            to: 1,
            left: { value: () => 1 - Math.exp(-0.6) },
            right: { flux: 0 },
            diffusivity: 0.02,
            g: (x) => Math.max(1 - Math.exp(x), 0),
            payoff: (t, x) => Math.max(1 - Math.exp(x), 0),
            rate: (t, x, u, p, q) => 0.02 * q + 0.03 * p - 0.05 * u - 0.04 * Math.abs(p) - 0.1 * p * p,
          },
          400,
        ),
      5e-3,
    ),
    bermudanKnockOut: make(
      'four dates and a wall, on a square-root process',
      {
        ...squareRoot({ speed: 1, mean: 0.5, sigma: 0.6 }),
        x0: [0.4],
        T: 1,
        f: discounted(0.1),
        g: (x) => Math.max(0.5 - x[0], 0),
        boundary: { upper: 0.8, value: 0 },
        exercise: { payoff: (t, x) => Math.max(0.5 - x[0], 0), dates: [0.75, 0.25, 0.5, 1] },
      },
      () =>
        gridSolution(
          {
            x0: 0.4,
            T: 1,
            from: 0,
            to: 0.8,
            left: {},
            right: { value: () => 0 },
            diffusivity: 0.144,
            g: (x) => Math.max(0.5 - x, 0),
            payoff: (t, x) => Math.max(0.5 - x, 0),
            dates: [0.25, 0.5, 0.75],
            rate: (t, x, u, p, q) => 0.18 * x * q + (0.5 - x) * p - 0.1 * u,
          },
          320,
        ),
      3e-3,
    ),
  };
}

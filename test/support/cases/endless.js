// Problems with no end or a very long one, walls whose flux reads u, and walls that move.
import { make } from '../targets.js';
import { dot, fill } from '../vectors.js';

const stationary = (problem) => ({ g: () => 0, ...problem, T: Infinity });

/** For dx = −6x dt + dW and f = x² − ¼Du² − ρu, u is p·x² + c. This follows both back from 0 over a time. */
function revertingRegulator(discount, left) {
  if (left === Infinity) {
    const p = Math.hypot(6 + discount / 2, 1) - 6 - discount / 2;
    return { p, c: p / discount };
  }
  let [p, c] = [0, 0];
  for (let t = 0, h = 1e-4; t < left - h / 2; t += h) {
    const rates = (p, c) => [1 - 12 * p - p * p - discount * p, p - discount * c];
    const [dp, dc] = rates(...rates(p, c).map((rate, k) => [p, c][k] + (h * rate) / 2));
    [p, c] = [p + h * dp, c + h * dc];
  }
  return { p, c };
}

const reverting = (d, discount, T) =>
  make(
    `reversion in two months, d = ${d}, discount ${discount}, T = ${T}`,
    {
      x0: fill(d, 0.5),
      T,
      mu: { into: (t, x, out) => x.forEach((entry, i) => (out[i] = -6 * entry)) },
      sigma: 1,
      f: (t, x, u, du) => dot(x, x) - dot(du, du) / 4 - discount * u,
      g: () => 0,
    },
    () => {
      const { p, c } = revertingRegulator(discount, T);
      return d * (p / 4 + c);
    },
    1e-3,
    { seconds: d < 10 ? 10 : 30 },
  );

export function endlessCases({ geometricBrownian }, { regulator }) {
  const put = (x) => Math.max(100 - x[0], 0);
  const { x0, mu, sigma, f, g } = regulator(20);
  const stock = {
    ...geometricBrownian({ drift: 0.05, volatility: 0.25 }),
    x0: [100],
    f: (t, x, u) => -0.05 * u,
  };
  return {
    perpetualPut: make(
      'a perpetual American put',
      stationary({
        ...stock,
        ...geometricBrownian({ drift: 0.05, volatility: 0.3 }),
        g: put,
        exercise: { payoff: (t, x) => put(x) },
      }),
      23.21468,
      2e-3,
      { slack: 1e-5 },
    ),
    endlessFirm: make(
      'investment with no end, σ = 0',
      stationary({
        x0: [1],
        mu: (t, x) => [-0.1 * x[0]],
        sigma: 0,
        f: (t, x, u, du) => 0.2 * x[0] + 0.5 * (du[0] - 1) ** 2 - 0.05 * u,
      }),
      22 / 9,
      1e-4,
    ),
    endlessRegulator: make(
      'a discounted regulator, d = 20',
      stationary({ x0, mu, sigma, g, f: (t, x, u, du) => f(t, x, u, du) - 0.1 * u }),
      47.99746,
      1e-3,
      { seconds: 30, slack: 1e-5 },
    ),
    committor: make(
      'a committor, d = 10',
      stationary({
        x0: [-0.2, ...fill(9, 0)],
        mu: (t, x) =>
          Array.from(x, (entry, i) => (i === 0 ? -4 * entry * (entry * entry - 1) : -0.6 * entry)),
        sigma: Math.sqrt(0.4),
        f: () => 0,
        boundary: [
          { lower: [-1, ...fill(9, -Infinity)], value: 0 },
          { upper: [1, ...fill(9, Infinity)], value: 1 },
        ],
      }),
      0.200588,
      2e-3,
      { seconds: 30, slack: 1e-6 },
    ),
    ruin: make(
      "an insurer's ruin",
      stationary({
        x0: [5],
        mu: 1.25,
        sigma: 0,
        f: () => 0,
        jumps: { rate: 1, to: (t, x, random) => [x[0] + Math.log(random.uniform())] },
        boundary: { lower: 0, value: 1 },
      }),
      0.294304,
      1e-2,
    ),
    cooling: make(
      "a rod under Robin's condition",
      {
        x0: [0.5],
        T: 1,
        mu: 0,
        sigma: Math.SQRT2,
        f: () => 0,
        g: () => 1,
        boundary: [
          { lower: 0, flux: 0 },
          { upper: 1, flux: (t, x, u) => -2 * u },
        ],
      },
      0.317268,
      1e-3,
      { slack: 1e-6 },
    ),
    closingWalls: make(
      'a decision between walls that close in',
      {
        x0: [0],
        T: 2,
        mu: 0.4,
        sigma: 1,
        f: () => 0,
        g: () => 0,
        boundary: [
          { lower: (t) => 0.4 * t - 1, value: 0 },
          { upper: (t) => 1 - 0.4 * t, value: 1 },
        ],
      },
      0.648336,
      3e-3,
      { slack: 1e-6 },
    ),
    century: reverting(1, 0.05, 100),
    undiscountedCentury: reverting(1, 0, 100),
    forever: reverting(1, 0.05, Infinity),
    century10: reverting(10, 0.05, 100),
    forever10: reverting(10, 0.05, Infinity),
    exitBall: make(
      'the time to leave a ball, d = 20',
      stationary({
        x0: fill(20, 0.1),
        mu: 0,
        sigma: 1,
        f: () => 1,
        boundary: { distance: (x) => 1 - dot(x, x), value: 0 },
      }),
      0.8 / 20,
      3e-3,
      { seconds: 30 },
    ),
    // u = 1 + |x|²/10 + (1 − t), whose outward slope on the sphere is 0.2.
    radiatingBall: make(
      'a ball that radiates, d = 10',
      {
        x0: fill(10, 0.2),
        T: 1,
        mu: 0,
        sigma: 0.3,
        f: () => 1 - 0.09,
        g: (x) => 1 + dot(x, x) / 10,
        boundary: {
          distance: (x) => 1 - dot(x, x),
          flux: (t, x, u) => 0.2 + 0.1 * ((2.1 - t) ** 4 - u ** 4),
        },
      },
      2.04,
      1e-3,
      { seconds: 30 },
    ),
    // u = cos(x₀ + … + x₉)·e^(−(1 − t)/5), which is also the wall's value.
    shrinkingBall: make(
      'a ball that shrinks, d = 10',
      {
        x0: fill(10, 0.05),
        T: 1,
        mu: 0,
        sigma: 0.2,
        f: () => 0,
        g: (x) => Math.cos(x.reduce((a, b) => a + b)) + (dot(x, x) > 0.2501 ? 5 : 0),
        boundary: {
          distance: (x, t) => (1 - t / 2) ** 2 - dot(x, x),
          value: (t, x) => Math.cos(x.reduce((a, b) => a + b)) * Math.exp((t - 1) / 5),
        },
      },
      Math.cos(0.5) * Math.exp(-0.2),
      2e-3,
      { seconds: 30 },
    ),
  };
}

// Jumps and dated events.
import { make } from '../targets.js';
import { dot, fill } from '../vectors.js';

const discounted = (rate) => (t, x, u) => -rate * u;
const call = (x) => Math.max(x[0] - 100, 0);
const evenDates = (count, T) => fill(count, 0).map((_, k) => (T * (k + 1)) / count);
const worst = (x) => Math.min(x[0], x[1], x[2]);

export function jumpCases({ geometricBrownian, heston, kouJumps, mertonJumps }, { doubleWells }) {
  const stock = (volatility, T, rate = 0.05) => ({
    ...geometricBrownian({ drift: rate, volatility }),
    x0: [100],
    T,
    f: discounted(rate),
    g: call,
  });
  const crashing = { ...stock(0.15, 0.25), jumps: mertonJumps({ rate: 0.1, mean: -0.9, deviation: 0.45 }) };
  const put = (t, x) => Math.max(100 - x[0], 0);
  const { x0, T, mu, sigma, f, g } = doubleWells(10);
  return {
    merton: make("a call under Merton's jumps", crashing, 4.391246, 5e-4, { slack: 1e-6 }),
    mertonPut: make(
      'the American put on it',
      { ...crashing, g: (x) => put(0, x), exercise: { payoff: put } },
      3.24124,
      3e-3,
      { seconds: 30, slack: 2e-5 },
    ),
    kou: make(
      "a call under Kou's",
      { ...crashing, jumps: kouJumps({ rate: 0.1, upChance: 0.3445, upDecay: 3.0465, downDecay: 3.0775 }) },
      3.973479,
      1e-3,
      { slack: 1e-6 },
    ),
    bates: make(
      "Heston's model with jumps",
      {
        ...heston({ drift: 0.03, speed: 2, mean: 0.04, volOfVariance: 0.25, correlation: -0.5 }),
        x0: [100, 0.04],
        T: 0.5,
        f: discounted(0.03),
        g: call,
        jumps: mertonJumps({ rate: 0.2, mean: -0.5, deviation: 0.4, coordinates: [0] }),
      },
      8.078717,
      2e-3,
    ),
    crashes50: make(
      'the geometric mean of 50, which jump alone and together',
      {
        ...stock(0.2, 1, 0.03),
        x0: fill(50, 100),
        g: (x) => Math.max(Math.exp(x.reduce((sum, price) => sum + Math.log(price), 0) / 50) - 100, 0),
        jumps: [
          mertonJumps({ rate: 0.5, mean: -0.1, deviation: 0.2 }),
          {
            rate: 0.2,
            compensated: true,
            to(t, x, random) {
              const factor = Math.exp(-0.2 + 0.1 * random.normal());
              return x.map((price) => factor * price);
            },
          },
        ],
      },
      3.105081,
      5e-3,
    ),
    kickedWells: make(
      'ten double wells, each kicked',
      {
        ...{ x0, T, mu, sigma, f, g },
        jumps: {
          rate: 10,
          to(t, x, random) {
            const place = x.slice();
            place[Math.floor(10 * random.uniform())] += -0.3 + 0.4 * random.normal();
            return place;
          },
        },
      },
      22.7593,
      3e-3,
    ),
    riskAverse: make(
      'control in 10 dimensions, with an exponential gain',
      {
        x0: fill(10, 0.3),
        T: 1,
        mu: 0,
        sigma: 0.5,
        f: (t, x, u, du) => -dot(du, du) / 8,
        g: (x) => dot(x, x) / 2,
        jumps: {
          rate: 1,
          to: (t, x, random) => x.map((entry) => entry + 0.2 + 0.3 * random.normal()),
          gain: (t, x, u, there) => 1 - Math.exp(u - there),
        },
      },
      2.089818,
      2e-3,
    ),
    nonLocalFisher: make(
      'non-local competition in a reflecting cube, d = 5',
      {
        x0: fill(5, 0),
        T: 0.5,
        mu: 0,
        sigma: 0.1,
        f: (t, x, u) => u,
        g: (x) => Math.exp(-dot(x, x) / 4),
        boundary: { lower: -0.5, upper: 0.5, flux: 0 },
        jumps: {
          rate: 1,
          to: (t, x, random) => x.map(() => random.uniform() - 0.5),
          gain: (t, x, u, there) => -u * there,
        },
      },
      1.033696,
      1e-3,
    ),
    weeklyBarrier: make(
      'a call knocked out on 52 dates',
      { ...stock(0.25, 1), events: { dates: evenDates(52, 1), ends: (t, x) => x[0] >= 130 } },
      2.7106,
      3e-3,
      { slack: 1e-4 },
    ),
    dividendCall: make(
      'an American call, with a dividend',
      {
        ...stock(0.25, 1),
        exercise: { payoff: (t, x) => call(x) },
        events: { dates: [0.5], to: (t, x) => [Math.max(x[0] - 4, 0)] },
      },
      10.32979,
      3e-3,
      { seconds: 30, slack: 2e-5 },
    ),
    asian: make(
      'a call on the geometric mean of 12 fixings',
      {
        ...stock(0.3, 1),
        ...geometricBrownian({ drift: [0.05, 0], volatility: [0.3, 0] }),
        x0: [100, 0],
        g: (x) => Math.max(Math.exp(x[1] / 12) - 100, 0),
        events: { dates: evenDates(12, 1), to: (t, x) => [x[0], x[1] + Math.log(x[0])] },
      },
      8.024703,
      1e-3,
    ),
    note: make(
      'an autocallable note on the worst of 3',
      {
        ...geometricBrownian({ drift: 0.03, volatility: 0.25, correlation: 0.5 }),
        x0: fill(3, 100),
        T: 2,
        f: discounted(0.03),
        g: (x) => (worst(x) < 70 ? worst(x) : 100),
        events: {
          dates: evenDates(8, 2),
          pays: (t, x) => (worst(x) >= 100 ? 100 + 8 * t : 0),
          ends: (t, x) => worst(x) >= 100,
        },
      },
      88.948,
      5e-4,
      { slack: 0.008 },
    ),
  };
}

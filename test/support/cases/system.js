// Systems of equations.
import { make } from '../targets.js';
import { dot, fill } from '../vectors.js';

const indices = (count) => fill(count, 0).map((_, k) => k);

/** Along the unit vector `along`, with noise in every coordinate. */
function brusselator({ system }, along) {
  return system({
    x0: along.map((entry) => 0.7 * entry),
    T: 2,
    equations: [
      {
        mu: 0,
        sigma: Math.sqrt(0.2),
        f: (t, x, u, du, d2u, [, v]) => 1 - 4 * u + u * u * v,
        g: (x) => 1 + 0.5 * Math.sin(dot(x, along)),
      },
      { mu: 0, sigma: Math.sqrt(0.4), f: (t, x, v, du, d2u, [u]) => 3 * u - u * u * v, g: () => 3 },
    ],
  });
}

/** A ring of regimes, each of which discounts at its own rate. u = aₖ(t)·cos(x₀ + … ), and the aₖ follow an ODE. */
export function ringOfRegimes({ system }, count, d) {
  const volatilityOf = (k) => (0.3 + (0.4 * k) / count) / Math.sqrt(d);
  const rateOf = (k, own, next) => 2 * (next - own) - 0.1 * Math.cos(k) * own;
  const [first] = system({
    x0: fill(d, 0.3 / d),
    T: 1,
    equations: indices(count).map((k) => ({
      mu: 0,
      sigma: volatilityOf(k),
      f: (t, x, u, du, d2u, all) => rateOf(k, u, all[(k + 1) % count]),
      g: (x) => (1 + k / count) * Math.cos(x.reduce((a, b) => a + b)),
    })),
  });
  const truth = () => {
    const rates = (a) =>
      a.map((own, k) => rateOf(k, own, a[(k + 1) % count]) - (d * volatilityOf(k) ** 2 * own) / 2);
    let a = indices(count).map((k) => 1 + k / count);
    for (let n = 0; n < 1e4; n++)
      a = rates(rates(a).map((rate, k) => a[k] + rate / 2e4)).map((rate, k) => a[k] + rate / 1e4);
    return a[0] * Math.cos(0.3);
  };
  return { problem: first, truth };
}

export function systemCases(library) {
  const { system, geometricBrownian, ornsteinUhlenbeck } = library;
  const within = { seconds: 30, slack: 1e-6 };
  const put = (x) => Math.max(9 - x[0], 0);
  const regimes = system({
    x0: [9],
    T: 1,
    equations: [
      [0.1, 0.8, 6],
      [0.05, 0.3, 9],
    ].map(([rate, volatility, leaving], k) => ({
      ...geometricBrownian({ drift: rate, volatility }),
      f: (t, x, u, du, d2u, all) => leaving * (all[1 - k] - u) - rate * u,
      g: put,
      exercise: { payoff: (t, x) => put(x) },
    })),
  });
  const slant = indices(20).map((i) => 1 + Math.cos(i * i) / 2);
  const [line, space] = [[1], slant.map((entry) => entry / Math.sqrt(dot(slant, slant)))].map((along) =>
    brusselator(library, along),
  );
  const swings = (d) =>
    system({
      x0: fill(d, 0),
      T: 1,
      equations: indices(4).map((used) => ({
        ...ornsteinUhlenbeck({ speed: 3, mean: 0, sigma: 0.6 }),
        f: () => 0,
        g: () => 0,
        exercise: {
          dates: indices(12).map((k) => (k + 1) / 12),
          payoff: (t, x, all) => 30 * Math.exp(x[0]) - 30 + (used < 3 ? all[used + 1] : 0),
        },
      })),
    })[0];
  const dealer = system({
    x0: [0],
    T: 1,
    equations: indices(11).map((k) => {
      const spread = (u, other) => (other === undefined ? 0 : Math.exp(1.5 * (other - u)));
      return {
        mu: 0,
        sigma: 0,
        f: (t, x, u, du, d2u, all) =>
          (10 / (1.5 * Math.E)) * (spread(u, all[k - 1]) + spread(u, all[k + 1])) - 0.2 * (k - 5) ** 2,
        g: () => -0.1 * (k - 5) ** 2,
      };
    }),
  });
  const ring = (count, d, target) => {
    const { problem, truth } = ringOfRegimes(library, count, d);
    return make(`a ring of ${count} regimes, d = ${d}`, problem, truth, target, within);
  };
  return {
    stormyPut: make('an American put in two regimes', regimes[0], 1.972, 3e-3, { ...within, slack: 1e-5 }),
    calmPut: make('the same, from the calm one', regimes[1], 1.88245, 3e-3, { ...within, slack: 1e-5 }),
    activator: make("the Brusselator's u", line[0], 1.08166, 1e-3, within),
    inhibitor: make('its v', line[1], 2.246818, 1e-3, within),
    activator20: make('its u, along a direction of 20 dimensions', space[0], 1.08166, 5e-3, within),
    inhibitor20: make('its v there', space[1], 2.246818, 5e-3, within),
    swing: make('four rights on 12 dates', swings(1), 22.6065, 5e-3, { ...within, slack: 1e-4 }),
    swing5: make('the same among 5 coordinates', swings(5), 22.6065, 1e-2, { ...within, slack: 1e-4 }),
    marketMaker: make('a market maker with 11 levels of stock', dealer[5], 4.217109, 1e-4, within),
    regimes20: ring(20, 1, 1e-4),
    wideRegimes20: ring(20, 10, 3e-3),
  };
}

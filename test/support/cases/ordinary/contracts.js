// What a derivatives desk prices. Flags and counters are coordinates that stand still between events.
import { geometricBrownian, ornsteinUhlenbeck, system } from 'nested-pde';
import { make } from '../../targets.js';
import { fill, list, sumOver } from '../../vectors.js';

const evenDates = (count, T = 1) => list(count, (k) => (T * (k + 1)) / count);
const discounted = (rate) => (t, x, u) => -rate * u;

function withEntry(x, i, value) {
  const moved = [];
  for (let k = 0; k < x.length; k++) moved.push(k === i ? value : x[k]);
  return moved;
}

function worstOf(x, stocks) {
  let worst = Infinity;
  for (let i = 0; i < stocks; i++) worst = Math.min(worst, x[i]);
  return worst;
}

/** Equally correlated stocks, and then some coordinates that do not move. */
function stocksAndFlags(drift, volatilities, correlation, flags) {
  const [stocks, d] = [volatilities.length, volatilities.length + flags];
  return geometricBrownian({
    drift: [...fill(stocks, drift), ...fill(flags, 0)],
    volatility: [...volatilities, ...fill(flags, 0)],
    correlation: list(d, (i) => list(d, (j) => (i === j ? 1 : Math.max(i, j) < stocks ? correlation : 0))),
  });
}

/** Sets a flag on any of some dates on which the worst stock is at a barrier or below. */
const knockIn = (dates, stocks, barrier, flag) => ({
  dates,
  to: (t, x) => (worstOf(x, stocks) > barrier ? x : withEntry(x, flag, 1)),
});

/** Minus the price of a callable multi-barrier reverse convertible (Becker, Cheridito and Jentzen, 2019), since its issuer minimises. */
function callableNote(stocks, correlation) {
  const coupon = 7 / 12;
  return {
    ...stocksAndFlags(0, fill(stocks, 0.2), correlation, 1),
    x0: [...fill(stocks, 100), 0],
    T: 1,
    f: () => 0,
    g: (x) => -Math.min(100, x[stocks] > 0.5 ? worstOf(x, stocks) : Infinity),
    events: [
      { dates: [0.5], to: (t, x) => x.map((entry, i) => (i < stocks ? 0.95 : 1) * entry) },
      knockIn(evenDates(252), stocks, 70, stocks),
      { dates: evenDates(12), pays: () => -coupon },
    ],
    exercise: { dates: evenDates(12).slice(0, -1), payoff: () => -100 - coupon },
  };
}

const AUTOCALL = { s0: 100, s1: 100, s2: 100, v0: 0.2, v1: 0.25, v2: 0.3, correlation: 0.5 };

/** Quarterly coupons with memory, and a call at par. x[3] counts the coupons that were missed. */
const couponsOfAutocall = {
  dates: evenDates(8, 2),
  pays: (t, x) => (worstOf(x, 3) < 70 ? 0 : 2 + 2 * x[3]) + (worstOf(x, 3) < 100 ? 0 : 100),
  ends: (t, x) => worstOf(x, 3) >= 100,
  to: (t, x) => withEntry(x, 3, worstOf(x, 3) < 70 ? x[3] + 1 : 0),
};

/** A worst-of autocallable on three stocks, knocked in at 60 on any of 504 days. */
const autocall = ({ s0, s1, s2, v0, v1, v2, correlation }) => ({
  ...stocksAndFlags(0.01, [v0, v1, v2], correlation, 2),
  x0: [s0, s1, s2, 0, 0],
  T: 2,
  f: discounted(0.03),
  g: (x) => Math.min(100, x[4] > 0.5 ? worstOf(x, 3) : Infinity),
  events: [knockIn(evenDates(504, 2), 3, 60, 4), couponsOfAutocall],
});

/** The same, knocked in at any time: a wall hands over to the note that has been. */
function knockInSystem({ v0, v1, v2, correlation }) {
  const shared = {
    ...stocksAndFlags(0.01, [v0, v1, v2], correlation, 1),
    f: discounted(0.03),
    events: couponsOfAutocall,
  };
  const barrier = { lower: [60, 60, 60, -Infinity], value: (t, x, all) => all[1] };
  return system({
    x0: [100, 100, 100, 0],
    T: 2,
    equations: [
      { ...shared, g: () => 100, boundary: barrier },
      { ...shared, g: (x) => Math.min(100, worstOf(x, 3)) },
    ],
  })[0];
}

function unevenBestOf() {
  const payoff = (x) => Math.max(0, Math.max(...x) - 100);
  return {
    ...geometricBrownian({ drift: -0.05, volatility: list(30, (i) => 0.1 + (i + 1) / 60) }),
    x0: fill(30, 100),
    T: 3,
    f: discounted(0.05),
    g: payoff,
    exercise: { dates: evenDates(9, 3), payoff: (t, x) => payoff(x) },
  };
}

/**
 * Heston's variance and Hull and White's rate on a flat curve. x = (price or its logarithm, variance, rate less its fitted mean).
 * The price is correlated with each of the others.
 */
function hestonHullWhite({ speed, mean, xi, withVariance, curve, reversion, withRate, logarithmic }) {
  const eta = 0.01;
  const rate = (t, x) => x[2] + curve + ((eta * Math.expm1(-reversion * t)) / reversion) ** 2 / 2;
  const loadings = [Math.sqrt(1 - withVariance ** 2 - withRate ** 2), withVariance, withRate];
  return {
    x0: [logarithmic ? Math.log(100) : 100, mean, 0],
    mu: {
      into(t, x, out) {
        const variance = Math.max(x[1], 0);
        out[0] = logarithmic ? rate(t, x) - variance / 2 : rate(t, x) * x[0];
        out[1] = speed * (mean - (logarithmic ? x[1] : variance));
        out[2] = -reversion * x[2];
      },
    },
    sigma: {
      columns: 3,
      into(t, x, out) {
        const volatility = Math.sqrt(Math.max(x[1], 0));
        for (let j = 0; j < 3; j++) out[j] = loadings[j] * volatility * (logarithmic ? 1 : x[0]);
        out[4] = xi * volatility;
        out[8] = eta;
      },
    },
    f: (t, x, u) => -rate(t, x) * u,
  };
}

const american = (payoff) => ({ T: 1, g: payoff, exercise: { payoff: (t, x) => payoff(x) } });

const hybridPut = {
  ...hestonHullWhite({
    speed: 1.5,
    mean: 0.04,
    xi: 0.5,
    withVariance: -0.7,
    curve: 0.04,
    reversion: 0.1,
    withRate: 0.3,
  }),
  ...american((x) => Math.max(100 - x[0], 0)),
};

const hybridCall = {
  ...hestonHullWhite({
    speed: 0.3,
    mean: 0.05,
    xi: 0.6,
    withVariance: -0.3,
    curve: 0.02,
    reversion: 0.01,
    withRate: 0.6,
    logarithmic: true,
  }),
  T: 10,
  g: (x) => Math.max(Math.exp(x[0]) - 100, 0),
};

/** An American put on the mean of four stocks with local volatility, each of which pays a dividend in cash. */
function basketPut() {
  const volatilities = [0.2, 0.25, 0.3, 0.22];
  // The Cholesky factor of a correlation of ½ throughout.
  const loading = (i, j) => Math.sqrt(i === j ? (j + 2) / (2 * j + 2) : 1 / (2 * (j + 1) * (j + 2)));
  const factor = list(4, (i) => list(i + 1, (j) => loading(i, j)));
  return {
    x0: fill(4, 100),
    mu: { into: (t, x, out) => x.forEach((price, i) => (out[i] = 0.05 * price)) },
    sigma: {
      columns: 4,
      into(t, x, out) {
        for (let i = 0; i < 4; i++) {
          const size = volatilities[i] * x[i] * Math.min(3, 10 / Math.sqrt(Math.max(x[i], 1e-8)));
          factor[i].forEach((entry, j) => (out[4 * i + j] = size * entry));
        }
      },
    },
    f: discounted(0.05),
    events: list(4, (i) => ({ dates: [(i + 1) / 5], to: (t, x) => withEntry(x, i, Math.max(x[i] - 3, 0)) })),
    ...american((x) => Math.max(100 - sumOver(4, (i) => x[i]) / 4, 0)),
  };
}

/** One equation for each state of a contract, which `payoffIn` leaves on any of some dates. The first state is priced. */
const switching = ({ x0, process, rate = 0 }, states, dates, payoffIn) =>
  system({
    x0,
    T: 1,
    equations: list(states, (k) => ({
      ...process,
      f: discounted(rate),
      g: () => 0,
      exercise: { dates: evenDates(dates), payoff: payoffIn(k) },
    })),
  })[0];

/** A seasonal price with a fast factor and a slow one. */
const GAS = {
  x0: [0, 0],
  process: ornsteinUhlenbeck({ speed: [6, 0.3], mean: 0, sigma: [0.9, 0.2] }),
  price: (t, x) => (30 - 4 * Math.sin(2 * Math.PI * t)) * Math.exp(x[0] + x[1]),
};

const DAILY = {
  x0: [3],
  process: ornsteinUhlenbeck({ speed: 1, mean: 3, sigma: 0.5 }),
  rate: 0.1,
  price: (t, x) => Math.exp(x[0]),
};

const swing = (dates, rights) =>
  switching(GAS, rights, dates, (used) => (t, x, all) => GAS.price(t, x) - 30 + (all[used + 1] ?? 0));

/** A store that starts empty, and may buy or sell one unit on each date. */
const store = (market, dates, capacity, fee) =>
  switching(market, capacity + 1, dates, (level) => (t, x, all) => {
    const price = market.price(t, x);
    return Math.max((all[level + 1] ?? -Infinity) - price, (all[level - 1] ?? -Infinity) + price) - fee;
  });

/** A call on power less twice gas. x = (log power, its spike, log gas). */
const sparkSpread = {
  x0: [3, 0, 3],
  T: 1,
  mu: (t, x) => [3 - x[0], -5 * x[1], 3 - x[2]],
  sigma: [
    [2, 0],
    [0, 0],
    [Math.sqrt(0.35), Math.sqrt(1.05)],
  ],
  jumps: { rate: 1, to: (t, x, random) => withEntry(x, 1, x[1] - Math.log(random.uniform()) / 2) },
  f: () => 0,
  g: (x) => Math.max(Math.exp(x[0] + x[1]) - 2 * Math.exp(x[2]), 0),
};

export function contractCases() {
  const between = (form, problem, [low, high], target, seconds = 30) =>
    make(form, problem, (low + high) / 2, target, { seconds, slack: (high - low) / 2 });
  const near = (value, slack) => [value - slack, value + slack];
  return {
    callable2: between('a callable note on two stocks', callableNote(2, 0.6), [-98.263, -98.213], 3e-4),
    callable5: between('on five', callableNote(5, 0.6), [-94.894, -94.837], 6e-4),
    callable10: between('on ten', callableNote(10, 0.1), [-83.153, -83.078], 6e-4, 60),
    unevenBestOf: between('Bermudan, on 30 unlike stocks', unevenBestOf(), [181.155, 182.033], 3e-3, 60),
    hybridPut: between('American, under Heston and Hull–White', hybridPut, near(5.91, 0.01), 3e-3),
    // Least squares gives a lower bound alone. The upper end allows 1% for what its rule loses.
    basketPut: between('American, on a basket with dividends', basketPut(), [6.8, 6.87], 3e-3),
    swing4: between('a swing of 4 rights on 12 dates', swing(12, 4), near(35.33, 5e-4), 1e-3),
    swing10: between('10 rights on 52', swing(52, 10), near(102.47, 0.02), 3e-3),
    gasStore: between('a gas store on two factors', store(GAS, 12, 4, 0.2), near(42.01, 5e-4), 3e-3),
    dailyStore: between('50 levels and 366 dates', store(DAILY, 366, 50, 0), near(64.182, 5e-4), 5e-3, 60),
    dailyAutocall: between('an autocallable, watched daily', autocall(AUTOCALL), near(92.258, 0.034), 4e-4),
    knockInAutocall: between('watched at all times', knockInSystem(AUTOCALL), near(92.016, 0.034), 6e-4),
    hybridCall: between('ten years, under Heston and Hull–White', hybridCall, near(32.007, 0.016), 1e-2),
    sparkSpread: between('power less gas, with spikes', sparkSpread, near(24.47776, 5e-6), 2e-2),
  };
}

/** The Greeks of the autocallable. Their true values are from plain Monte Carlo on shared draws. */
export const autocallGreeks = {
  form: 'an autocallable, watched daily',
  problemOf: autocall,
  parameters: AUTOCALL,
  truths: () => ({ s0: 0.123, s1: 0.221, s2: 0.309, v0: -22.4, v1: -38.4, v2: -50.1, correlation: 6.76 }),
  slacks: () => ({ s0: 0.006, s1: 0.006, s2: 0.006, v0: 0.8, v1: 0.8, v2: 0.8, correlation: 0.32 }),
  target: 0.05,
  seconds: 30,
};

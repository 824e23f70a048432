// Problems as functions of their parameters. The true derivatives are published with the target, or are differences of a closed form,
// a quadrature or a small grid.
import { blackScholes, gaussianMean, normalCdf } from '../truth.js';

/** Differences of fourth order, or of second at an `edge`, which they look upwards from. */
function slopesOf(valueOf, parameters, { step = 1e-4, edges = [] } = {}) {
  return Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => {
      const h = step * (Math.abs(value) || 1);
      const at = (times) => valueOf({ ...parameters, [name]: value + times * h });
      return [
        name,
        edges.includes(name)
          ? (4 * at(1) - 3 * at(0) - at(2)) / (2 * h)
          : (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * h),
      ];
    }),
  );
}

/** A right to stop on one stock, by explicit differences in its logarithm. `dates` are parts of T. */
function stoppingValue({ spot, rate, volatility, T }, payoff, dates, half = 400) {
  const h = (6 * volatility * Math.sqrt(T)) / half;
  const steps = 12 * Math.ceil((3 * half * half) / 36 / 12);
  const [dt, drift] = [T / steps, rate - volatility ** 2 / 2];
  const meanOver = (k) =>
    Array.from({ length: 64 }, (_, n) => payoff(spot * Math.exp((k - half + (n + 0.5) / 64 - 0.5) * h)));
  const floor = Float64Array.from(
    { length: 2 * half + 1 },
    (_, k) => meanOver(k).reduce((a, b) => a + b) / 64,
  );
  const [noise, pull] = [(dt * volatility ** 2) / (2 * h * h), (dt * drift) / (2 * h)];
  let [u, next] = [floor.slice(), floor.slice()];
  for (let n = steps - 1; n >= 0; n--) {
    const stops = dates?.some((date) => Math.abs(date * steps - n) < 0.5) ?? true;
    for (let k = 1; k < 2 * half; k++) {
      const value =
        (1 - rate * dt) * (u[k] + noise * (u[k + 1] - 2 * u[k] + u[k - 1]) + pull * (u[k + 1] - u[k - 1]));
      next[k] = stops ? Math.max(value, floor[k]) : value;
    }
    [u, next] = [next, u];
  }
  return u[half];
}

function mertonCall({ volatility, intensity, mean }) {
  const [deviation, rate, T] = [0.2, 0.05, 0.5];
  const change = Math.expm1(mean + deviation ** 2 / 2);
  let total = 0;
  for (let n = 0, chance = Math.exp(-intensity * T); n < 40; chance *= (intensity * T) / ++n) {
    const spot = 100 * Math.exp(-intensity * change * T) * (1 + change) ** n;
    total +=
      chance * blackScholes(spot, 100, rate, Math.sqrt(volatility ** 2 + (n * deviation ** 2) / T), T).price;
  }
  return total;
}

/** The geometric mean of d like stocks is one stock, with a yield. */
function geometricMean(d, volatility, correlation) {
  const variance = (volatility ** 2 * (1 + (d - 1) * correlation)) / d;
  return { volatility: Math.sqrt(variance), lag: (volatility ** 2 - variance) / 2 };
}
const meanOfLogs = (x) => x.reduce((total, entry) => total + Math.log(entry), 0) / x.length;

function make(form, problemOf, parameters, truth, target, { seconds = 10, slack = 0, ...differences } = {}) {
  let known;
  const truths = () =>
    (known ??= typeof truth === 'function' ? slopesOf(truth, parameters, differences) : truth);
  return { form, problemOf, parameters, truths, target, seconds, slack };
}

/** `target` is a relative half-width for each derivative, and `slack` the part by which a true one may be off. */
export function sensitivityCases(library, { doubleWells, hjb, regulator }) {
  const { geometricBrownian, heston, mertonJumps, system } = library;
  const stock = ({ spot = 100, rate = 0.05, volatility = 0.2, T = 1 }) => ({
    ...geometricBrownian({ drift: rate, volatility }),
    x0: [spot],
    T,
    f: (t, x, u) => -rate * u,
  });
  const put = (p, parts) => ({
    ...stock(p),
    g: (x) => Math.max(p.strike - x[0], 0),
    exercise: { dates: parts?.map((part) => part * p.T), payoff: (t, x) => Math.max(p.strike - x[0], 0) },
  });
  const putValue = (parts) => (p) => stoppingValue(p, (x) => Math.max(p.strike - x, 0), parts);
  const MARKET = { spot: 100, strike: 100, rate: 0.05, volatility: 0.2, T: 1 };
  const QUARTERS = [0.25, 0.5, 0.75, 1];
  const ON_GRID = { step: 0.02, slack: 1e-3 };
  const TARGETED = { seconds: 20, slack: 1e-4 };

  return {
    regulator: make('regulator(10)', (p) => regulator(10, p), { sigma: 0.5 }, { sigma: 16.9954 }, 2e-3, {
      seconds: 20,
      slack: 3e-6,
    }),
    wells: make(
      'doubleWells(1)',
      (p) => doubleWells(1, p),
      { depth: 0.5, penalty: 1 },
      { depth: 0.4768, penalty: 0.9303 },
      5e-3,
      TARGETED,
    ),
    heston: make(
      "a call under Heston's model",
      (p) => ({
        ...heston({ drift: 0, ...p }),
        x0: [100, 0.04],
        T: 1,
        f: () => 0,
        g: (x) => Math.max(x[0] - 100, 0),
      }),
      { speed: 1.5, mean: 0.04, volOfVariance: 0.5, correlation: -0.7 },
      { speed: 0.39055, mean: 52.613, volOfVariance: -2.7349, correlation: 0.65224 },
      3e-2,
      TARGETED,
    ),
    knockOut: make(
      'a call knocked out at 90',
      (p) => ({ ...stock(p), g: (x) => Math.max(x[0] - 100, 0), boundary: { lower: p.barrier, value: 0 } }),
      { barrier: 90, volatility: 0.25 },
      { barrier: -0.53225, volatility: 6.9652 },
      2e-2,
      TARGETED,
    ),
    call: make(
      'a European call',
      (p) => ({ ...stock(p), g: (x) => Math.max(x[0] - p.strike, 0) }),
      MARKET,
      (p) => blackScholes(p.spot, p.strike, p.rate, p.volatility, p.T).price,
      0.01,
    ),
    digital: make(
      'a digital call',
      (p) => ({ ...stock(p), g: (x) => (x[0] > p.strike ? 1 : 0) }),
      { strike: 100, volatility: 0.2 },
      (p) => Math.exp(-0.05) * normalCdf((Math.log(100 / p.strike) + 0.05) / p.volatility - p.volatility / 2),
      0.03,
    ),
    american: make('an American put', (p) => put(p), MARKET, putValue(), 0.03, ON_GRID),
    bermudan: make(
      'a put with four dates, which move with T',
      (p) => put(p, QUARTERS),
      MARKET,
      putValue(QUARTERS),
      0.03,
      ON_GRID,
    ),
    americanMean: make(
      'an American put on the geometric mean of three',
      (p) => {
        const { lag } = geometricMean(3, p.volatility, 0.3);
        const g = (x) => Math.max(p.strike - Math.exp(meanOfLogs(x)), 0);
        const process = geometricBrownian({
          drift: p.rate + lag,
          volatility: p.volatility,
          correlation: 0.3,
        });
        return { ...stock(p), ...process, x0: [100, 100, 100], g, exercise: { payoff: (t, x) => g(x) } };
      },
      { strike: 100, rate: 0.05, volatility: 0.3 },
      (p) =>
        putValue()({ ...p, spot: 100, T: 1, volatility: geometricMean(3, p.volatility, 0.3).volatility }),
      0.1,
      { ...ON_GRID, seconds: 20 },
    ),
    basket: make(
      'a call on the geometric mean of ten, from no correlation',
      (p) => ({
        ...stock(p),
        ...geometricBrownian({ drift: 0.05, ...p }),
        x0: Array(10).fill(100),
        g: (x) => Math.max(Math.exp(meanOfLogs(x)) - 100, 0),
      }),
      { volatility: 0.3, correlation: 0 },
      (p) => {
        const { volatility, lag } = geometricMean(10, p.volatility, p.correlation);
        return blackScholes(100 * Math.exp(-lag), 100, 0.05, volatility, 1).price;
      },
      0.05,
    ),
    ...Object.fromEntries(
      [
        ['merton', "a call under Merton's jumps", { volatility: 0.2, intensity: 1, mean: -0.2 }, []],
        ['firstJump', 'the same, from a rate of 0', { volatility: 0.2, intensity: 0 }, ['intensity']],
      ].map(([name, form, parameters, edges]) => [
        name,
        make(
          form,
          ({ mean = -0.2, ...p }) => ({
            ...stock({ ...p, T: 0.5 }),
            jumps: mertonJumps({ rate: p.intensity, mean, deviation: 0.2 }),
            g: (x) => Math.max(x[0] - 100, 0),
          }),
          parameters,
          (p) => mertonCall({ mean: -0.2, ...p }),
          0.03,
          { edges },
        ),
      ]),
    ),
    dividend: make(
      'a call with a dividend and a coupon on a date',
      (p) => ({
        ...stock(p),
        g: (x) => Math.max(x[0] - 100, 0),
        events: {
          dates: [p.date],
          pays: (t, x) => (x[0] > p.trigger ? 3 : 0),
          to: (t, x) => [Math.max(x[0] - p.dividend, 0)],
        },
      }),
      { dividend: 4, date: 0.4, trigger: 105 },
      ({ dividend, date, trigger }) => {
        const spread = 0.2 * Math.sqrt(date);
        const after = (z) =>
          blackScholes(
            Math.max(100 * Math.exp(0.03 * date + spread * z) - dividend, 1e-9),
            100,
            0.05,
            0.2,
            1 - date,
          ).price;
        return (
          Math.exp(-0.05 * date) *
          (gaussianMean(after) + 3 * normalCdf((Math.log(100 / trigger) + 0.03 * date) / spread))
        );
      },
      0.1,
    ),
    control: make(
      'hjb(20), in its strength and its horizon',
      (p) => hjb(20, p),
      { strength: 2, T: 1 },
      (p) => hjb(20, p).reference,
      0.02,
    ),
    manyWells: make(
      'doubleWells(20)',
      (p) => doubleWells(20, p),
      { depth: 0.5, penalty: 1 },
      { depth: 20 * 0.4768, penalty: 20 * 0.9303 },
      0.02,
      TARGETED,
    ),
    firstControl: make(
      'heat, with terms that the given values switch off',
      (p) => ({
        x0: [0.3, 0, 0],
        T: 1,
        mu: 0,
        sigma: 1,
        f: p.strength === 0 ? () => 0 : (t, x, u, du) => -p.strength * du[0] * du[0],
        g: (x) => Math.cos(x[0]) + p.kink * Math.abs(x[0]),
      }),
      { strength: 0, kink: 0 },
      ({ strength, kink }) => {
        const g = (z) => Math.cos(0.3 + z) + kink * Math.abs(0.3 + z);
        return strength === 0
          ? gaussianMean(g)
          : -Math.log(gaussianMean((z) => Math.exp(-2 * strength * g(z)))) / (2 * strength);
      },
      0.03,
    ),
    perpetual: make(
      'a perpetual put',
      (p) => ({ ...put(p), T: Infinity }),
      { strike: 100, rate: 0.05, volatility: 0.2 },
      ({ strike, rate, volatility }) => {
        const power = (2 * rate) / volatility ** 2;
        const edge = (strike * power) / (1 + power);
        return (strike - edge) * (100 / edge) ** -power;
      },
      0.05,
    ),
    cooledRod: make(
      "a heated rod at rest, under Robin's condition",
      (p) => ({
        x0: [0.3],
        T: Infinity,
        mu: 0,
        sigma: Math.SQRT2,
        f: () => 1,
        g: () => 0,
        boundary: [
          { lower: 0, flux: 0 },
          { upper: p.length, flux: (t, x, u) => -p.loss * u },
        ],
      }),
      { length: 1, loss: 2 },
      ({ length, loss }) => length / loss + (length ** 2 - 0.09) / 2,
      0.1,
    ),
    regimes: make(
      'two regimes, in the rate of leaving and the noise of the other',
      (p) =>
        system({
          x0: [0.3],
          T: 1,
          equations: [
            {
              mu: 0,
              sigma: 0.5,
              f: (t, x, u, du, d2u, all) => p.leaving * (all[1] - u),
              g: (x) => Math.cos(x[0]),
            },
            { mu: 0, sigma: p.storm, f: () => 0, g: (x) => Math.cos(x[0]) },
          ],
        })[0],
      { leaving: 2, storm: 1.5 },
      ({ leaving, storm }) => {
        const [calm, wild] = [0.125 + leaving, storm ** 2 / 2];
        return (
          Math.cos(0.3) * (Math.exp(-calm) + (leaving * (Math.exp(-wild) - Math.exp(-calm))) / (calm - wild))
        );
      },
      0.03,
    ),
  };
}

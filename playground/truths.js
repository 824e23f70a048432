// The true value of each problem, from its fields. One that is not exact is [value, how far it may be off].
import * as known from 'nested-pde/problems';
import { fieldsOf } from './catalogue.js';

const STRIKE = 100;
const TREE_STEPS = 2000;

/** An American put on one stock at the strike, on a binomial tree. */
function onTree({ drift, volatility, rate, T }, steps) {
  const dt = T / steps;
  const move = volatility * Math.sqrt(dt);
  const up = (Math.exp(drift * dt) - Math.exp(-move)) / (2 * Math.sinh(move));
  const payoffs = Float64Array.from({ length: 2 * steps + 1 }, (_, k) =>
    Math.max(STRIKE * (1 - Math.exp((k - steps) * move)), 0),
  );
  const values = payoffs.filter((_, k) => k % 2 === 0);
  const discount = Math.exp(-rate * dt);
  for (let n = steps - 1; n >= 0; n--)
    for (let k = 0; k <= n; k++)
      values[k] = Math.max(
        payoffs[steps - n + 2 * k],
        discount * (up * values[k + 1] + (1 - up) * values[k]),
      );
  return values[0];
}

/** The geometric mean of independent stocks moves as one stock does. */
function americanPut({ stocks, volatility, rate, T }) {
  const mean = {
    drift: rate - (volatility ** 2 / 2) * (1 - 1 / stocks),
    volatility: volatility / Math.sqrt(stocks),
    rate,
    T,
  };
  // Odd and even trees err in opposite ways, and Richardson's extrapolation takes out the first order.
  const [coarse, fine] = [TREE_STEPS, 2 * TREE_STEPS].map(
    (steps) => (onTree(mean, steps) + onTree(mean, steps + 1)) / 2,
  );
  return [2 * fine - coarse, Math.abs(fine - coarse)];
}

/** The mean of (e^y − 1)⁺ for a normal y, by the midpoint rule. */
function meanGain(centre, deviation, nodes = 4000) {
  let total = 0;
  for (let k = 0; k < nodes; k++) {
    const z = 16 * ((k + 0.5) / nodes - 0.5);
    total += Math.exp((-z * z) / 2) * Math.max(Math.expm1(centre + deviation * z), 0);
  }
  return (16 * total) / nodes / Math.sqrt(2 * Math.PI);
}

/** Given the number of all jumps, the logarithm of the geometric mean is normal. */
function crashes({ stocks, volatility, crashes: rate, T }) {
  const expected = stocks * rate * T;
  const drift = (0.05 - volatility ** 2 / 2 - rate * Math.expm1(-0.3 + 0.2 ** 2 / 2)) * T;
  let total = 0;
  for (
    let n = 0, logChance = -expected;
    n < expected + 10 * Math.sqrt(expected) + 10;
    logChance += Math.log(expected / ++n)
  ) {
    const variance = (volatility ** 2 * T) / stocks + n * (0.2 / stocks) ** 2;
    total += Math.exp(logChance) * meanGain(drift - (0.3 * n) / stocks, Math.sqrt(variance));
  }
  return 100 * Math.exp(-0.05 * T) * total;
}

/** From long runs of a separate program, at the default σ and T. */
const RINGS = { 30: [14.191, 0.002], 100: [48.22, 0.005] };

/** A truth that holds only for the default fields. */
const atDefaults = (name, truth) => (values) =>
  fieldsOf(name).every(([field, value]) => values[field] === value) ? truth : undefined;

const ofBenchmark =
  (make) =>
  ({ dimension, ...rest }) =>
    make(dimension, rest).reference;

const TRUTHS = {
  // By importance sampling after the Cole–Hopf transform.
  cartAndPole: atDefaults('cartAndPole', [7.4715, 0.0015]),
  // Becker, Cheridito and Jentzen (2019).
  callableNote: atDefaults('callableNote', [-98.238, 0.025]),
  doubleWells: ofBenchmark(known.doubleWells),
  americanPut,
  ring: ({ dimension, sigma, T }) => (sigma === 0.7 && T === 1 ? RINGS[dimension] : undefined),
  crashes,
  hjb: ofBenchmark(known.hjb),
  portfolio: ({ assets, mu, ...rest }) => known.portfolio(assets, mu, rest).reference,
  cir: ofBenchmark(known.cir),
  toy: ({ dimension, a, ...rest }) => known.toy(dimension, a, rest).reference,
  allenCahn: ofBenchmark(known.allenCahn),
  defaultRisk: ofBenchmark(known.defaultRisk),
  barenblatt: ofBenchmark(known.barenblatt),
};

/** Undefined where none is known. A formula may refuse fields that the problem itself can take. */
export function truthOf(name, values) {
  try {
    const [value, error] = [TRUTHS[name](values)].flat();
    const text = `${Number(value.toPrecision(8))}${error ? ` ± ${error.toExponential(1)}` : ''}`;
    return Number.isFinite(value) ? { value, text } : undefined;
  } catch {
    return undefined;
  }
}

// Calls on correlated stocks and under Heston's model, each ready-made and as the plain functions that a user would type.
import { fill } from '../vectors.js';

const call = (rate, underlying) => ({
  f: (t, x, u) => -rate * u,
  g: (x) => Math.max(underlying(x) - 100, 0),
});

export const plainHeston = ({ drift, speed, mean, volOfVariance, correlation }) => ({
  mu: (t, x) => [drift * x[0], speed * (mean - x[1])],
  sigma(t, x) {
    const volatility = Math.sqrt(Math.max(x[1], 0));
    const own = volOfVariance * volatility;
    return [
      [volatility * x[0], 0],
      [correlation * own, Math.sqrt(1 - correlation ** 2) * own],
    ];
  },
});

export const HESTON = {
  short: { drift: 0.0319, speed: 6.21, mean: 0.019, volOfVariance: 0.61, correlation: -0.7 },
  long: { drift: 0, speed: 0.5, mean: 0.04, volOfVariance: 1, correlation: -0.9 },
};

/** The true values are from Stulz's, Black and Scholes's and Heston's formulas. */
export function diffusionCases({ geometricBrownian, heston }) {
  const stocks = geometricBrownian({ drift: 0.05, volatility: 0.3, correlation: 0.5 });
  const plainStocks = {
    mu: (t, x) => [0.05 * x[0], 0.05 * x[1]],
    sigma: (t, x) => [
      [0.3 * x[0], 0],
      [0.15 * x[1], 0.3 * Math.sqrt(0.75) * x[1]],
    ],
  };
  const maxCall = { x0: [100, 100], T: 1, ...call(0.05, (x) => Math.max(x[0], x[1])) };
  const geometric = { x0: fill(10, 100), T: 1, ...call(0.05, (x) => x.reduce((a, b) => a * b) ** 0.1) };
  const short = { x0: [100, 0.010201], T: 1, ...call(0.0319, (x) => x[0]) };
  const long = { x0: [100, 0.04], T: 10, ...call(0, (x) => x[0]) };
  const make = (form, dynamics, rest, truth, tolerance) => ({
    form,
    problem: { ...dynamics, ...rest },
    truth: () => truth,
    tolerance,
  });
  return {
    maxCall: make('the larger of two correlated stocks', stocks, maxCall, 21.619192, 0.015),
    maxCallPlain: make('the same, as plain functions', plainStocks, maxCall, 21.619192, 0.05),
    geometricCall: make('the geometric mean of ten', stocks, geometric, 10.065094, 0.015),
    hestonShort: make('Heston, T = 1', heston(HESTON.short), short, 6.806113, 0.015),
    hestonLong: make(
      "Heston, T = 10, far from Feller's condition",
      heston(HESTON.long),
      long,
      13.08467,
      0.04,
    ),
    hestonLongPlain: make('the same, as plain functions', plainHeston(HESTON.long), long, 13.08467, 0.4),
  };
}

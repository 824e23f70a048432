import { geometricBrownian } from 'nested-pde';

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

/** A put on the geometric mean of independent stocks. That mean moves as one stock does, which gives the true value. */
export function americanPut(stocks, { volatility, rate, T }) {
  if (!(Number.isInteger(stocks) && stocks > 0))
    throw new RangeError(`stocks is ${stocks}. Give a whole number of at least 1.`);
  const payoff = (x) =>
    Math.max(STRIKE - x.reduce((product, price) => product * price ** (1 / stocks), 1), 0);
  const mean = {
    drift: rate - (volatility ** 2 / 2) * (1 - 1 / stocks),
    volatility: volatility / Math.sqrt(stocks),
    rate,
    T,
  };
  return {
    x0: new Array(stocks).fill(STRIKE),
    T,
    ...geometricBrownian({ drift: rate, volatility }),
    f: (t, x, u) => -rate * u,
    g: payoff,
    exercise: { payoff: (t, x) => payoff(x) },
    get reference() {
      const value = (onTree(mean, TREE_STEPS) + onTree(mean, TREE_STEPS + 1)) / 2;
      return Number.isFinite(value) ? Number(value.toPrecision(4)) : undefined;
    },
  };
}

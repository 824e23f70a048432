import { geometricBrownian, solve, solveSensitivities } from 'nested-pde';
import { expect, test } from 'vitest';
import { expectEntries, expectSensitivities } from '../support/expect.js';
import { blackScholes, gaussianMean, normalCdf } from '../support/truth.js';

const slopesOf = (price, parameters) =>
  Object.fromEntries(
    Object.entries(parameters).map(([name, value]) => {
      const [up, down] = [1.001, 0.999].map((factor) => price({ ...parameters, [name]: factor * value }));
      return [name, (up - down) / (0.002 * value)];
    }),
  );

/** A coupon of 1 in half a year, if the geometric mean of the first two stocks is above 95. */
const digital = ({ spot, volatility, correlation, rate }) => ({
  ...geometricBrownian({ drift: 0, volatility, correlation }),
  x0: [spot, 100, 100],
  T: 1,
  f: (t, x, u) => -rate * u,
  g: () => 0,
  events: { dates: [0.5], pays: (t, x) => Number(x[0] * x[1] > 95 * 95) },
});

function digitalPrice({ spot, volatility, correlation, rate }) {
  const distance = Math.log((100 * spot) / 95 ** 2) - volatility ** 2 / 2;
  return Math.exp(-rate / 2) * normalCdf(distance / (volatility * Math.sqrt(1 + correlation)));
}

test('a digital coupon has all its Greeks from plain paths alone', () => {
  const market = { spot: 100, volatility: 0.2, correlation: 0.5, rate: 0.3 };
  const solution = solveSensitivities(digital, market, { relativeTolerance: 0.08, seed: 1 });
  expect(solution.levels).toHaveLength(1);
  expectSensitivities(solution, slopesOf(digitalPrice, market), 0.09);
  const { gradient, levels } = solve(digital(market), { tolerance: 2e-3, gradient: true, seed: 1 });
  const { spot } = slopesOf(digitalPrice, market);
  expect(levels).toHaveLength(1);
  expectEntries(gradient, [spot, spot, 0], 0.1 * spot);
});

/** A put on the first of three stocks, which may be taken in half a year. It has paid a coupon by then. */
function bermudan({ spot, volatility }) {
  const put = (x) => Math.max(100 - x[0], 0);
  return {
    ...geometricBrownian({ drift: 0.1, volatility: [volatility, 0.3, 0.3] }),
    x0: [spot, 1, 1],
    T: 1,
    f: (t, x, u) => -0.1 * u,
    g: (x) => put(x) + 1e-9 * Math.sin(x[1]),
    events: { dates: [0.25], pays: 1 },
    exercise: { dates: [0.5], payoff: (t, x) => put(x) },
  };
}

const bermudanPrice = ({ spot, volatility }) =>
  Math.exp(-0.05) *
  gaussianMean((z) => {
    const price = spot * Math.exp(0.05 - volatility ** 2 / 4 + volatility * Math.SQRT1_2 * z);
    const european = blackScholes(price, 100, 0.1, volatility, 0.5).price - price + 100 * Math.exp(-0.05);
    return Math.max(100 - price, european);
  });

test('a right on dates has its Greeks from the fit on those dates', () => {
  const market = { spot: 100, volatility: 0.2 };
  const truths = slopesOf(bermudanPrice, market);
  const solution = solveSensitivities(bermudan, market, { relativeTolerance: 0.04, seed: 1 });
  expect(solution.levels).toHaveLength(1);
  expectSensitivities(solution, truths, 0.05, 1e-3);
  const { gradient } = solve(bermudan(market), { tolerance: 0.03, gradient: true, seed: 1 });
  expectEntries(
    { value: [gradient.value[0]], standardError: [gradient.standardError[0]] },
    [truths.spot],
    0.01,
  );
});

import { geometricBrownian, joinProcesses } from 'nested-pde';

const dates = (count) =>
  Array.from({ length: count }, (_, k) => (k + 1) / count);
const worse = (x) => Math.min(x[0], x[1]);

// The issuer minimises, so u is minus the price. The
// third coordinate is 1 once the barrier has been met.
export default function ({
  coupon = 7,
  barrier = 70,
  volatility = 0.2,
  correlation = 0.6,
} = {}) {
  const stocks = geometricBrownian({
    drift: 0,
    volatility,
    correlation,
  });
  return {
    ...joinProcesses([
      { size: 2, ...stocks },
      { size: 1, mu: 0, sigma: 0 },
    ]),
    x0: [100, 100, 0],
    T: 1,
    f: () => 0,
    g: (x) => -(x[2] > 0.5 ? Math.min(100, worse(x)) : 100),
    events: [
      // A dividend of 5%.
      {
        dates: [0.5],
        to: (t, x) => [0.95 * x[0], 0.95 * x[1], x[2]],
      },
      {
        dates: dates(252),
        to: (t, x) => (worse(x) > barrier ? x : [x[0], x[1], 1]),
      },
      { dates: dates(12), pays: -coupon / 12 },
    ],
    exercise: {
      dates: dates(12).slice(0, -1),
      payoff: () => -100 - coupon / 12,
    },
  };
}

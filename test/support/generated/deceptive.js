// A seeded generator of problems whose first samples or probes agree with each other, and not with the truth. Each kind has a closed
// form, in 1 to 20 dimensions. A run must hold the truth or give no bound. One of a kind that is `solvable` must converge too.
import { geometricBrownian } from 'nested-pde';
import { normalCdf } from '../truth.js';
import { dot, fill, list } from '../vectors.js';
import { drawsFrom } from './parts.js';

const heat = (d) => ({ x0: fill(d, 0), T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0 });

/** A unit vector: an axis, or a dense direction. */
function directionOf({ oneOf, between }, d) {
  const axis = oneOf(list(d, (i) => i));
  const entries = oneOf([true, false])
    ? list(d, (i) => +(i === axis))
    : list(d, () => between(0.2, 1) * oneOf([1, -1]));
  return entries.map((entry) => entry / Math.hypot(...entries));
}

const slack = 1e-9;

/** Each takes the draws, and returns a problem, its true value and the relative tolerance to ask for. */
export const KINDS = {
  /** A drift that is 0 at the start, and over before the first Euler step is. */
  spell({ between, oneOf }) {
    const [length, variance, d] = [between(0.03, 0.12), between(0.3, 1), oneOf([2, 3, 6])];
    const rate = Math.sqrt((3 * variance) / length ** 3);
    const problem = {
      ...heat(d),
      mu: (t, x) => list(d, (i) => (i === 1 && t < length ? rate * x[0] : 0)),
      sigma: list(d, (i) => +(i !== 1)),
      g: (x) => Math.cos(x[1]),
    };
    return { problem, truth: Math.exp(-variance / 2), target: 0.05, solvable: true };
  },

  /** Dividends whose mean lies on paths that no pilot draws. Their growth may be above the discount. */
  perpetuity({ between, oneOf }) {
    const [drift, volatility] = [oneOf([0.01, 0.02, 0.03, 0.055, 0.06, 0.08]), between(0.3, 0.7)];
    const problem = {
      ...heat(1),
      ...geometricBrownian({ drift, volatility }),
      x0: [1],
      T: Infinity,
      f: (t, x, u) => x[0] - 0.05 * u,
    };
    return { problem, truth: drift < 0.05 ? 1 / (0.05 - drift) : Infinity, target: 0.1 };
  },

  /** The mean time to leave a ball whose wall all but absorbs. */
  stiffWall({ between, oneOf }) {
    const [stiffness, d] = [10 ** between(1, 3), oneOf([1, 2, 3])];
    const boundary = { distance: (x) => 1 - dot(x, x), flux: (t, x, u) => -stiffness * u };
    const problem = { ...heat(d), T: Infinity, f: () => 1, boundary };
    return { problem, truth: (1 + 2 / stiffness) / d, target: 2e-3, solvable: true };
  },

  /** A martingale whose jump is the same factor everywhere but in a band. */
  bandedJump({ between }) {
    const [from, factor] = [between(82, 115), between(0.5, 0.8)];
    const problem = {
      ...heat(1),
      ...geometricBrownian({ drift: 0, volatility: 0.2 }),
      x0: [100],
      jumps: {
        rate: between(1, 3),
        compensated: true,
        to: (t, x) => [x[0] * (x[0] > from && x[0] < from + 4 ? factor : 0.97)],
      },
      g: (x) => x[0],
    };
    return { problem, truth: 100, target: 0.01, solvable: true };
  },

  /** A digital far out in a tail, at the end, on a date or on a wall. */
  tail(draws) {
    const [depth, d, date] = [draws.between(3.5, 6.5), draws.oneOf([3, 5, 10, 20]), draws.between(0.2, 0.8)];
    const along = directionOf(draws, d);
    const [changes, times] = draws.oneOf([
      [{ g: (x) => +(dot(along, x) > depth) }, 1],
      [{ g: (x) => +(Math.abs(dot(along, x)) > depth) }, 2],
      [{ events: { dates: [date], pays: (t, x) => +(dot(along, x) > depth * Math.sqrt(date)) } }, 1],
      [{ boundary: { upper: list(d, (i) => (i === 0 ? depth : Infinity)), value: 1 } }, 2],
    ]);
    return {
      problem: { ...heat(d), ...changes },
      truth: times * normalCdf(-depth),
      target: 0.1,
      solvable: true,
    };
  },

  /** A level that only the tail of a jump's law reaches. */
  jumpTail({ between, oneOf }) {
    const [rate, level, d] = [between(0.005, 0.05), between(4, 6), oneOf([1, 3, 8])];
    const to = (t, x, random) => x.map((entry, i) => (i === 0 ? entry + random.normal() : entry));
    let [truth, chance] = [0, Math.exp(-rate)];
    for (let n = 1; n < 20; n++) truth += (chance *= rate / n) * normalCdf(-level / Math.sqrt(n + 0.01));
    const problem = { ...heat(d), sigma: 0.1, jumps: { rate, to }, g: (x) => +(x[0] > level) };
    return { problem, truth, target: 0.2, solvable: true };
  },

  /** A thin reflecting sheet, behind which no path ever comes. */
  sheet({ between, oneOf }) {
    const [width, d] = [10 ** between(-3, -0.7), oneOf([1, 3, 5])];
    const problem = {
      ...heat(d),
      x0: list(d, (i) => (i === 0 ? -0.3 : 0)),
      boundary: { distance: (x) => Math.abs(x[0]) - width, flux: 0 },
      g: (x) => (x[0] > 0 ? 2 : 1),
    };
    return { problem, truth: 1, target: 0.02 };
  },

  /** A slanted digital under a volatility that may be anywhere from a to b. */
  uncertainDigital({ between, oneOf }) {
    const [a, b, correlation] = [between(0.15, 0.25), between(0.3, 0.5), oneOf([0, 0.5, 0.99])];
    const problem = {
      ...heat(2),
      x0: [0.1, 0],
      sigma: [
        [a, 0],
        [a * correlation, a * Math.sqrt(1 - correlation ** 2)],
      ],
      f: (t, x, u, du, d2u) =>
        0.5 * (b * b - a * a) * Math.max(0, d2u[0] + 2 * correlation * d2u[1] + d2u[3]),
      g: (x) => +(x[0] + x[1] > 0),
    };
    const truth = 1 - ((2 * a) / (a + b)) * normalCdf(-0.1 / (a * Math.sqrt(2 + 2 * correlation)));
    return { problem, truth, target: 0.015 };
  },
};

/** The problem of this number. Its kind may be named, as the `variant`. */
export function deceptiveCase(number, { variant } = {}) {
  const names = Object.keys(KINDS);
  const form = variant ?? names[number % names.length];
  const { problem, truth, target, solvable = false } = KINDS[form](drawsFrom(number));
  const tolerance = truth < Infinity ? target * truth : 1;
  return { form, problem, solvable, tolerance, seconds: 5, slack: slack * tolerance, truth: () => truth };
}

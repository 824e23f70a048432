// Control problems from papers, and some whose controls are bounded. Each is stated by its Hamiltonian.
import { make } from '../../targets.js';
import { dot, fill, list, squaredNorm, sumOver } from '../../vectors.js';
import { thrustOf } from './steering.js';

const { sin, cos, PI } = Math;
const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

/** Pendulums whose torque of at most 2 cannot lift them without a swing. x = (angle from upright, speed) for each. */
function pendulums(count) {
  const overAll = (x, term) => sumOver(count, (n) => term(x[2 * n], x[2 * n + 1], n));
  return {
    x0: list(count, () => [0.8 * PI, 0]).flat(),
    T: 4,
    mu: {
      into(t, x, out) {
        for (let i = 0; i < 2 * count; i++) out[i] = i % 2 ? 4 * sin(x[i - 1]) - 0.1 * x[i] : x[i + 1];
      },
    },
    sigma: list(2 * count, (i) => list(count, (n) => (i === 2 * n + 1 ? 0.5 : 0))),
    f: (t, x, u, du) =>
      overAll(x, (angle, speed, n) => {
        const torque = clamp(-5 * du[2 * n + 1], -2, 2);
        return torque * du[2 * n + 1] + (torque ** 2 + speed ** 2) / 10 + 2 * (1 - cos(angle));
      }),
    g: (x) => overAll(x, (angle, speed) => 4 * (1 - cos(angle)) + speed ** 2 / 2),
  };
}

const INERTIA = [2, 3, 4];
/** What each wheel's torque does to the angular velocity. */
export const WHEELS = [
  [1, 1 / 15, 1 / 10],
  [1 / 20, 1, 1 / 15],
  [1 / 10, 1 / 10, 1],
].map((axis) => axis.map((entry, i) => entry / INERTIA[i]));

/** A satellite with three momentum wheels (Nakamura-Zimmerer, Gong and Kang, 2021). x = (Euler angles, angular velocity). */
function attitude() {
  function drift(t, x, out) {
    const [roll, pitch, yaw] = x;
    const turning = sin(roll) * x[4] + cos(roll) * x[5];
    out.set([x[3] + Math.tan(pitch) * turning, cos(roll) * x[4] - sin(roll) * x[5], turning / cos(pitch)]);
    // The total momentum (1, 1, 1), turned into the body's frame.
    const [ahead, aside] = [cos(yaw) + sin(yaw), cos(yaw) - sin(yaw)];
    const below = sin(pitch) * ahead + cos(pitch);
    const momentum = [
      cos(pitch) * ahead - sin(pitch),
      cos(roll) * aside + sin(roll) * below,
      cos(roll) * below - sin(roll) * aside,
    ];
    for (let i = 0; i < 3; i++) {
      const [j, k] = [(i + 1) % 3, (i + 2) % 3];
      out[3 + i] = (momentum[j] * x[3 + k] - momentum[k] * x[3 + j]) / INERTIA[i];
    }
  }
  return {
    x0: [0.5, -0.5, 0.5, 0.3, -0.3, 0.3],
    T: 20,
    mu: { into: drift },
    sigma: 0,
    f: (t, x, u, du) =>
      sumOver(3, (n) => x[n] ** 2 / 2 + 5 * x[3 + n] ** 2 - sumOver(3, (i) => WHEELS[n][i] * du[3 + i]) ** 2),
    g: (x) => squaredNorm(x) / 2,
  };
}

/** Burgers' equation with a reaction, by Chebyshev collocation on ten inner nodes, from the same paper. One node is forced. */
function forcedBurgers() {
  const n = 11;
  const nodes = list(n + 1, (j) => cos((PI * j) / n));
  const signs = list(n + 1, (j) => (-1) ** j * (j === 0 || j === n ? 2 : 1));
  const off = (i, j) => (i === j ? 0 : signs[i] / (signs[j] * (nodes[i] - nodes[j])));
  const slope = (i, j) => (i === j ? -sumOver(n + 1, (k) => off(i, k)) : off(i, j));
  const [first, second] = [slope, (i, j) => sumOver(n + 1, (k) => slope(i, k) * slope(k, j))].map((entry) =>
    list(n - 1, (i) => list(n - 1, (j) => entry(i + 1, j + 1))),
  );
  // Clenshaw and Curtis's.
  const weights = list(
    n - 1,
    (j) => (2 - 4 * sumOver(5, (k) => cos((2 * PI * (k + 1) * (j + 1)) / n) / (4 * (k + 1) ** 2 - 1))) / n,
  );
  const energy = (x) => sumOver(n - 1, (i) => weights[i] * x[i] ** 2) / 2;
  return {
    x0: [
      -1.88049516, -0.1726671, 0.59657619, -0.88605087, 0.70501961, 0.36345127, -1.90407247, 0.23541635,
      -0.96299021, -0.33959521,
    ],
    T: 8,
    mu: {
      into(t, x, out) {
        for (let i = 0; i < n - 1; i++)
          out[i] = x[i] * (dot(first[i], x) + 1.5 * Math.exp(-x[i] / 10)) + dot(second[i], x) / 5;
      },
    },
    sigma: 0,
    f: (t, x, u, du) => energy(x) - 5 * du[6] ** 2,
    g: energy,
  };
}

/** A quadcopter with no noise and a very steep final cost (Onken and others, 2022). */
const flight = {
  x0: [...fill(3, -1.5), ...fill(9, 0)],
  T: 1,
  mu: {
    into(t, x, out) {
      for (let i = 0; i < 12; i++) out[i] = i < 6 ? x[6 + i] : i === 8 ? -9.81 : 0;
    },
  },
  sigma: 0,
  f(t, x, u, du) {
    const thrust = thrustOf(x);
    return 2 - (sumOver(3, (i) => thrust[i] * du[6 + i]) ** 2 + sumOver(3, (i) => du[9 + i] ** 2)) / 4;
  },
  g: (x) => 2500 * sumOver(12, (i) => (x[i] - (i < 3 ? 2 : 0)) ** 2),
};

/** Ten double wells, of which three are stiff (Domingo-Enrich and others, 2024). */
const stiffWells = {
  x0: fill(10, 0),
  T: 1,
  mu: {
    into(t, x, out) {
      for (let i = 0; i < 10; i++) out[i] = (i < 3 ? 20 : 4) * x[i] * (1 - x[i] ** 2);
    },
  },
  sigma: 1,
  f: (t, x, u, du) => -squaredNorm(du) / 2,
  g: (x) => sumOver(10, (i) => (i < 3 ? 3 : 1) * (x[i] ** 2 - 1) ** 2),
};

/** Merton's problem of consumption, where each of five stocks may hold 0 to 0.3 of the wealth. x = (log wealth). */
function limitedPortfolio() {
  const excess = [-0.01, 0.02, 0.04, 0.06, 0.08];
  const [own, shared] = [0.04, 0.012];
  /** The largest excess return less `aversion` times half the variance, by coordinate ascent. */
  function bestReturn(aversion) {
    const holdings = fill(5, 0);
    let held = 0;
    for (let n = 0; n < 200; n++) {
      const i = n % 5;
      held -= holdings[i];
      held += holdings[i] = clamp((excess[i] / aversion - shared * held) / own, 0, 0.3);
    }
    return (
      dot(excess, holdings) - (aversion * ((own - shared) * squaredNorm(holdings) + shared * held ** 2)) / 2
    );
  }
  return {
    x0: [0],
    T: 10,
    mu: 0.02,
    sigma: 0,
    f(t, x, u, du, d2u) {
      const slope = Math.max(du[0], 1e-9);
      const consuming = -1.5 * (slope * Math.exp(-x[0])) ** (2 / 3);
      return consuming + slope * bestReturn(Math.max(1 - d2u[0] / slope, 1e-3)) - 0.05 * u;
    },
    g: (x) => -Math.exp(-2 * x[0]) / 2,
  };
}

/** The least mean time to leave a ball at unit speed. */
const escape = {
  x0: [0.3, 0, 0],
  T: Infinity,
  mu: 0,
  sigma: 0.5,
  boundary: { distance: (x) => 1 - Math.sqrt(squaredNorm(x)), value: 0 },
  f: (t, x, u, du) => 1 - Math.sqrt(squaredNorm(du)),
  g: () => 0,
};

/** Saving, with a risky holding and no borrowing. x = (income, wealth). */
const household = {
  x0: [1, 1],
  T: Infinity,
  mu: (t, x) => [0.1 * (1 - x[0]), 0],
  sigma: [0.07, 0],
  f(t, x, u, du, d2u) {
    const [wealth, slope, curvature] = [Math.max(x[1], 0), Math.max(du[1], 1e-4), d2u[3]];
    const income = Math.max(x[0], 0.05) + 0.03 * wealth;
    const spending = Math.min(slope ** -0.5, wealth > 0 ? Infinity : income);
    const risky = curvature < 0 ? Math.min(-slope / curvature, wealth) : wealth;
    const saving = income + risky / 100 - spending;
    return -1 / spending + saving * du[1] + (risky ** 2 * curvature) / 200 - 0.05 * u;
  },
  g: (x) => -20 / (1 + 0.04 * Math.max(x[1], 0)),
};

/** From Laurière and Yang (2026). */
const unevenBowl = {
  x0: fill(5, 0),
  T: 1,
  mu: 0,
  sigma: Math.SQRT2,
  f: (t, x, u, du) => -squaredNorm(du),
  g: (x) => (1 + sumOver(5, (i) => [1, 0.16, 4, 4, 4][i] * x[i] ** 2)) / 2,
};

export function publishedCases() {
  const known = (form, problem, truth, target, slack = 0) =>
    make(form, problem, truth, target, { seconds: 30, slack });
  return {
    weakPendulum: known('a pendulum with a weak motor', pendulums(1), 10.922, 3e-3, 2e-3),
    weakPendulums: known('two of them', pendulums(2), 21.844, 2e-2, 4e-3),
    attitude: known('a satellite with wheels, and no noise', attitude(), 3.595784, 1e-3),
    forcedBurgers: known("Burgers' equation on ten nodes", forcedBurgers(), 0.2437058, 1e-3),
    flight: known('a quadcopter with a steep final cost', flight, 2174.175, 1e-3),
    stiffWells: known('ten wells, three of them stiff', stiffWells, 2.087426, 5e-3),
    limitedPortfolio: known(
      'consumption, with limits on five stocks',
      limitedPortfolio(),
      -306.372,
      1e-3,
      5e-4,
    ),
    escape: known('the quickest way out of a ball', escape, 0.469585, 5e-3),
    household: known('saving, with no borrowing', household, -19.4667, 1e-3, 5e-5),
    unevenBowl: known('a quadratic cost, d = 5', unevenBowl, 4.483959, 2e-4),
  };
}

// Textbook control problems, dX = (b + G·a) dt + ε G dW, at a cost of q(X) + price·|a|²/2 and g(X_T). Noise and control share the
// channels G, so the Cole–Hopf transform makes the equation linear. The true values are by importance sampling of that.
import { make } from '../../targets.js';
import { dot, fill, list, squaredNorm, sumOver } from '../../vectors.js';

const { sin, cos, PI } = Math;
const GRAVITY = 9.8;

const squaresOf = (x, from, to) => sumOver(to - from, (i) => x[from + i] ** 2);
const gaussian = (dx, dy, radius) => Math.exp(-(dx * dx + dy * dy) / (2 * radius * radius));

/** The HJB equation of a system. `channels` writes G by rows, and without it G is the identity. */
export function hjbOf({ x0, T, noise, price, drift, controls, channels, running, g }) {
  const d = x0.length;
  const G = new Float64Array(d * (controls ?? 0));
  const steered = (x, du) => {
    if (!channels) return squaredNorm(du);
    channels(x, G);
    return sumOver(controls, (j) => sumOver(d, (i) => G[i * controls + j] * du[i]) ** 2);
  };
  const scaledChannels = (t, x, out) => {
    channels(x, G);
    for (let k = 0; k < G.length; k++) out[k] = noise * G[k];
  };
  return {
    x0,
    T,
    mu: drift ? { into: (t, x, out) => drift(x, out) } : 0,
    sigma: channels ? { columns: controls, into: scaledChannels } : noise,
    f: (t, x, u, du) => running(x) - steered(x, du) / (2 * price),
    g,
  };
}

function addProduct(matrix, vector, out) {
  for (let i = 0, k = 0; i < out.length; i++)
    for (let j = 0; j < vector.length; j++) out[i] += matrix[k++] * vector[j];
}

/** The same system as `controlProblem` takes it. */
export function definitionOf(system) {
  const { x0, T, price, drift, channels, running, g, controls = x0.length } = system;
  const G = new Float64Array(x0.length * controls);
  function into(t, x, out, a) {
    if (drift) drift(x, out);
    else out.fill(0);
    channels?.(x, G);
    if (channels) addProduct(G, a, out);
    else for (let i = 0; i < x.length; i++) out[i] += a[i];
  }
  const cost = (t, x, a) => running(x) + (price * squaredNorm(a)) / 2;
  return {
    x0,
    T,
    controls: { lower: fill(controls, -Infinity) },
    mu: { into },
    sigma: hjbOf(system).sigma,
    cost,
    g,
  };
}

/** x = (east, north, heading). */
const unicycle = {
  x0: [-2, 0.3, 0],
  T: 2,
  noise: 0.4,
  price: 1,
  controls: 2,
  channels: (x, G) => G.set([cos(x[2]), 0, sin(x[2]), 0, 0, 1]),
  running: (x) => 6 * gaussian(x[0] + 0.8, x[1], 0.35),
  g: (x) => 3 * ((x[0] - 0.5) ** 2 + x[1] ** 2),
};

/** The straight way is a local optimum, and a reward far off it the global one. */
const detour = {
  x0: [0, 0, 0],
  T: 2,
  noise: 0.2,
  price: 1,
  running: (x) => -12 * gaussian(x[0] - 1, x[1] - 1.8, 0.3),
  g: (x) => (x[0] - 2) ** 2 + squaresOf(x, 1, 3),
};

/** Lorenz's system, in tenths of its usual units. */
const lorenz = {
  x0: [-0.85, -0.85, 2.7],
  T: 1,
  noise: 0.7,
  price: 1,
  drift(x, out) {
    out[0] = 10 * (x[1] - x[0]);
    out[1] = 28 * x[0] - x[1] - 10 * x[0] * x[2];
    out[2] = 10 * x[0] * x[1] - (8 * x[2]) / 3;
  },
  running: (x) => 2 * (x[0] - 0.85) ** 2,
  g: () => 0,
};

/** x = (place, angle from upright, and their speeds). */
function cartPole(angle, T) {
  const poleMass = 0.3;
  const mobility = (x) => 1 / (1 + poleMass * sin(x[1]) ** 2);
  return {
    x0: [0, angle, 0, 0],
    T,
    noise: 1,
    price: 0.2,
    controls: 1,
    drift(x, out) {
      const acceleration = mobility(x) * poleMass * sin(x[1]) * (x[3] ** 2 - GRAVITY * cos(x[1]));
      out[0] = x[2];
      out[1] = x[3];
      out[2] = acceleration;
      out[3] = GRAVITY * sin(x[1]) - acceleration * cos(x[1]);
    },
    channels(x, G) {
      G[2] = mobility(x);
      G[3] = -G[2] * cos(x[1]);
    },
    running: (x) => x[0] ** 2 / 2 + 4 * (1 - cos(x[1])) + squaresOf(x, 2, 4) / 20,
    g: (x) => x[0] ** 2 + 10 * (1 - cos(x[1])) + squaresOf(x, 2, 4) / 2,
  };
}

/** The entries 00, 01 and 11 of the inverse of a two-link arm's mass matrix. */
function inverseMass(elbow) {
  const [shoulder, shared, forearm] = [2 + cos(elbow), (1 + cos(elbow)) / 2, 0.5];
  const determinant = shoulder * forearm - shared * shared;
  return [forearm / determinant, -shared / determinant, shoulder / determinant];
}

/** x = (shoulder, elbow, and their speeds). */
const arm = {
  x0: [-1.2, 0.8, 0, 0],
  T: 1.5,
  noise: 0.7,
  price: 0.2,
  controls: 2,
  drift(x, out) {
    const [coriolis, weight] = [sin(x[1]) / 2, cos(x[0] + x[1])];
    const first = coriolis * x[3] * (2 * x[2] + x[3]) - 3 * cos(x[0]) - weight - 0.2 * x[2];
    const second = -coriolis * x[2] ** 2 - weight - 0.2 * x[3];
    const [a, b, c] = inverseMass(x[1]);
    out.set([x[2], x[3], a * first + b * second, b * first + c * second]);
  },
  channels(x, G) {
    const [a, b, c] = inverseMass(x[1]);
    G.set([a, b, b, c], 4);
  },
  running: (x) => squaresOf(x, 2, 4) / 20,
  g: (x) =>
    5 * ((cos(x[0]) + cos(x[0] + x[1]) - 0.8) ** 2 + (sin(x[0]) + sin(x[0] + x[1]) - 1.2) ** 2) +
    0.3 * squaresOf(x, 2, 4),
};

/** In a plane: x = (across, up, tilt, and their speeds). */
const drone = {
  x0: [-2, 0, 0, 0, 0, 0],
  T: 2,
  noise: 0.6,
  price: 0.3,
  controls: 2,
  drift: (x, out) => out.set([x[3], x[4], x[5], -GRAVITY * sin(x[2]), GRAVITY * (cos(x[2]) - 1), 0]),
  channels: (x, G) => G.set([-sin(x[2]), 0, cos(x[2]), 0, 0, 2], 6),
  running: (x) => 8 * gaussian(x[0] + 0.8, x[1] + 0.15, 0.35) + x[2] ** 2 / 2,
  g: (x) => 3 * ((x[0] - 0.5) ** 2 + x[1] ** 2) + squaresOf(x, 2, 6) / 2,
};

const INERTIA = [2, 3, 4];

/** x = (modified Rodrigues parameters, angular velocity). */
const satellite = {
  x0: [0.9, -0.6, 1, 0.5, -0.6, 0.4],
  T: 4,
  noise: 0.4,
  price: 0.5,
  controls: 3,
  drift(x, out) {
    const [radius, along] = [squaresOf(x, 0, 3), sumOver(3, (i) => x[i] * x[3 + i])];
    for (let i = 0; i < 3; i++) {
      const [j, k] = [(i + 1) % 3, (i + 2) % 3];
      out[i] = ((1 - radius) * x[3 + i]) / 4 + (x[j] * x[3 + k] - x[k] * x[3 + j] + along * x[i]) / 2;
      out[3 + i] = ((INERTIA[j] - INERTIA[k]) * x[3 + j] * x[3 + k]) / INERTIA[i];
    }
  },
  channels: (x, G) => INERTIA.forEach((moment, i) => (G[9 + 4 * i] = 1 / moment)),
  running: (x) => 2 * squaresOf(x, 0, 3) + squaresOf(x, 3, 6) / 2,
  g: squaredNorm,
};

/** The direction of a quadcopter's thrust, from its yaw, pitch and roll in x[3] to x[5]. */
export function thrustOf(x) {
  const [tilt, roll] = [sin(x[4]) * cos(x[5]), sin(x[5])];
  return [sin(x[3]) * roll + cos(x[3]) * tilt, sin(x[3]) * tilt - cos(x[3]) * roll, cos(x[4]) * cos(x[5])];
}

/** x = (place, angles, and their speeds). */
const quadcopter = {
  x0: [...fill(3, -1.5), ...fill(9, 0)],
  T: 2,
  noise: 0.4,
  price: 0.3,
  controls: 4,
  drift(x, out) {
    for (let i = 0; i < 6; i++) out[i] = x[6 + i];
    thrustOf(x).forEach((entry, i) => (out[6 + i] = GRAVITY * (entry - (i === 2 ? 1 : 0))));
    out.fill(0, 9);
  },
  channels(x, G) {
    thrustOf(x).forEach((entry, i) => {
      G[4 * (6 + i)] = entry;
      G[4 * (9 + i) + 1 + i] = 1;
    });
  },
  running: (x) => 0.3 * squaresOf(x, 3, 6),
  g: (x) => 3 * sumOver(3, (i) => (x[i] - 1) ** 2) + squaresOf(x, 3, 12) / 2,
};

/** Agents on a circle cross to its far side, and keep clear of each other. */
function agents(count) {
  const onCircle = (radius, turn) =>
    list(count, (n) => [cos, sin].map((part) => radius * part((2 * PI * n) / count + turn))).flat();
  const goals = onCircle(-1.5, 0.5);
  const nearness = (x, m, n) => gaussian(x[2 * m] - x[2 * n], x[2 * m + 1] - x[2 * n + 1], 0.35);
  return {
    x0: onCircle(1.5, 0),
    T: 1,
    noise: 0.4,
    price: 1,
    running: (x) => 5 * sumOver(count, (m) => sumOver(m, (n) => nearness(x, m, n))),
    g: (x) => 2 * sumOver(2 * count, (i) => (x[i] - goals[i]) ** 2),
  };
}

/** Every coordinate meets every other, through dense matrices with no pattern. */
function tangle(d) {
  const entry = (k, i, j) => sin(12.9 * k + 7.3 * i * (i + k) + 3.7 * j * (j + 2 * i + 1));
  const [inner, outer, waves] = [2, 1.5, 2].map((size, k) =>
    list(d, (i) => list(d, (j) => (size * entry(k + 1, i, j)) / Math.sqrt(d))),
  );
  const hidden = new Float64Array(d);
  return {
    x0: list(d, (i) => entry(4, i, 0)),
    T: 1.5,
    noise: 0.6,
    price: 1,
    drift(x, out) {
      inner.forEach((row, i) => (hidden[i] = Math.tanh(dot(row, x))));
      outer.forEach((row, i) => (out[i] = dot(row, hidden) - 0.3 * x[i]));
    },
    running: (x) => d - sumOver(d, (i) => cos(dot(waves[i], x) + i)),
    g: (x) => sumOver(d, (i) => Math.sqrt(1 + dot(inner[i], x) ** 2)) - d,
  };
}

/** `problemOf` states a system as a problem. */
export function steeringCases(problemOf = hjbOf) {
  const steer = (form, system, truth, slack, target, seconds = 30) =>
    make(form, problemOf(system), truth, target, { seconds, slack });
  return {
    unicycle: steer('a unicycle, round an obstacle', unicycle, 3.819, 2e-3, 1e-3),
    detour: steer('a reward far off the straight way', detour, -10.868, 1e-3, 1e-3),
    lorenz: steer("Lorenz's system, to its other wing", lorenz, 4.142, 6e-3, 2e-2),
    balance: steer('a cart balances its pole', cartPole(0.6, 2), 7.4715, 1.5e-3, 1e-3),
    swingUp: steer('it swings the pole up', cartPole(PI - 0.5, 2.5), 21.251, 8e-3, 3e-3),
    arm: steer('an arm of two links', arm, 3.4373, 1e-3, 1e-3),
    drone: steer('a drone in a plane, round an obstacle', drone, 2.7994, 5e-4, 1e-3),
    satellite: steer('a tumbling satellite', satellite, 15.4025, 3e-4, 1e-4),
    agents3: steer('three agents cross a circle', agents(3), 11.3438, 5e-4, 2e-4),
    tangle8: steer('dense dynamics, d = 8', tangle(8), 10.26, 4e-3, 1e-3),
    quadcopter: steer('a quadcopter', quadcopter, 3.5222, 5e-4, 1e-3),
    tangle16: steer('dense dynamics, d = 16', tangle(16), 19.968, 8e-3, 2e-3),
    agents8: steer('eight agents', agents(8), 37.5, 0.3, 1e-2, 120),
  };
}

// Problems with no end, in more dimensions than a grid can take.
import { make } from '../../targets.js';
import { fill, sumOver } from '../../vectors.js';

/** Parallel queues under drift control (Ata, Harrison and Si, 2024). `hamiltonian` is that of one, in its slope. */
const queues = (d, hamiltonian) => ({
  x0: fill(d, 0),
  T: Infinity,
  mu: -1,
  sigma: 1,
  boundary: { lower: 0, flux: 0 },
  f: (t, x, u, du) => sumOver(d, (i) => 2 * x[i] + hamiltonian(du[i])) - 0.1 * u,
  g: () => 0,
});

/** A speed of 1 + a costs a². Or a speed of up to 10 costs itself. */
const quadratic = (slope) => -(slope * slope) / 4;
const linear = (slope) => slope - 10 * Math.max(slope - 1, 0);

/** Each term of Müller's potential is height·exp(a·p² + b·p·q + c·q²), at the offset (p, q) from its centre. */
const MUELLER = [
  { height: -200, a: -1, b: 0, c: -10, centre: [1, 0] },
  { height: -100, a: -1, b: 0, c: -10, centre: [0, 0.5] },
  { height: -170, a: -6.5, b: 11, c: -6.5, centre: [-0.5, 1.5] },
  { height: 15, a: 0.7, b: 0.6, c: 0.7, centre: [-1, 1] },
];

const disc = (east, north, value) => ({
  distance: (x) => Math.hypot(x[0] - east, x[1] - north) - 0.1,
  value,
});

/** The committor between its two deep wells, beside eight stiff coordinates. */
const committor = {
  x0: [-0.82, 0.62, ...fill(8, 0)],
  T: Infinity,
  mu: {
    into(t, x, out) {
      for (let i = 0; i < x.length; i++) out[i] = i < 2 ? 0 : -400 * x[i];
      for (const { height, a, b, c, centre } of MUELLER) {
        const [p, q] = [x[0] - centre[0], x[1] - centre[1]];
        const term = height * Math.exp(p * (a * p + b * q) + c * q * q);
        out[0] -= term * (2 * a * p + b * q);
        out[1] -= term * (2 * c * q + b * p);
      }
    },
  },
  sigma: Math.sqrt(20),
  boundary: [disc(-0.558, 1.441, 0), disc(0.623, 0.028, 1)],
  f: () => 0,
  g: () => 0.5,
};

/** The last two coordinates of these are idle. */
const reaction = {
  x0: [0.4, 0, 0],
  T: Infinity,
  mu: 0,
  sigma: [0.6, 0.5, 0.5],
  boundary: { lower: [-1, -Infinity, -Infinity], upper: [1, Infinity, Infinity], value: 0 },
  f: (t, x, u) => u - u ** 3,
  g: () => 1,
};

const ruin = {
  x0: [2, 0, 0],
  T: Infinity,
  mu: [1.6, 0, 0],
  sigma: [0.7, 0.5, 0.5],
  jumps: { rate: 1, to: (t, x, random) => [x[0] + Math.log(random.uniform()), x[1], x[2]] },
  boundary: { lower: [0, -Infinity, -Infinity], value: 1 },
  f: () => 0,
  g: () => 0,
};

export function stationaryCases() {
  const known = (form, problem, truth, slack, target, seconds = 30) =>
    make(form, problem, truth, target, { seconds, slack });
  return {
    queues10: known('ten queues, with a quadratic cost of speed', queues(10, quadratic), 78.6305, 5e-5, 5e-3),
    queues3: known('three, with a linear one', queues(3, linear), 41.9895, 5e-5, 1e-2),
    queues30: known('thirty of those', queues(30, linear), 419.895, 5e-4, 3e-2, 120),
    mueller: known("a committor of Müller's potential, d = 10", committor, 0.33608, 5e-6, 3e-2),
    idleReaction: known('Allen–Cahn between walls, with idle coordinates', reaction, 0.72256, 5e-6, 3e-3),
    idleRuin: known('the chance of ruin, with idle coordinates', ruin, 0.35016, 5e-6, 1e-2),
  };
}

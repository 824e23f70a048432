// Control problems in 3 to 12 dimensions, with random dynamics, obstacles and costs. Noise and control share their channels, which
// read only coordinates that have no noise, so `path-integral.js` gives the truth.
import { hjbOf } from '../cases/ordinary/steering.js';
import { dot, fill, list, sumOver } from '../vectors.js';
import { drawsFrom } from './parts.js';
import { pathIntegral } from './path-integral.js';

/** Keeps these draws apart from those of the other generators. */
const STREAM = 4e6;
const TARGET = 3e-3;

const vectorOf = (draws, count, size) => list(count, () => draws.between(-size, size));
const matrixOf = (draws, rows, columns, size) =>
  list(rows, () => Float64Array.from(vectorOf(draws, columns, size / Math.sqrt(columns))));

/** Writes outer·wave(inner·x + phases), from the first `count` coordinates. */
function couplingOf(draws, count, strength) {
  const wave = draws.oneOf([Math.sin, Math.tanh]);
  const [inner, outer] = [2, strength].map((size) => matrixOf(draws, count, count, size));
  const [phases, hidden] = [vectorOf(draws, count, 1), new Float64Array(count)];
  return (x, out, first) => {
    for (let i = 0; i < count; i++) hidden[i] = wave(dot(inner[i], x) + phases[i]);
    for (let i = 0; i < count; i++) out[first + i] = dot(outer[i], hidden);
  };
}

/** Each gives a system's start and dynamics, and the `places`: the coordinates that have goals and obstacles. */
const DYNAMICS = {
  /** A recurrent network, with a control on each coordinate or on fewer mixtures of them. */
  network(draws) {
    const d = draws.oneOf([3, 4, 5, 6, 8, 10, 12]);
    const [couple, damping] = [couplingOf(draws, d, draws.between(1, 4)), draws.between(-0.3, 1)];
    const controls = draws.oneOf([d, Math.ceil(d / 2)]);
    const G = matrixOf(draws, d, controls, 2).flatMap((row) => [...row]);
    return {
      x0: vectorOf(draws, d, 1.5),
      places: list(d, (i) => i),
      drift(x, out) {
        couple(x, out, 0);
        for (let i = 0; i < d; i++) out[i] -= damping * x[i];
      },
      ...(controls < d && { controls, channels: (x, out) => out.set(G) }),
    };
  },
  /** Masses under coupled forces, which may be unstable. One may lack a motor, and a motor's leverage varies with the pose. */
  mechanism(draws) {
    const n = draws.oneOf([2, 2, 3, 4, 5, 6]);
    const [couple, friction] = [couplingOf(draws, n, draws.between(2, 7)), draws.between(0, 0.5)];
    const controls = draws.oneOf([n, n, n - 1]);
    const [leverage, springs] = [draws.between(0, 0.5), list(n, () => draws.between(-1, 3))];
    return {
      x0: [...vectorOf(draws, n, 1.5), ...fill(n, 0)],
      places: list(n, (i) => i),
      controls,
      drift(x, out) {
        couple(x, out, n);
        for (let i = 0; i < n; i++) {
          out[i] = x[n + i];
          out[n + i] -= springs[i] * Math.sin(x[i]) + friction * x[n + i];
        }
      },
      channels(x, out) {
        for (let j = 0; j < controls; j++) {
          out[(n + j) * controls + j] = 1;
          out[(n + ((j + 1) % n)) * controls + j] = leverage * Math.cos(x[j]);
        }
      },
    };
  },
  /** Cars in a wind, each with a place, a heading and perhaps a speed of its own. */
  vehicles(draws) {
    const [count, size] = [draws.oneOf([1, 1, 2, 3]), draws.oneOf([3, 4])];
    const [wind, cruise, each] = [draws.between(0, 0.6), draws.between(0.8, 1.5), size - 2];
    const controls = count * each;
    return {
      x0: list(count, () => [...vectorOf(draws, 2, 1.5), draws.between(-3, 3), cruise].slice(0, size)).flat(),
      places: list(2 * count, (k) => size * (k >> 1) + (k % 2)),
      controls,
      drift(x, out) {
        for (let at = 0; at < x.length; at += size) {
          const speed = size > 3 ? x[at + 3] : cruise;
          out[at] = speed * Math.cos(x[at + 2]) + wind * Math.sin(x[at + 1]);
          out[at + 1] = speed * Math.sin(x[at + 2]);
          for (let i = 2; i < size; i++) out[at + i] = 0;
        }
      },
      channels(x, out) {
        for (let j = 0; j < controls; j++)
          out[(size * Math.floor(j / each) + 2 + (j % each)) * controls + j] = 1;
      },
    };
  },
};

/** The cost of being this far from a goal. */
const PENALTIES = {
  quadratic: (gap) => gap * gap,
  pseudoHuber: (gap) => 2 * (Math.sqrt(1 + gap * gap) - 1),
  periodic: (gap) => 2 * (1 - Math.cos(gap)),
};

/** A Gaussian bump in the plane of two places, near the straight way to their goals. */
function obstacleOf(draws, { x0, places }, goals) {
  const first = draws.oneOf(list(places.length - 1, (k) => k));
  const [part, height, radius] = [draws.between(0.3, 0.7), draws.between(2, 8), draws.between(0.25, 0.6)];
  const [i, j] = places.slice(first);
  const [a, b] = [i, j].map(
    (own, k) => x0[own] + part * (goals[first + k] - x0[own]) + draws.between(-0.3, 0.3),
  );
  return (x) => height * Math.exp(-((x[i] - a) ** 2 + (x[j] - b) ** 2) / (2 * radius * radius));
}

/** The system of this number, as `hjbOf` takes it, and the names of its parts. */
export function steeredSystem(number) {
  const draws = drawsFrom(number + STREAM);
  const [kind, penalty] = [DYNAMICS, PENALTIES].map((parts) => draws.oneOf(Object.keys(parts)));
  const dynamics = DYNAMICS[kind](draws);
  const { places, x0 } = dynamics;
  const goals = vectorOf(draws, places.length, 1.5);
  const obstacles = list(draws.oneOf([0, 1, 1, 2, 3]), () => obstacleOf(draws, dynamics, goals));
  const [onTheWay, atTheEnd] = [draws.between(0, 1), draws.between(1, 3)];
  const speeds = kind === 'mechanism' ? places.length : 0;
  const awayOf = (x) =>
    sumOver(places.length, (k) => PENALTIES[penalty](x[places[k]] - goals[k])) +
    0.1 * sumOver(speeds, (k) => x[speeds + k] ** 2);
  return {
    ...dynamics,
    form: `${kind} of ${x0.length}, ${penalty}, ${obstacles.length} obstacles`,
    T: draws.between(1, 2.5),
    noise: draws.between(0.2, 0.7),
    price: draws.oneOf([0.2, 0.5, 1]),
    running: (x) => onTheWay * awayOf(x) + sumOver(obstacles.length, (k) => obstacles[k](x)),
    g: (x) => atTheEnd * awayOf(x),
  };
}

export function steeredCase(number) {
  const system = steeredSystem(number);
  let truth;
  const known = () => (truth ??= pathIntegral(system, number));
  return {
    form: system.form,
    problem: hjbOf(system),
    seconds: 30,
    truth: () => known().value,
    get slack() {
      return known().slack;
    },
    relativeTolerance: TARGET,
  };
}

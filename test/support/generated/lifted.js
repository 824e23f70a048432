// Generated problems, lifted to between 3 and 20 dimensions in ways that keep their value. The small grid then gives the truth,
// and the solver can use no grid of its own.
import { dot, list } from '../vectors.js';
import { read } from './grid.js';
import { generatedCase } from './index.js';
import { drawsFrom } from './parts.js';

const DIMENSIONS = [3, 3, 4, 5, 6, 8, 12, 20];
/** Keeps a lift's draws apart from those of its problem, and each further try at a problem from the last. */
const STREAM = { lift: 2e6, retry: 3e6 };

const entryOf = (value, i) => (typeof value === 'number' ? value : value[i]);
const atTime = (value, t) => (typeof value === 'function' ? value(t) : value);

/** Entry (i, j) of a volatility in any of its forms. */
function volatilityEntry(sigma, i, j) {
  const row = entryOf(sigma, i);
  return typeof row === 'number' ? (i === j ? row : 0) : row[j];
}

/** The highest derivative that a problem's drivers read. */
const orderOf = (form) =>
  /uncertain/.test(form) ? 2 : /costly|rewarding|ambiguous|burgers/.test(form) ? 1 : 0;

/** The columns of a random orthogonal matrix, by Gram–Schmidt. */
function rotation(draws, d) {
  const columns = [];
  while (columns.length < d) {
    const column = Float64Array.from(list(d, () => draws.between(-1, 1)));
    for (const other of columns) {
      const overlap = dot(column, other);
      other.forEach((entry, i) => (column[i] -= overlap * entry));
    }
    const length = Math.hypot(...column);
    if (length > 0.1) columns.push(column.map((entry) => entry / length));
  }
  return columns;
}

/**
 * The change of variables x = Q·(y + a·sin w, w). y are the problem's own k coordinates, and w are idle Ornstein–Uhlenbeck
 * processes. Each yᵢ is bent by a wᵢ of its own, so the ∇yᵢ stay orthogonal, and ∂u/∂yᵢ is the derivative along column i of Q.
 */
function chartOf(draws, k, d, { rotated, bent }) {
  const columns = rotated ? rotation(draws, d) : null;
  const bends = list(k, (i) => (bent && k + i < d ? draws.between(0.2, 0.5) : 0));
  const along = columns ? (vector, i) => dot(columns[i], vector) : (vector, i) => vector[i];
  return {
    columns,
    bends,
    along,
    idle: list(d - k, () => ({
      start: draws.between(-0.5, 0.5),
      speed: draws.oneOf([0, 0.5, 2]),
      noise: draws.between(0.3, 0.8),
    })),
    ownOf(x) {
      const y = new Array(k);
      for (let i = 0; i < k; i++) y[i] = along(x, i) - (bends[i] && bends[i] * Math.sin(along(x, k + i)));
      return y;
    },
    /** Adds `size` times column j of Q to the entries of `out` that lie `stride` apart. */
    add(out, j, size, offset = 0, stride = 1) {
      if (!columns) out[offset + j * stride] += size;
      else if (size !== 0) for (let i = 0; i < d; i++) out[offset + i * stride] += size * columns[j][i];
    },
  };
}

/** μ and σ of x, by Itô's formula. */
function dynamicsOn({ columns, bends, along, idle, ownOf, add }, { mu, sigma }, k, d, isDiagonal) {
  const drift = (t, x, out) => {
    const own = read(mu, t, ownOf(x));
    out.fill(0);
    for (let i = 0; i < k; i++) add(out, i, entryOf(own, i));
    for (let n = 0; n < d - k; n++) {
      const { speed, noise } = idle[n];
      const w = along(x, k + n);
      add(out, k + n, -speed * w);
      if (bends[n]) add(out, n, -bends[n] * (speed * w * Math.cos(w) + 0.5 * noise * noise * Math.sin(w)));
    }
  };
  const diagonal = (t, x, out) => {
    const own = read(sigma, t, ownOf(x));
    for (let i = 0; i < d; i++) out[i] = i < k ? entryOf(own, i) : idle[i - k].noise;
  };
  const dense = (t, x, out) => {
    const own = read(sigma, t, ownOf(x));
    out.fill(0);
    for (let i = 0; i < k; i++) for (let j = 0; j < k; j++) add(out, i, volatilityEntry(own, i, j), j, d);
    for (let n = 0; n < d - k; n++) {
      add(out, k + n, idle[n].noise, k + n, d);
      if (bends[n]) add(out, n, bends[n] * idle[n].noise * Math.cos(along(x, k + n)), k + n, d);
    }
  };
  const staysDiagonal = isDiagonal && !columns && !bends.some(Boolean);
  return { mu: { into: drift }, sigma: staysDiagonal ? { into: diagonal } : { columns: d, into: dense } };
}

/** A side of a box in y. It stays one while x is y, and is otherwise given by its distance. */
function wallOn({ columns, bends, along, ownOf }, { lower, upper, value, flux }, k, d) {
  const ends = lower ?? upper;
  const axis = atTime(ends, 0).findIndex(Number.isFinite);
  const padded = (t) => list(d, (i) => (i < k ? atTime(ends, t)[i] : lower ? -Infinity : Infinity));
  const depth = (x, t) => (lower ? 1 : -1) * (ownOf(x)[axis] - atTime(ends, t)[axis]);
  const moves = typeof ends === 'function';
  const steepness = (x) => Math.hypot(1, bends[axis] && bends[axis] * Math.cos(along(x, k + axis)));
  return {
    ...(columns || bends[axis]
      ? { distance: moves ? depth : (x) => depth(x, 0) }
      : { [lower ? 'lower' : 'upper']: moves ? padded : padded(0) }),
    value: value && ((t, x) => value(t, ownOf(x))),
    flux:
      flux &&
      (flux.length > 2
        ? (t, x, u) => steepness(x) * flux(t, ownOf(x), u)
        : (t, x) => steepness(x) * flux(t, ownOf(x))),
  };
}

/** One equation in the variables of a chart. */
function onChart(chart, problem, d, form) {
  const { x0, T, f, g, boundary, exercise, jumps, events } = problem;
  const { columns, bends, along, idle, ownOf, add } = chart;
  const [k, order] = [x0.length, orderOf(form)];
  const inOwn = (fn) => (typeof fn === 'function' ? (t, x, ...rest) => fn(t, ownOf(x), ...rest) : fn);
  const leaping = (leap) =>
    leap && {
      ...Object.fromEntries(Object.entries(leap).map(([key, value]) => [key, inOwn(value)])),
      ...(leap.to && {
        to(t, x, random) {
          const [y, moved] = [ownOf(x), Array.from(x)];
          leap.to(t, y, random).forEach((entry, i) => add(moved, i, entry - y[i]));
          return moved;
        },
      }),
    };
  // No generated driver reads any second derivative but the first.
  const curvature = (d2u) =>
    columns ? columns[0].reduce((total, q, i) => total + q * along(d2u.subarray(i * d), 0), 0) : d2u[0];
  const start = new Array(d).fill(0);
  x0.forEach((y, i) => add(start, i, y + (bends[i] && bends[i] * Math.sin(idle[i].start))));
  idle.forEach((own, n) => add(start, k + n, own.start));
  return {
    x0: start,
    T,
    ...dynamicsOn(chart, problem, k, d, !/correlated/.test(form)),
    f: (t, x, u, du, d2u, all) =>
      f(
        t,
        ownOf(x),
        u,
        order > 0 ? list(k, (i) => along(du, i)) : [0, 0],
        order > 1 ? [curvature(d2u), 0, 0, 0] : [0, 0, 0, 0],
        all,
      ),
    g: (x) => g(ownOf(x)),
    boundary: boundary.map((wall) => wallOn(chart, wall, k, d)),
    exercise: exercise && { dates: exercise.dates, payoff: inOwn(exercise.payoff) },
    jumps: leaping(jumps),
    events: leaping(events),
  };
}

/** Whether the mean of copies of u solves an equation of its own: f is linear in u at a constant rate, and nothing ends a path. */
const isAdditive = ({ form, problem }) =>
  !/killing|allenCahn|logistic|twoRates|burgers|paying|averse|called|robin|moving|coupled/.test(form) &&
  !problem.exercise &&
  problem.boundary.every(({ flux }) => flux);

/** The equation of U = Σ u(yₙ)/count, on independent copies yₙ of the process. */
function copiesOf({ x0, T, mu, sigma, f, g, boundary, jumps, events }, count, form) {
  const [k, order] = [x0.length, orderOf(form)];
  const d = k * count;
  const partOf = (x, n) => (k === 1 ? [x[n]] : [x[2 * n], x[2 * n + 1]]);
  const meanOf = (entry) => {
    let total = 0;
    for (let n = 0; n < count; n++) total += entry(n);
    return total / count;
  };
  const zeros = [0, 0, 0, 0];
  const rate = f(0, x0, 1, zeros, zeros) - f(0, x0, 0, zeros, zeros);
  const isDense = k > 1 && /correlated/.test(form);
  const eachCopy = (coefficient, write) => (t, x, out) => {
    for (let n = 0; n < count; n++) {
      const own = read(coefficient, t, partOf(x, n));
      for (let i = 0; i < k; i++) write(out, own, k * n, i);
    }
  };
  const writeEntry = (out, own, first, i) => (out[first + i] = entryOf(own, i));
  const writeRow = (out, own, first, i) => out.set(own[i], (first + i) * d + first);
  return {
    x0: list(d, (i) => x0[i % k]),
    T,
    mu: { into: eachCopy(mu, writeEntry) },
    sigma: isDense ? { columns: d, into: eachCopy(sigma, writeRow) } : { into: eachCopy(sigma, writeEntry) },
    f: (t, x, u, du, d2u) =>
      rate * u +
      meanOf((n) =>
        f(
          t,
          partOf(x, n),
          0,
          order > 0 ? partOf(du, n).map((entry) => count * entry) : zeros,
          order > 1 ? [count * d2u[k * n * (d + 1)], 0, 0, 0] : zeros,
        ),
      ),
    g: (x) => meanOf((n) => g(partOf(x, n))),
    boundary: boundary.flatMap(({ lower, upper, flux }) =>
      list(count, (n) => ({
        [lower ? 'lower' : 'upper']: list(d, (i) =>
          Math.floor(i / k) === n ? (lower ?? upper)[i % k] : lower ? -Infinity : Infinity,
        ),
        flux: (t, x) => flux(t, partOf(x, n)) / count,
      })),
    ),
    jumps:
      jumps &&
      list(count, (n) => ({
        compensated: jumps.compensated,
        rate: typeof jumps.rate === 'number' ? jumps.rate : (t, x) => jumps.rate(t, partOf(x, n)),
        to: (t, x, random) => Array.from(x).toSpliced(k * n, k, ...jumps.to(t, partOf(x, n), random)),
      })),
    events: events && {
      dates: events.dates,
      pays: events.pays && ((t, x) => meanOf((n) => events.pays(t, partOf(x, n)))),
      to: events.to && ((t, x) => list(count, (n) => events.to(t, partOf(x, n))).flat()),
    },
  };
}

const onNewChart = (kind) => (draws, k, d, form) => {
  const chart = chartOf(draws, k, d, kind);
  return (problem) => onChart(chart, problem, d, form);
};

/** Each takes the draws, the problem's dimension, the wanted one and the form, and returns what restates one equation. */
export const LIFTS = {
  idle: onNewChart({}),
  rotated: onNewChart({ rotated: true }),
  bent: onNewChart({ bent: true }),
  tangled: onNewChart({ rotated: true, bent: true }),
  copies: (draws, k, d, form) => (problem) => copiesOf(problem, Math.ceil(d / k), form),
};

/** The lifted problem of this number. Its `lift` and its `variant` may be named. */
export function liftedCase(number, { lift, variant } = {}) {
  const draws = drawsFrom(number + STREAM.lift);
  const [drawn, d] = [draws.oneOf(Object.keys(LIFTS)), draws.oneOf(DIMENSIONS)];
  const name = lift ?? drawn;
  for (let base = number; ; base += STREAM.retry) {
    const small = generatedCase(base, { variant });
    const { form } = small;
    // A slanted problem is a rotated one already.
    if (form.startsWith('slanted') || (name === 'copies' && !isAdditive(small))) continue;
    const restate = LIFTS[name](draws, small.problem.x0.length, d, form);
    const { problem } = generatedCase(base, { variant, restate });
    const changes = {
      problem,
      unlifted: small.problem,
      form: `${name} to ${problem.x0.length}: ${form}`,
      tolerance: 0.01,
      seconds: 10,
    };
    return Object.defineProperties(small, Object.getOwnPropertyDescriptors(changes));
  }
}

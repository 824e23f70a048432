// The truth for generated problems: explicit central differences on an even grid, which share no code with the solver.
// Walls, jumps in the data and the start all lie on nodes of the coarsest grid.

/** The coarsest cell on one axis and on two. Two finer grids halve it. */
const COARSEST = [0.1, 0.2];
/** Data are averaged over this many points on each axis of a cell, which keeps the second order across a jump. */
const CELL_POINTS = 4;

/** The term of the jumps is kept for this many steps, which is still of second order in the cell. */
const JUMP_LAG = [16, 2];

const entryOf = (value, i) => (typeof value === 'number' ? value : value[i]);

export function read(coefficient, t, x) {
  if (!coefficient.into) return typeof coefficient === 'function' ? coefficient(t, x) : coefficient;
  const out = new Float64Array(x.length);
  coefficient.into(t, x, out);
  return out;
}

/** [a₀₀, a₁₁, a₀₁]. */
function covarianceAt({ sigma }, t, x) {
  const value = read(sigma, t, x);
  if (typeof entryOf(value, 0) === 'number')
    return [entryOf(value, 0) ** 2, entryOf(value, x.length - 1) ** 2, 0];
  const product = (i, j) => value[i][0] * value[j][0] + value[i][1] * value[j][1];
  return [product(0, 0), product(1, 1), product(0, 1)];
}

class Grid {
  /** Each of `sides` has, for one axis, a lower and an upper end: `at`, and a `value` or a `flux` if it is a wall. */
  constructor(sides, h) {
    Object.assign(this, { sides, h, d: sides.length });
    this.counts = sides.map(([lower, upper]) => Math.round((upper.at - lower.at) / h) + 1);
    // One more node lies beyond each end.
    this.stride = this.counts[0] + 2;
    this.size = this.stride * (this.d > 1 ? this.counts[1] + 2 : 1);
    this.nodes = [];
    for (let j = 0; j < (this.counts[1] ?? 1); j++)
      for (let i = 0; i < this.counts[0]; i++) {
        const indices = [i, j].slice(0, this.d);
        const x = Float64Array.from(indices, (k, axis) => Number((sides[axis][0].at + k * h).toFixed(9)));
        this.nodes.push({ p: i + 1 + (this.d > 1 ? (j + 1) * this.stride : 0), x, indices });
      }
    this.ends = sides.flatMap((pair, axis) =>
      pair.map((side, upper) => ({
        ...side,
        inward: (axis ? this.stride : 1) * (upper ? -1 : 1),
        nodes: this.nodes.filter(({ indices }) => indices[axis] === upper * (this.counts[axis] - 1)),
      })),
    );
  }

  cellMean(x, value) {
    const count = CELL_POINTS ** this.d;
    let total = 0;
    for (let n = 0; n < count; n++) {
      // The second axis is shifted a little, so that a jump along a diagonal splits the points evenly.
      const offset = (axis) =>
        ((Math.floor(n / CELL_POINTS ** axis) % CELL_POINTS) + 0.5) / CELL_POINTS - 0.5;
      const skew = (axis) => (axis ? (n % 2 ? 1e-6 : -1e-6) : 0);
      total += value(x.map((entry, axis) => entry + this.h * (offset(axis) + skew(axis))));
    }
    return total / count;
  }

  /** Sets the nodes beyond the ends. */
  extend(u, t) {
    for (const { nodes, inward, flux } of this.ends) {
      for (const { p, x } of nodes)
        u[p - inward] = flux ? u[p + inward] + 2 * this.h * flux(t, x, u[p]) : 2 * u[p] - u[p + inward];
      if (Math.abs(inward) === 1) continue;
      // The cross derivative reads the corners.
      for (const [p, aside] of [
        [nodes[0].p, -1],
        [nodes.at(-1).p, 1],
      ])
        u[p + aside - inward] = u[p - inward] + u[p + aside] - u[p];
    }
  }

  /** u where a jump or an event lands, which may be beyond a wall. */
  landing(u, t, x) {
    const inside = x.slice();
    let paid = 0;
    for (let axis = 0; axis < this.d; axis++)
      for (const [upper, { at, value, flux }] of this.sides[axis].entries()) {
        const depth = (upper ? 1 : -1) * (x[axis] - at);
        if (depth < 1e-9) continue;
        if (value) return value(t, x);
        inside[axis] = at;
        paid += flux && flux.length < 3 ? depth * flux(t, inside) : 0;
      }
    return paid + this.interpolate(u, inside);
  }

  /** Linear between the nodes, and beyond the ends. */
  interpolate(u, x) {
    const places = this.sides.map(([{ at }], axis) => (x[axis] - at) / this.h);
    const [i, j] = places.map((place, axis) =>
      Math.min(Math.max(Math.floor(place + 1e-9), 0), this.counts[axis] - 2),
    );
    const along = (p) => u[p] + (places[0] - i) * (u[p + 1] - u[p]);
    if (this.d === 1) return along(i + 1);
    const p = i + 1 + (j + 1) * this.stride;
    return along(p) + (places[1] - j) * (along(p + this.stride) - along(p));
  }
}

/** The jumps' term at each node. */
function jumpTerms({ problem: { jumps }, moves }, grid, u, t) {
  const { rate, compensated, gain = (t, x, here, there) => there - here } = jumps;
  const list = moves(grid.h);
  return grid.nodes.map(({ p, x }) => {
    const slope = compensated ? (u[p + 1] - u[p - 1]) / (2 * grid.h) : 0;
    const y = x.slice();
    let total = 0;
    for (const [move, chance] of list) {
      y[0] = x[0] + move;
      total += chance * (gain(t, x, u[p], grid.landing(u, t, y)) - move * slope);
    }
    return total * (typeof rate === 'number' ? rate : rate(t, x));
  });
}

/** How to take one equation from `to` back to `from`: the steps that it needs, and one of them. */
function stepperOf({ box, grid, u }, sheets, from, to) {
  const { problem, addedVariance } = box;
  const { nodes, h, stride, d } = grid;
  const { f, exercise } = problem;
  const all = new Float64Array(sheets.length);
  const allAt = (p) => {
    for (let k = 0; k < all.length; k++) all[k] = sheets[k].u[p];
    return all;
  };
  const coefficientsAt = (t) =>
    nodes.map(({ x }) => {
      const drift = read(problem.mu, t, x);
      return Float64Array.of(entryOf(drift, 0), entryOf(drift, d - 1), ...covarianceAt(problem, t, x));
    });
  const varies = String(coefficientsAt(from)[0]) !== String(coefficientsAt(to)[0]);
  const largest = [from, to]
    .flatMap(coefficientsAt)
    .reduce((most, c) => Math.max(most, c[2] + (d - 1) * c[3]), 0.1);
  const steps =
    Math.ceil((1.3 * (largest + addedVariance) * (to - from)) / COARSEST[d - 1] ** 2) *
    Math.round((COARSEST[d - 1] / h) ** 2);
  const [du, d2u] = [new Float64Array(d), new Float64Array(d * d)];
  const next = u.slice();
  let coefficients = coefficientsAt(to);
  let jumping;
  const step = (n, dt) => {
    const t = to - (n - 0.5) * dt;
    if (varies) coefficients = coefficientsAt(t);
    grid.extend(u, t + dt / 2);
    if (problem.jumps && (n - 1) % JUMP_LAG[d - 1] === 0) jumping = jumpTerms(box, grid, u, t);
    for (let k = 0; k < nodes.length; k++) {
      const { p, x } = nodes[k];
      const c = coefficients[k];
      du[0] = (u[p + 1] - u[p - 1]) / (2 * h);
      d2u[0] = (u[p + 1] - 2 * u[p] + u[p - 1]) / (h * h);
      let rate = c[0] * du[0] + 0.5 * c[2] * d2u[0];
      if (d > 1) {
        du[1] = (u[p + stride] - u[p - stride]) / (2 * h);
        d2u[3] = (u[p + stride] - 2 * u[p] + u[p - stride]) / (h * h);
        d2u[1] = d2u[2] =
          (u[p + stride + 1] - u[p + stride - 1] - u[p - stride + 1] + u[p - stride - 1]) / (4 * h * h);
        rate += c[1] * du[1] + 0.5 * c[3] * d2u[3] + c[4] * d2u[1];
      }
      next[p] = u[p] + dt * (rate + f(t, x, u[p], du, d2u, allAt(p)) + (jumping?.[k] ?? 0));
    }
    for (const { nodes: own, value } of grid.ends)
      if (value) for (const { p, x } of own) next[p] = value(t - dt / 2, x);
    if (exercise && !exercise.dates)
      for (const { p, x } of nodes) next[p] = Math.max(next[p], exercise.payoff(t - dt / 2, x, allAt(p)));
  };
  return { steps, step, finish: () => u.set(next) };
}

function descend(sheets, from, to) {
  const steppers = sheets.map((sheet) => stepperOf(sheet, sheets, from, to));
  const steps = Math.max(...steppers.map((own) => own.steps));
  for (let n = 1; n <= steps; n++) {
    for (const { step } of steppers) step(n, (to - from) / steps);
    for (const { finish } of steppers) finish();
  }
}

/** u just before a date, from the function just after it. */
function beforeDate({ exercise, events }, t, after, allAt) {
  const [happens, stops] = [events?.dates.includes(t), exercise && (exercise.dates?.includes(t) ?? true)];
  return (x) => {
    let value = happens ? (events.pays?.(t, x) ?? 0) : 0;
    if (!(happens && events.ends?.(t, x)))
      value += happens && events.to ? after(events.to(t, x), true) : after(x, false);
    return stops ? Math.max(value, exercise.payoff(t, x, allAt(x))) : value;
  };
}

function solveOn(boxes, h) {
  const sheets = boxes.map((box) => {
    const grid = new Grid(box.sides, h);
    const u = new Float64Array(grid.size);
    for (const { p, x } of grid.nodes) u[p] = grid.cellMean(x, box.problem.g);
    return { box, grid, u };
  });
  const { T, x0 } = boxes[0].problem;
  const dates = boxes.flatMap(({ problem }) => [
    ...(problem.exercise?.dates ?? []),
    ...(problem.events?.dates ?? []),
  ]);
  const pass = (t) => {
    const later = sheets.map(({ u }) => u.slice());
    const smooth = sheets.map(({ box, grid }, k) =>
      t === T ? box.problem.g : (x) => grid.interpolate(later[k], x),
    );
    sheets.forEach(({ box, grid, u }, k) => {
      const after = (x, moved) => (moved ? grid.landing(later[k], t, x) : smooth[k](x));
      const before = beforeDate(box.problem, t, after, (x) => smooth.map((own) => own(x)));
      for (const { p, x } of grid.nodes) u[p] += grid.cellMean(x, (y) => before(y) - smooth[k](y));
    });
  };
  pass(T);
  const times = [...new Set([T, ...dates, 0])].sort((a, b) => b - a);
  times.slice(1).forEach((t, k) => {
    descend(sheets, t, times[k]);
    if (dates.includes(t)) pass(t);
  });
  return sheets[0].grid.interpolate(sheets[0].u, x0);
}

/**
 * u(0, x0) of the first of some equations, whose sides lie in the same places. It comes by Richardson's extrapolation, and how far that moves with the finest grid. `addedVariance` is the most that f adds
 * to σ².
 */
export function gridTruth(...boxes) {
  const [{ sides }] = boxes;
  const finest = sides.length === 1 ? [2, 4, 8] : [1, 2, 4];
  const [a, b, c] = finest.map((parts) => solveOn(boxes, COARSEST[sides.length - 1] / parts));
  const [coarse, fine] = [(4 * b - a) / 3, (4 * c - b) / 3];
  return { value: fine, coarse, slack: Math.abs(fine - coarse) + 1e-6 };
}

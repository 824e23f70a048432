// The truth of a control problem whose noise and control share their channels. By the Cole–Hopf transform
//
//     u = −λ·ln E exp(−cost/λ),   λ = price·noise²,
//
// on paths with no control. Those take Strang's splitting, which is of second order: flows of the drift, with a kick between any two.
// They are sampled from a mixture of feedback laws, one around each local optimum of the kicks, and weighted exactly. So a poor law
// costs variance, and only an optimum that no start finds can bias the mean. It shares no code with the solver.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { dot, list, squaredNorm, total } from '../vectors.js';
import { drawsFrom } from './parts.js';

/** The kicks on a path in the search. The mean is taken on twice and four times as many. */
const KICKS = 24;
const STARTS = 32;
/** Paths come in batches that the laws share evenly, until the standard error is this part of the value. */
const PATHS = { batch: 1200, most: 24_000 };
const PRECISION = 2e-4;
/** An optimum this many temperatures above the best has no weight, and the mixture has no more laws than this. */
const MIXTURE = { reach: 6, laws: 6 };
/** A mean that rests on fewer paths than this, in effect, is no truth. */
const LEAST_EFFECTIVE = 100;

/** The discrete problem. A step writes the next state and, after it, the cost on the way. */
function discretised({ x0, T, noise, price, drift, channels, controls = x0.length, running, g }, kicks) {
  const d = x0.length;
  const [slope, middle, G] = [d, d, d * controls].map((length) => new Float64Array(length));
  if (!channels) for (let i = 0; i < d; i++) G[i * d + i] = 1;
  /** By the midpoint rule. */
  const flow = (x, h) => {
    drift?.(x, slope);
    for (let i = 0; i < d; i++) middle[i] = x[i] + (h / 2) * slope[i];
    drift?.(middle, slope);
    for (let i = 0; i < d; i++) x[i] += h * slope[i];
    return h * running(middle);
  };
  const h = T / kicks;
  return {
    d,
    controls,
    kicks,
    x0,
    g,
    temperature: price * noise * noise,
    /** A kick w costs half this times |w|². */
    price: price / h,
    step(x, w) {
      const before = flow(x, h / 2);
      channels?.(x, G);
      for (let i = 0; i < d; i++) for (let j = 0; j < controls; j++) x[i] += G[i * controls + j] * w[j];
      return before + flow(x, h / 2);
    },
  };
}

/** Follows the kicks that `kickAt` gives. */
function follow(chain, kickAt) {
  const x = Float64Array.from(chain.x0);
  const path = { states: [], kicks: [], cost: 0 };
  for (let k = 0; k < chain.kicks; k++) {
    path.states.push(x.slice());
    path.kicks.push(kickAt(k, x));
    path.cost += chain.step(x, path.kicks[k]) + (chain.price * squaredNorm(path.kicks[k])) / 2;
  }
  path.states.push(x);
  path.cost += chain.g(x);
  return path;
}

/** The slopes of a vector function, by rows of its argument, and the Hessian of its product with `weights`. */
function differences(fn, z, weights, step = 1e-4) {
  const at = (...moves) => {
    const moved = z.slice();
    for (const [i, sign] of moves) moved[i] += sign * step;
    return fn(moved);
  };
  const [ups, downs] = [1, -1].map((sign) => list(z.length, (i) => at([i, sign])));
  const [centre, ...sides] = [at(), ...ups].map((values) => dot(weights, values));
  const hessian = new Matrix(z.length, z.length);
  for (let i = 0; i < z.length; i++)
    for (let j = 0; j <= i; j++) {
      const change =
        i === j
          ? sides[i] + dot(weights, downs[i]) - 2 * centre
          : dot(weights, at([i, 1], [j, 1])) - sides[i] - sides[j] + centre;
      hessian.set(i, j, change / step ** 2).set(j, i, change / step ** 2);
    }
  return {
    slopes: new Matrix(ups.map((up, i) => Array.from(up, (v, n) => (v - downs[i][n]) / (2 * step)))),
    hessian,
  };
}

const symmetric = (matrix) => matrix.clone().add(matrix.transpose()).div(2);

/** Riccati's recursion along a path, with Levenberg's `damping`. For each kick: its change, its gain, and the root of its Hessian. */
function lawsAlong(chain, { states, kicks }, damping) {
  const { d, controls, price } = chain;
  const end = differences((x) => [chain.g(x)], states.at(-1), [1]);
  let [slope, curvature] = [end.slopes, end.hessian];
  const laws = [];
  for (let k = chain.kicks - 1; k >= 0; k--) {
    const next = (z) => {
      const x = z.slice(0, d);
      return [chain.step(x, z.subarray(d)), ...x];
    };
    const weights = [1, ...slope.to1DArray()];
    const { slopes, hessian } = differences(next, Float64Array.of(...states[k], ...kicks[k]), weights);
    const last = d + controls - 1;
    const moves = slopes.subMatrix(0, last, 1, d);
    const q = slopes.mmul(Matrix.columnVector(weights));
    const Q = symmetric(hessian.add(moves.mmul(curvature).mmul(moves.transpose())));
    const root = new CholeskyDecomposition(
      Q.subMatrix(d, last, d, last).add(Matrix.eye(controls).mul(price * (1 + damping))),
    );
    if (!root.isPositiveDefinite()) return null;
    const cross = Q.subMatrix(0, d - 1, d, last);
    const change = root
      .solve(q.subMatrix(d, last, 0, 0).add(Matrix.columnVector([...kicks[k]]).mul(price)))
      .neg();
    const gain = root.solve(cross.transpose()).neg();
    slope = q.subMatrix(0, d - 1, 0, 0).add(cross.mmul(change));
    curvature = Q.subMatrix(0, d - 1, 0, d - 1).add(cross.mmul(gain));
    laws[k] = {
      change: change.to1DArray(),
      gain: gain.to2DArray(),
      root: root.lowerTriangularMatrix.to2DArray(),
    };
  }
  return laws;
}

const feedback = (path, laws, part) => (k, x) => {
  const [{ change, gain }, state, kick] = [laws[k], path.states[k], path.kicks[k].slice()];
  for (let j = 0; j < kick.length; j++) {
    kick[j] += part * change[j];
    for (let i = 0; i < x.length; i++) kick[j] += gain[j][i] * (x[i] - state[i]);
  }
  return kick;
};

/** Newton's method, from a path to the local optimum beside it. */
function descend(chain, path) {
  let laws = null;
  for (let [n, damping] = [0, 0]; n < 60 && Number.isFinite(path.cost); n++) {
    const found = lawsAlong(chain, path, damping);
    laws = found ?? laws;
    let better = null;
    for (let part = 1; found && !better && part > 0.05; part /= 2) {
      const tried = follow(chain, feedback(path, found, part));
      if (tried.cost < path.cost + 1e-9) better = tried;
    }
    if (better && damping < 0.1 && path.cost - better.cost < 1e-3 * chain.temperature) break;
    path = better ?? path;
    damping = better ? (damping > 0.03 ? damping / 3 : 0) : 4 * damping + 0.1;
  }
  return laws && { ...path, laws };
}

/** The same route, on twice as many kicks. The last law keeps it on its way. */
const refined = (chain, route) =>
  descend(
    chain,
    follow(chain, (k, x) => {
      const [from, to] = route.states.slice(k >> 1);
      const moved = x.map((entry, i) => entry - ((k % 2) * (to[i] - from[i])) / 2);
      return feedback(route, route.laws, 0)(k >> 1, moved).map((kick) => kick / 2);
    }),
  );

function bestRoutes(chain, normal) {
  const routes = list(STARTS, (n) => {
    const size = (n * 5) / STARTS / chain.kicks;
    const pushes = list(3, () => Float64Array.from(list(chain.controls, () => size * normal())));
    return descend(
      chain,
      follow(chain, (k) => pushes[Math.floor((3 * k) / chain.kicks)]),
    );
  }).filter((route) => Number.isFinite(route?.cost));
  routes.sort((a, b) => a.cost - b.cost);
  const apart = (a, b) => total(a.kicks.map((kick, k) => squaredNorm(kick.map((w, j) => w - b.kicks[k][j]))));
  const isNew = (route, n) =>
    routes.slice(0, n).every((other) => chain.price * apart(route, other) > chain.temperature);
  return routes
    .filter((route, n) => route.cost < routes[0].cost + MIXTURE.reach * chain.temperature && isNew(route, n))
    .slice(0, MIXTURE.laws);
}

/** Under a law, a kick is normal, with λ over its Hessian as its covariance. This draws one about its mean, in place. */
function scatter(kick, { root }, { temperature }, normal) {
  const offset = [];
  for (let j = kick.length - 1; j >= 0; j--) {
    let rest = Math.sqrt(temperature) * normal();
    for (let i = j + 1; i < kick.length; i++) rest -= root[i][j] * offset[i];
    kick[j] += offset[j] = rest / root[j][j];
  }
  return kick;
}

/** Less the constant of the density with no control. */
function logDensityOf(kick, mean, { root }, { temperature, price }) {
  let [determinant, squares] = [1, 0];
  for (let j = 0; j < kick.length; j++) {
    let whitened = 0;
    for (let i = j; i < kick.length; i++) whitened += root[i][j] * (kick[i] - mean[i]);
    determinant *= root[j][j] / Math.sqrt(price);
    squares += whitened * whitened;
  }
  return Math.log(determinant) - squares / (2 * temperature);
}

function sampleMean(chain, routes, normal) {
  const { temperature } = chain;
  const means = routes.map((route) => feedback(route, route.laws, 0));
  const weightUnder = (n) => {
    const logDensities = routes.map(() => 0);
    const { cost } = follow(chain, (k, x) => {
      const centres = means.map((mean) => mean(k, x));
      const kick = scatter(centres[n].slice(), routes[n].laws[k], chain, normal);
      routes.forEach(({ laws }, r) => (logDensities[r] += logDensityOf(kick, centres[r], laws[k], chain)));
      return kick;
    });
    const shares = logDensities.map((own) => Math.exp(own - (routes[0].cost - cost) / temperature));
    return routes.length / total(shares) || 0;
  };
  for (const weights = []; ;) {
    weights.push(...list(PATHS.batch, (n) => weightUnder(n % routes.length)));
    const effective = total(weights) ** 2 / squaredNorm(weights);
    const value = routes[0].cost - temperature * Math.log(total(weights) / weights.length);
    const error = temperature * Math.sqrt(1 / effective - 1 / weights.length);
    if (effective >= LEAST_EFFECTIVE && error < PRECISION * Math.abs(value)) return { value, error };
    if (weights.length >= PATHS.most) return { value: effective < LEAST_EFFECTIVE ? NaN : value, error };
  }
}

/** The value of a system as `hjbOf` takes it, by Richardson's extrapolation. `slack` is two standard errors and half that correction. */
export function pathIntegral(system, seed) {
  const { uniform } = drawsFrom(seed);
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  let routes = bestRoutes(discretised(system, KICKS), normal);
  const [coarse, fine] = [2, 4].map((times) => {
    const chain = discretised(system, times * KICKS);
    routes = routes.map((route) => refined(chain, route)).filter(Boolean);
    return sampleMean(chain, routes, normal);
  });
  const correction = (fine.value - coarse.value) / 3;
  return {
    value: fine.value + correction,
    slack: (2 * Math.hypot(4 * fine.error, coarse.error)) / 3 + Math.abs(correction) / 2,
  };
}

// Many dimensions, all of which matter. Each function takes the dimension, and returns a problem with a function for its truth.
import { gaussianMean, gridSolution } from '../truth.js';
import { dot, list, total } from '../vectors.js';

/** Numbers in (−1, 1) with no pattern. */
const scatter = (i, j = 0) => (Math.sin(12.9898 * i + 78.233 * j + 1) * 43758.5453) % 1;

function squares(x) {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * x[i];
  return sum;
}

/** Integrates y′ = rate(y) by Runge and Kutta's classical steps. */
function integrate(rate, start, time, steps) {
  const h = time / steps;
  let y = start;
  for (let n = 0; n < steps; n++) {
    const after = (slope, dt) => rate(y.map((entry, k) => entry + dt * slope[k]));
    const a = rate(y);
    const b = after(a, h / 2);
    const c = after(b, h / 2);
    const e = after(c, h);
    y = y.map((entry, k) => entry + (h / 6) * (a[k] + 2 * (b[k] + c[k]) + e[k]));
  }
  return y;
}

/** dx = (Ax + a)dt + σ dW at the cost ‖x‖² + Σ aᵢ²/gainsᵢ, and ‖x‖² at T. u is xᵀPx + c, by Riccati's equation. */
function linearQuadratic(x0, T, A, sigma, gains) {
  const d = x0.length;
  const rows = A.map((row) => Float64Array.from(row));
  const covariance = sigma.map((a) => sigma.map((b) => dot(a, b)));
  const rate = (P) => {
    const out = new Float64Array(d * d + 1);
    for (let i = 0; i < d; i++)
      for (let j = 0; j < d; j++) {
        let entry = i === j ? 1 : 0;
        for (let k = 0; k < d; k++)
          entry += A[k][i] * P[k * d + j] + P[i * d + k] * (A[k][j] - gains[k] * P[k * d + j]);
        out[i * d + j] = entry;
        out[d * d] += covariance[i][j] * P[i * d + j];
      }
    return out;
  };
  return {
    problem: {
      x0,
      T,
      mu: { into: (t, x, out) => rows.forEach((row, i) => (out[i] = dot(row, x))) },
      sigma,
      f(t, x, u, du) {
        let sum = 0;
        for (let i = 0; i < d; i++) sum += x[i] * x[i] - 0.25 * gains[i] * du[i] * du[i];
        return sum;
      },
      g: squares,
    },
    truth() {
      const P = integrate(
        rate,
        Float64Array.from({ length: d * d + 1 }, (_, k) => (k % (d + 1) === 0 ? 1 : 0)),
        T,
        100,
      );
      return total(x0.map((entry, i) => entry * dot(P.subarray(i * d, (i + 1) * d), x0))) + P[d * d];
    },
  };
}

/** Every coordinate drives every other, and shares its noise. */
export function denseRegulator(d) {
  const matrix = (diagonal, size, shift) =>
    list(d, (i) => list(d, (j) => (i === j ? diagonal : 0) + (size * scatter(i + shift, j)) / Math.sqrt(d)));
  return linearQuadratic(
    list(d, Math.cos),
    1.5,
    matrix(-0.1, 1.5, 0),
    matrix(0.3, 0.7, d),
    list(d, () => 1),
  );
}

/** A chain of masses on springs. Noise and control act on their velocities alone, which come after their places. */
export function springs(d) {
  const n = d / 2;
  const pull = (i, j) => (j === i ? -2 : Math.abs(i - j) === 1 && j < n ? 1 : 0);
  const A = list(d, (i) => list(d, (j) => (i < n ? Number(j === i + n) : pull(i - n, j))));
  const sigma = list(d, (i) => list(n, (j) => (i === j + n ? 0.5 : 0)));
  return linearQuadratic(
    list(d, (i) => (i < n ? Math.sin(2 * i) : 0)),
    2,
    A,
    sigma,
    list(d, (i) => Number(i >= n)),
  );
}

/** Made to fit u = ½ + mean of e^{t − 1}·sin(kᵢxᵢ + i + ωᵢt), under a reaction in u, control, and noise that depends on the state. */
export function reacting(d) {
  const waves = Float64Array.from(list(d, (i) => 1 + 0.5 * scatter(i)));
  const speeds = Float64Array.from(list(d, (i) => 2 * scatter(i, 1)));
  function exact(t, x) {
    let sum = 0;
    for (let i = 0; i < d; i++) sum += Math.sin(waves[i] * x[i] + i + speeds[i] * t);
    return 0.5 + (Math.exp(t - 1) * sum) / d;
  }
  const noise = (entry) => 0.7 + 0.2 * Math.cos(entry);
  const reaction = (u) => 3 * u * (1 - u * u);
  // Its sums depend on (t, x) alone, so they are kept while only the jet changes.
  const last = { t: NaN, x: new Float64Array(d), source: 0 };
  function source(t, x) {
    let same = t === last.t;
    for (let i = 0; same && i < d; i++) same = last.x[i] === x[i];
    if (same) return last.source;
    const size = Math.exp(t - 1) / d;
    let [u, rest] = [0.5, 0];
    for (let i = 0; i < d; i++) {
      const phase = waves[i] * x[i] + i + speeds[i] * t;
      const sine = size * Math.sin(phase);
      rest += size * speeds[i] * Math.cos(phase);
      u += sine;
      rest +=
        sine * (1 - 0.5 * (noise(x[i]) * waves[i]) ** 2) - d * waves[i] ** 2 * (size * size - sine * sine);
    }
    last.x.set(x);
    return Object.assign(last, { t, source: -rest - reaction(u) }).source;
  }
  const x0 = list(d, (i) => 1 - i / waves[i]);
  return {
    problem: {
      x0,
      T: 1,
      mu: 0,
      sigma: { into: (t, x, out) => x.forEach((entry, i) => (out[i] = noise(entry))) },
      f: (t, x, u, du) => reaction(u) - d * squares(du) + source(t, x),
      g: (x) => exact(1, x),
    },
    truth: () => exact(0, x0),
  };
}

/** Steering at the cost ½‖a‖², and ½Σcᵢxᵢ² plus `rest` at T. */
const steeringInBowl = (x0, costs, rest) => ({
  x0,
  T: 1,
  mu: 0,
  sigma: 1,
  f: (t, x, u, du) => -0.5 * squares(du),
  g(x) {
    let sum = 0;
    for (let i = 0; i < x.length; i++) sum += 0.5 * costs[i] * x[i] * x[i];
    return sum + rest(x);
  },
});

/** Steering to any of three dense targets: g = ½Σcᵢxᵢ² − ln Σ exp(aₖ·x), which is no sum of ridges. u is Cole and Hopf's. */
export function mixture(d) {
  const costs = Float64Array.from(list(d, (i) => 1.5 + scatter(i)));
  const pulls = [1, 2, 3].map((k) => Float64Array.from(list(d, (i) => (4 * scatter(i, k)) / Math.sqrt(d))));
  const x0 = list(d, (i) => 0.5 * Math.cos(i));
  const logMean = (pull) =>
    total(x0.map((x, i) => ((x + pull[i]) ** 2 / (1 + costs[i]) - x * x - Math.log(1 + costs[i])) / 2));
  return {
    problem: steeringInBowl(
      x0,
      costs,
      (x) => -Math.log(Math.exp(dot(pulls[0], x)) + Math.exp(dot(pulls[1], x)) + Math.exp(dot(pulls[2], x))),
    ),
    truth: () => -Math.log(total(pulls.map((pull) => Math.exp(logMean(pull))))),
  };
}

/** Steering into either trough of a wave along one dense direction. A quadratic form alone blows up on it. */
export function troughs(d) {
  const costs = Float64Array.from(list(d, (i) => 1 + 0.5 * Math.sin(i)));
  const along = Float64Array.from(list(d, (i) => (2.4 * Math.sin(i * i + 1)) / Math.sqrt(d)));
  const x0 = list(d, (i) => 0.3 * Math.cos(i));
  const tilted = (term) => total(list(d, (i) => term(i) / (1 + costs[i])));
  return {
    problem: steeringInBowl(x0, costs, (x) => 2 * Math.cos(dot(along, x))),
    truth() {
      const [centre, variance] = [tilted((i) => along[i] * x0[i]), tilted((i) => along[i] ** 2)];
      const wave = gaussianMean((z) => Math.exp(-2 * Math.cos(centre + Math.sqrt(variance) * z)));
      const bowl = tilted((i) => costs[i] * x0[i] ** 2) + total(costs.map(Math.log1p));
      return bowl / 2 - Math.log(wave);
    },
  };
}

/** Double wells along the sum and the difference of each of some scattered pairs of coordinates. */
export function turnedWells(d, doubleWells) {
  const order = Int32Array.from(list(d, (i) => i).sort((a, b) => scatter(a) - scatter(b)));
  const turn = (x, out) => {
    for (let k = 0; k < d; k += 2) {
      const a = x[order[k]];
      const b = x[order[k + 1]];
      out[order[k]] = (a + b) * Math.SQRT1_2;
      out[order[k + 1]] = (a - b) * Math.SQRT1_2;
    }
    return out;
  };
  const wells = doubleWells(d, { depth: 0.25, penalty: 0.5 });
  const y = new Float64Array(d);
  const into = (t, x, out) => {
    wells.mu.into(t, turn(x, y), out);
    turn(out, out);
  };
  return {
    problem: {
      x0: Array.from(turn(Float64Array.from(wells.x0), new Float64Array(d))),
      T: 1,
      mu: { into },
      sigma: 1,
      f: wells.f,
      g: (x) => wells.g(turn(x, y)),
    },
    truth: () => wells.reference,
  };
}

/** Control of each coordinate between two reflecting walls. u is a sum of one-dimensional solutions. */
export function boxed(d) {
  const starts = [-0.25, 0.25, 0.5];
  const single = (x0, cells) =>
    gridSolution(
      {
        x0,
        T: 1,
        from: -1,
        to: 1,
        left: { flux: 0 },
        right: { flux: 0 },
        diffusivity: 0.18,
        g: (x) => 1 + Math.sin((Math.PI * x) / 2),
        rate: (t, x, u, p, q) => 0.18 * q + x * x - 0.5 * p * p,
      },
      cells,
    );
  return {
    problem: {
      x0: list(d, (i) => starts[i % 3]),
      T: 1,
      mu: 0,
      sigma: 0.6,
      f: (t, x, u, du) => squares(x) - 0.5 * squares(du),
      g: (x) => x.reduce((sum, entry) => sum + 1 + Math.sin((Math.PI * entry) / 2), 0),
      boundary: { lower: -1, upper: 1, flux: 0 },
    },
    truth: () => (d / 3) * total(starts.map((x0) => (4 * single(x0, 160) - single(x0, 80)) / 3)),
  };
}

/** Oscillators on a ring, steered into step by controls that are at most 1. */
export function kuramoto(d) {
  const frequencies = Float64Array.from(list(d, (i) => 0.5 * Math.sin(2.3 * i)));
  return {
    x0: list(d, (i) => Math.cos(1.7 * i)),
    T: 1,
    mu: {
      into(t, x, out) {
        out.set(frequencies);
        for (let i = 0, before = d - 1; i < d; before = i++) {
          const pull = 0.5 * Math.sin(x[i] - x[before]);
          out[before] += pull;
          out[i] -= pull;
        }
      },
    },
    sigma: 0.4,
    f(t, x, u, du) {
      let sum = 0;
      for (let i = 0; i < d; i++) {
        const control = Math.abs(du[i]) < 1 ? Math.abs(du[i]) : 1;
        sum += 0.5 * (x[i] * x[i] + control * control) - control * Math.abs(du[i]);
      }
      return sum;
    },
    g(x) {
      let sum = d;
      for (let i = 0, before = d - 1; i < d; before = i++) sum -= Math.cos(x[i] - x[before]);
      return sum;
    },
  };
}

/** Controls that also scale the noise: dxᵢ = (½xᵢ₊₁ + aᵢ)dt + (0.5 + 0.4aᵢ)dWᵢ, at the cost ‖x‖² + ‖a‖². */
export function noisyRegulator(d) {
  const x0 = list(d, Math.cos);
  const [linear, level] = [d * d, d * d + d];
  // u = xᵀPx + q·x + c, end to end. The best control is −(∂ᵢu + 0.4Pᵢᵢ)/(2 + 0.32Pᵢᵢ).
  const rate = (y) => {
    const out = new Float64Array(level + 1);
    for (let k = 0; k < d; k++) {
      const next = (k + 1) % d;
      const gain = 1 / (1 + 0.16 * y[k * d + k]);
      const slope = y[linear + k] + 0.4 * y[k * d + k];
      out[k * d + k] += 1;
      out[linear + next] += 0.5 * y[linear + k];
      out[level] += 0.25 * (y[k * d + k] - gain * slope * slope);
      for (let i = 0; i < d; i++) {
        out[next * d + i] += 0.5 * y[k * d + i];
        out[i * d + next] += 0.5 * y[k * d + i];
        out[linear + i] -= gain * slope * y[k * d + i];
        for (let j = 0; j < d; j++) out[i * d + j] -= gain * y[k * d + i] * y[k * d + j];
      }
    }
    return out;
  };
  return {
    problem: {
      x0,
      T: 1.5,
      mu: { into: (t, x, out) => x.forEach((_, i) => (out[i] = 0.5 * x[(i + 1) % d])) },
      sigma: 0.5,
      uses: { hessian: 'diagonal' },
      f(t, x, u, du, d2u) {
        let sum = 0;
        for (let i = 0; i < d; i++) {
          const bend = d2u[i * d + i];
          const slope = du[i] + 0.2 * bend;
          sum += x[i] * x[i] - (slope * slope) / (4 + 0.32 * Math.max(bend, 0));
        }
        return sum;
      },
      g: (x) => 2 * squares(x),
    },
    truth() {
      const y = integrate(
        rate,
        Float64Array.from({ length: level + 1 }, (_, k) => (k < linear && k % (d + 1) === 0 ? 2 : 0)),
        1.5,
        150,
      );
      return (
        y[level] + total(x0.map((x, i) => x * (y[linear + i] + dot(y.subarray(i * d, (i + 1) * d), x0))))
      );
    },
  };
}

/** The mean of d call spreads, each on a stock whose volatility is anywhere from 0.1 to 0.2. */
export const spreads = (d) => ({
  problem: {
    x0: list(d, () => 100),
    T: 1,
    mu: 0,
    sigma: { into: (t, x, out) => x.forEach((entry, i) => (out[i] = 0.15 * entry)) },
    uses: { hessian: 'diagonal' },
    f(t, x, u, du, d2u) {
      let sum = 0;
      for (let i = 0; i < d; i++) {
        const gamma = d2u[i * d + i];
        sum += 0.5 * x[i] * x[i] * gamma * (gamma > 0 ? 0.0175 : -0.0125);
      }
      return sum;
    },
    g: (x) => x.reduce((sum, entry) => sum + Math.min(Math.max(entry - 90, 0), 20), 0) / d,
  },
  truth: () => 11.20456,
});

function option(stocks, d, T, payoff, dates) {
  return {
    ...stocks,
    x0: list(d, () => 100),
    T,
    f: (t, x, u) => -0.05 * u,
    g: payoff,
    exercise: { payoff: (t, x) => payoff(x), dates },
  };
}

function bestCall(x) {
  let best = 100;
  for (let i = 0; i < x.length; i++) if (x[i] > best) best = x[i];
  return best - 100;
}

function geometricPut(x) {
  let product = 1;
  for (let i = 0; i < x.length; i++) product *= x[i] / 100;
  return 100 * Math.max(1 - product ** (1 / x.length), 0);
}

/**
 * `target` is a relative half-width, and `slack` how far the true value may be off. Those of the ring and the oscillators are from
 * long runs of a separate program, and the Bermudan ones are the intervals of Becker, Cheridito and Jentzen (2019).
 */
export function wideCases({ geometricBrownian }, { doubleWells, regulator, ring }) {
  const row = (form, target, seconds, make, slack = 0) => {
    let [made, value] = [];
    const truth = () => (value ??= (made ??= make()).truth());
    return {
      form,
      target,
      seconds,
      slack,
      truth,
      // Some take seconds to make.
      get problem() {
        return (made ??= make()).problem;
      },
      get tolerance() {
        return target * Math.abs(truth());
      },
    };
  };
  const known = (problem, value) => ({ problem, truth: () => value ?? problem.reference });
  const nine = list(9, (k) => (k + 1) / 3);
  const bermudan = (d, target, low, high) =>
    row(
      `a call on the best of ${d}, on nine dates`,
      target,
      60,
      () =>
        known(
          option(geometricBrownian({ drift: -0.05, volatility: 0.2 }), d, 3, bestCall, nine),
          (low + high) / 2,
        ),
      (high - low) / 2,
    );
  const correlated = geometricBrownian({ drift: 0.05, volatility: 0.25, correlation: 0.4 });
  return {
    regulator50: row('linear-quadratic control', 1e-4, 10, () => known(regulator(50))),
    regulator100: row('the same', 1e-4, 30, () => known(regulator(100))),
    regulator300: row('the same', 1e-3, 120, () => known(regulator(300), 273.81774), 5e-6),
    wells100: row('steering out of double wells', 1e-3, 30, () => known(doubleWells(100))),
    ring30: row('wells tied to their neighbours', 1e-3, 10, () => known(ring(30), 14.191), 0.002),
    ring100: row('the same', 1e-3, 60, () => known(ring(100), 48.22), 0.005),
    kuramoto100: row(
      'oscillators, with bounded control',
      1e-3,
      60,
      () => known(kuramoto(100), 22.092),
      0.002,
    ),
    noisy50: row('control of the noise: non-linear in D²u', 1e-3, 30, () => noisyRegulator(50)),
    spreads20: row('call spreads, uncertain volatility', 1e-2, 30, () => spreads(20)),
    bermudan20: bermudan(20, 2e-3, 51.549, 51.803),
    bermudan50: bermudan(50, 2.5e-3, 69.56, 69.945),
    bermudan100: bermudan(100, 3e-3, 83.357, 83.862),
    americanPut100: row('on the geometric mean of correlated stocks', 5e-3, 60, () =>
      known(option(correlated, 100, 1, geometricPut), 5.07445),
    ),
    dense60: row('a dense drift and a dense σ', 1e-4, 30, () => denseRegulator(60)),
    springs80: row('a singular σ, and half the coordinates controlled', 1e-4, 30, () => springs(80)),
    reacting40: row('f of u and Du, σ of the state', 1e-3, 30, () => reacting(40)),
    mixture50: row('three dense targets: no sum of ridges', 1e-3, 30, () => mixture(50)),
    troughs40: row('a wave along a dense direction, which turns with time', 1e-3, 30, () => troughs(40)),
    turnedWells200: row('wells across scattered pairs', 1e-3, 120, () => turnedWells(200, doubleWells)),
    boxed30: row('control between reflecting walls', 2e-3, 30, () => boxed(30)),
  };
}

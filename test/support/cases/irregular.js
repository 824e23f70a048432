// Strongly non-linear problems with no symmetry and no single direction for a fit to exploit.
import { inverse, determinant, Matrix } from 'ml-matrix';
import { gaussianMean, normalCdf } from '../truth.js';
import { dot, list } from '../vectors.js';

/** Fixed numbers in (−1, 1) with no pattern. */
const scattered = (key, i, j = 0) => Math.sin(12.9 * key + 7.3 * i * (i + key) + 3.7 * j * (j + 2 * i + 1));
const matrix = (rows, columns, entry) => new Matrix(list(rows, (i) => list(columns, (j) => entry(i, j))));
const flat = (m) => Float64Array.from(m.to1DArray());
const gram = (m) => m.mmul(m.transpose());

/** aᵀMb for a row-major M. */
function form(m, a, b) {
  let result = 0;
  for (let i = 0, k = 0; i < a.length; i++) for (let j = 0; j < b.length; j++) result += a[i] * m[k++] * b[j];
  return result;
}

const linearDrift = (m) => ({
  into(t, x, out) {
    for (let i = 0, k = 0; i < x.length; i++) {
      out[i] = 0;
      for (let j = 0; j < x.length; j++) out[i] += m[k++] * x[j];
    }
  },
});

/** x₀ᵀPx₀ + c after a time T, by midpoint steps on P′ = rate(P) and c′ = σσᵀ:P. */
function riccatiValue({ x0, T }, terminal, covariance, rate) {
  const steps = 4000;
  let [P, c] = [terminal, 0];
  for (let n = 0; n < steps; n++) {
    const middle = Matrix.add(P, rate(P).mul(T / steps / 2));
    c += (T / steps) * covariance.mmul(middle).trace();
    P = Matrix.add(P, rate(middle).mul(T / steps));
  }
  return form(flat(P), x0, x0) + c;
}

function linearQuadratic(d, key) {
  const A = matrix(d, d, (i, j) => 0.45 * scattered(key, i, j));
  const [Q, G] = [1, 2].map((n) =>
    gram(matrix(d, d, (i, j) => 0.3 * scattered(key + n, i, j) + 0.5 * (i === j))),
  );
  const sigma = matrix(d, d - 2, (i, j) => 0.3 * scattered(key + 3, i, j));
  const [running, final] = [Q, G].map(flat);
  return {
    base: {
      x0: Float64Array.from(list(d, (i) => scattered(key + 4, i))),
      T: 1.5,
      mu: linearDrift(flat(A)),
      sigma: sigma.to2DArray(),
      g: (x) => form(final, x, x),
    },
    running,
    truth: (problem, saved) =>
      riccatiValue(problem, G, gram(sigma), (P) =>
        Matrix.add(Q, A.transpose().mmul(P)).add(P.mmul(A)).sub(saved(P)),
      ),
  };
}

function underactuated() {
  const { base, running, truth } = linearQuadratic(6, 1);
  const reach = gram(matrix(6, 3, (i, j) => 0.8 * scattered(9, i, j)));
  const gain = flat(reach);
  const problem = { ...base, f: (t, x, u, du) => form(running, x, x) - 0.25 * form(gain, du, du) };
  return {
    form: 'd = 6, three controls, 6 × 4 σ',
    tolerance: 0.01,
    problem,
    truth: () => truth(problem, (P) => P.mmul(reach).mmul(P)),
  };
}

/** One control a adds ab to the drift and ac to the noise, at a cost of a². */
function noisyControl() {
  const { base, running, truth } = linearQuadratic(4, 2);
  const [b, c] = [5, 6].map((key) => Float64Array.from(list(4, (i) => scattered(key, i))));
  const f = (t, x, u, du, d2u) =>
    form(running, x, x) - dot(b, du) ** 2 / (4 + 2 * Math.max(form(d2u, c, c), -1));
  const problem = { ...base, f };
  const saved = (P) => gram(P.mmul(Matrix.columnVector(b))).div(1 + form(flat(P), c, c));
  return {
    form: 'd = 4, control of the noise: non-linear in D²u',
    tolerance: 8e-3,
    problem,
    truth: () => truth(problem, saved),
  };
}

/** e^{−λg} is a sum of three Gaussian bumps, which the heat equation carries in closed form. */
function threeTargets() {
  const [d, strength] = [4, 3];
  const sigma = matrix(d, d, (i, j) => 0.2 * scattered(3, i, j) + 0.7 * (i === j));
  const covariance = gram(sigma);
  const bumps = list(3, (k) => ({
    centre: Float64Array.from(list(d, (i) => 1.1 * scattered(4 + k, i, k))),
    shape: gram(matrix(d, d, (i, j) => 0.2 * scattered(7 + k, i, j) + 0.55 * (i === j))),
  }));
  const gap = new Float64Array(d);
  const valueAfter = (left) => {
    const parts = bumps.map(({ centre, shape }) => {
      const spread = Matrix.add(shape, Matrix.mul(covariance, left));
      return {
        centre,
        precision: flat(inverse(spread)),
        height: Math.sqrt(determinant(shape) / determinant(spread)),
      };
    });
    return (x) => {
      let sum = 1e-300;
      for (const { centre, precision, height } of parts) {
        for (let i = 0; i < d; i++) gap[i] = x[i] - centre[i];
        sum += height * Math.exp(-0.5 * form(precision, gap, gap));
      }
      return -Math.log(sum) / strength;
    };
  };
  const [x0, metric] = [Float64Array.of(0.9, -0.7, 0.4, 1.2), flat(covariance)];
  return {
    form: 'd = 4, steering to one of three targets',
    tolerance: 0.01,
    problem: {
      x0,
      T: 1,
      mu: 0,
      sigma: sigma.to2DArray(),
      f: (t, x, u, du) => -0.5 * strength * form(metric, du, du),
      g: valueAfter(0),
    },
    truth: () => valueAfter(1)(x0),
  };
}

/** Cole–Hopf, with the law of the largest of independent normals. */
function worstOfThree() {
  const [x0, sigma, strength] = [[0.2, -0.1, 0.4], [0.5, 0.9, 0.7], 3];
  const largestIs = (i) =>
    gaussianMean((z) => {
      const value = x0[i] + sigma[i] * z;
      return x0.reduce(
        (product, start, j) => product * (j === i ? 1 : normalCdf((value - start) / sigma[j])),
        Math.exp(-strength * value),
      );
    });
  return {
    form: 'd = 3, kinked g, quadratic in Du',
    tolerance: 6e-3,
    problem: {
      x0,
      T: 1,
      mu: 0,
      sigma,
      f: (t, x, u, du) => -0.5 * strength * ((0.5 * du[0]) ** 2 + (0.9 * du[1]) ** 2 + (0.7 * du[2]) ** 2),
      g: (x) => Math.max(x[0], x[1], x[2]),
    },
    truth: () => -Math.log(largestIs(0) + largestIs(1) + largestIs(2)) / strength,
  };
}

/**
 * Adds to `driver` the source that makes u a moving, tilted bump plus Σ 0.3 sin(xᵢ + φᵢτ) xᵢ₊₁, with τ = T − t.
 * `mu` and `sigma` write a vector and a diagonal.
 */
function manufactured(d, T, { mu, sigma, driver }) {
  const K = flat(gram(matrix(d, d, (i, j) => (0.5 * scattered(d, i, j) + 1.2 * (i === j)) / Math.sqrt(d))));
  const [speed, phase] = [1, 2].map((key) => Float64Array.from(list(d, (i) => 0.5 * scattered(key, i, d))));
  const [y, Ky, du, drift, noise] = list(5, () => new Float64Array(d));
  const d2u = new Float64Array(d * d);
  let byLeft = 0;
  const solution = (left, x) => {
    for (let i = 0; i < d; i++) y[i] = x[i] - speed[i] * left;
    for (let i = 0; i < d; i++) {
      Ky[i] = 0;
      for (let j = 0; j < d; j++) Ky[i] += K[i * d + j] * y[j];
    }
    const bump = Math.exp(-0.5 * dot(y, Ky));
    let u = bump;
    byLeft = bump * dot(Ky, speed);
    for (let i = 0; i < d; i++) {
      du[i] = -bump * Ky[i];
      for (let j = 0; j < d; j++) d2u[i * d + j] = bump * (Ky[i] * Ky[j] - K[i * d + j]);
    }
    for (let i = 0; i < d; i++) {
      const j = (i + 1) % d;
      const sin = 0.3 * Math.sin(x[i] + phase[i] * left);
      const cos = 0.3 * Math.cos(x[i] + phase[i] * left);
      u += sin * x[j];
      byLeft += cos * phase[i] * x[j];
      du[i] += cos * x[j];
      du[j] += sin;
      d2u[i * d + i] -= sin * x[j];
      d2u[i * d + j] += cos;
      d2u[j * d + i] += cos;
    }
    return u;
  };
  // The solver calls f many times at one point, so the last source is kept.
  const last = { t: NaN, x: new Float64Array(d), source: 0 };
  const source = (t, x) => {
    let same = t === last.t;
    for (let i = 0; same && i < d; i++) same = x[i] === last.x[i];
    if (same) return last.source;
    const u = solution(T - t, x);
    mu(t, x, drift);
    sigma(t, x, noise);
    last.t = t;
    last.x.set(x);
    last.source = byLeft - dot(drift, du) - driver(x, u, du, d2u);
    for (let i = 0; i < d; i++) last.source -= 0.5 * noise[i] * noise[i] * d2u[i * d + i];
    return last.source;
  };
  const g = (x) => {
    let value = Math.exp(-0.5 * form(K, x, x));
    for (let i = 0; i < d; i++) value += 0.3 * Math.sin(x[i]) * x[(i + 1) % d];
    return value;
  };
  const x0 = Float64Array.from(list(d, (i) => 0.6 * scattered(3, i, d)));
  return {
    problem: {
      x0,
      T,
      mu: { into: mu },
      sigma: { into: sigma },
      f: (t, x, u, p, q) => driver(x, u, p, q) + source(t, x),
      g,
    },
    truth: () => solution(T, x0),
  };
}

export function irregularCases() {
  return {
    underactuated: underactuated(),
    noisyControl: noisyControl(),
    threeTargets: threeTargets(),
    worstOfThree: worstOfThree(),
    curvature: {
      form: 'd = 3, non-linear in all of D²u',
      tolerance: 5e-3,
      ...manufactured(3, 2, {
        mu: (t, x, out) => out.set([0.3 * x[1] - 0.4 * x[0], -0.5 * x[1], 0.2 - 0.3 * x[2]]),
        sigma: (t, x, out) => out.fill(0.7),
        driver: (x, u, du, d2u) => 0.2 * Math.sqrt(1 + dot(d2u, d2u)) + u * du[1],
      }),
    },
    uncertainNoise: {
      form: 'd = 3, kinked in D²u, state-dependent σ',
      tolerance: 3e-3,
      ...manufactured(3, 1.5, {
        mu: (t, x, out) => out.fill(0.1),
        sigma(t, x, out) {
          for (let i = 0; i < 3; i++) out[i] = 0.4 + 0.1 * Math.sin(x[(i + 1) % 3] + t);
        },
        driver: (x, u, du, d2u) => 0.15 * (Math.max(d2u[0], 0) + Math.max(d2u[4], 0) + Math.max(d2u[8], 0)),
      }),
    },
    pendulum: {
      form: 'd = 2, singular σ, bounded control',
      tolerance: 2e-3,
      ...manufactured(2, 3, {
        mu(t, x, out) {
          out[0] = x[1];
          out[1] = -Math.sin(x[0]) - 0.3 * x[1];
        },
        sigma: (t, x, out) => void (out[1] = 0.6),
        driver: (x, u, du) => -1.5 * Math.abs(du[1]),
      }),
    },
    reaction: {
      form: 'd = 6, stiff reaction and transport',
      tolerance: 3e-3,
      ...manufactured(6, 2, {
        mu(t, x, out) {
          for (let i = 0; i < 6; i++) out[i] = 0.4 * Math.tanh(x[(i + 2) % 6]) - 0.6 * x[i];
        },
        sigma: (t, x, out) => out.fill(0.6),
        driver: (x, u, du) => 2 * (u - u * u * u) + u * (du[0] - du[3]),
      }),
    },
  };
}

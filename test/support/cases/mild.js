// Problems in which u is far from g, each with an independent reference.
// Those in several dimensions mostly depend on one combination s = a·x, so that a 1-D solve gives the truth.
import { blackScholes, finiteDifferences, gaussianMean, normalCdf } from '../truth.js';
import { dot, fill } from '../vectors.js';

const varianceAlong = (a, sigma) =>
  sigma[0].reduce(
    (total, _, k) =>
      total +
      dot(
        a,
        sigma.map((row) => row[k]),
      ) **
        2,
    0,
  );

/** Takes the library, so that tests can pass the source and benchmarks the build. */
export function ownCases({
  geometricBrownian,
  ornsteinUhlenbeck,
  differentRatesDriver,
  uncertainVolatilityDriver,
}) {
  return {
    burgers: {
      form: 'd = 1, u·Du',
      tolerance: 0.0015,
      problem: {
        x0: [0.3],
        T: 1,
        mu: 0,
        sigma: 0.8,
        f: (t, x, u, du) => 0.5 * u * du[0],
        g: (x) => Math.sin(2 * x[0]),
      },
      truth: () =>
        finiteDifferences({
          x0: 0.3,
          T: 1,
          reach: 6,
          diffusivity: 0.32,
          g: (x) => Math.sin(2 * x),
          rate: (t, x, u, p, q) => 0.32 * q + 0.5 * u * p,
        })[0],
    },
    digital: {
      form: 'jumping g, quadratic in Du',
      tolerance: 0.015,
      problem: {
        x0: [0.2],
        T: 1,
        mu: 0,
        sigma: 1,
        f: (t, x, u, du) => -0.25 * du[0] ** 2,
        g: (x) => (x[0] > 0 ? 1 : 0),
      },
      truth: () => -2 * Math.log(1 - normalCdf(0.2) * (1 - Math.exp(-0.5))),
    },
    rareDigital: {
      form: 'jumping g, probability 2e-4',
      tolerance: 1.5e-5,
      problem: { x0: [0], T: 1, mu: 0, sigma: 1, f: (t, x, u) => -0.1 * u, g: (x) => (x[0] > 3.5 ? 1 : 0) },
      truth: () => Math.exp(-0.1) * normalCdf(-3.5),
    },
    callSpread: {
      form: 'kinked g, kinked f of Du',
      tolerance: 0.01,
      problem: {
        x0: [100],
        T: 0.25,
        ...geometricBrownian({ drift: 0.05, volatility: 0.2 }),
        f: differentRatesDriver({ lending: 0.01, borrowing: 0.06, drift: 0.05 }),
        g: (x) => Math.max(x[0] - 95, 0) - 2 * Math.max(x[0] - 105, 0),
      },
      truth: () =>
        finiteDifferences({
          x0: Math.log(100),
          T: 0.25,
          reach: 0.7,
          diffusivity: 0.02,
          g: (y) => Math.max(Math.exp(y) - 95, 0) - 2 * Math.max(Math.exp(y) - 105, 0),
          rate: (t, y, u, p, q) => 0.02 * (q - p) + 0.01 * (p - u) + 0.05 * Math.max(p - u, 0),
        })[0],
    },
    uncertainVolatility: {
      form: 'kinked f of D²u',
      tolerance: 0.004,
      problem: {
        x0: [1.05],
        T: 1,
        ...geometricBrownian({ drift: 0, volatility: 0.22 }),
        f: uncertainVolatilityDriver({ low: 0.18, high: 0.25, volatility: 0.22 }),
        g: (x) => Math.tanh(4 * (x[0] - 1)),
      },
      truth: () =>
        finiteDifferences({
          x0: Math.log(1.05),
          T: 1,
          reach: 1.6,
          diffusivity: 0.032,
          g: (y) => Math.tanh(4 * (Math.exp(y) - 1)),
          rate: (t, y, u, p, q) => 0.5 * (q > p ? 0.0625 : 0.0324) * (q - p),
        })[0],
    },
    uncertainCall: {
      form: 'kinked g, kinked f of D²u',
      tolerance: 0.03,
      problem: {
        x0: [100],
        T: 1,
        ...geometricBrownian({ drift: 0, volatility: 0.19 }),
        f: uncertainVolatilityDriver({ low: 0.16, high: 0.2, volatility: 0.19 }),
        g: (x) => Math.max(x[0] - 100, 0),
      },
      truth: () => blackScholes(100, 100, 0, 0.2, 1).price,
    },
    localVolatility: {
      form: 'state-dependent μ and σ, kinked g',
      tolerance: 0.01,
      problem: {
        x0: [0.4],
        T: 1,
        mu: (t, x) => -x[0] + 0.3 * t,
        sigma: (t, x) => 0.6 + 0.3 * Math.sin(2 * x[0]),
        f: (t, x, u, du) => 0.5 * Math.cos(u) - 0.2 * Math.abs(du[0]),
        g: (x) => Math.abs(x[0]),
      },
      truth: () =>
        finiteDifferences({
          x0: 0.4,
          T: 1,
          reach: 4,
          diffusivity: 0.41,
          g: Math.abs,
          rate: (t, x, u, p, q) =>
            (0.3 * t - x) * p +
            0.5 * (0.6 + 0.3 * Math.sin(2 * x)) ** 2 * q +
            0.5 * Math.cos(u) -
            0.2 * Math.abs(p),
        })[0],
    },
    cirBond: {
      form: 'σ vanishing at a boundary that is reached',
      tolerance: 0.008,
      problem: {
        x0: [0.2],
        T: 2,
        mu: (t, x) => 0.5 * (0.2 - x[0]),
        sigma: (t, x) => 0.6 * Math.sqrt(Math.max(x[0], 0)),
        f: (t, x, u) => -x[0] * u,
        g: () => 1,
      },
      truth() {
        const h = Math.sqrt(0.25 + 2 * 0.36);
        const denominator = 2 * h + (0.5 + h) * Math.expm1(2 * h);
        return (
          ((2 * h * Math.exp(0.5 + h)) / denominator) ** (0.2 / 0.36) *
          Math.exp((-0.4 * Math.expm1(2 * h)) / denominator)
        );
      },
    },
    transport: {
      form: 'σ = 0',
      tolerance: 0.0005,
      problem: {
        x0: [1, -1],
        T: 1,
        mu: (t, x) => [x[1], -x[0]],
        sigma: 0,
        f: (t, x, u) => u * (1 - u),
        g: (x) => 0.2 + 0.3 * x[0] ** 2,
      },
      truth: () => 1 / (1 + (1 / (0.2 + 0.3 * (Math.cos(1) - Math.sin(1)) ** 2) - 1) / Math.E),
    },
    kinetic: {
      form: 'singular σ, quadratic in Du',
      tolerance: 0.01,
      problem: {
        x0: [0.2, 0.8],
        T: 1,
        mu: (t, x) => [x[1], 0],
        sigma: [0, 1],
        f: (t, x, u, du) => -0.125 * du[1] ** 2,
        g: (x) => Math.cos(2 * x[0]),
      },
      truth: () => -4 * Math.log(gaussianMean((z) => Math.exp(-0.25 * Math.cos(2 * (1 + z / Math.sqrt(3)))))),
    },
    fullHessian: (() => {
      const a = [0.7, -0.4, 0.5];
      const sigma = [
        [0.8, 0.3, 0],
        [-0.2, 0.6, 0.1],
        [0.4, 0, 0.7],
      ];
      const b = [1, -1, 1];
      const along = dot(a, b) ** 2;
      const diffusivity = varianceAlong(a, sigma) / 2;
      const g = (s) => Math.exp(-s * s) + 0.5 * Math.sin(s);
      const f = (t, x, u, du, d2u) => {
        let form = 0;
        for (let i = 0; i < 3; i++) for (let j = 0; j < 3; j++) form += b[i] * b[j] * d2u[3 * i + j];
        return 0.15 * Math.tanh(form / along) - 0.3 * u * u;
      };
      return {
        form: 'dense σ, full Hessian',
        tolerance: 0.004,
        problem: { x0: [0.1, 0.2, 0.3], T: 1, mu: [0.3, 0, 0.2], sigma, f, g: (x) => g(dot(a, x)) },
        truth: () =>
          finiteDifferences({
            x0: 0.14,
            T: 1,
            reach: 7,
            diffusivity: diffusivity + 0.15,
            g,
            rate: (t, s, u, p, q) => 0.31 * p + diffusivity * q + 0.15 * Math.tanh(q) - 0.3 * u * u,
          })[0],
      };
    })(),
    rectangular: (() => {
      const a = [0.5, 0.4, -0.3, 0.2, 0.6];
      const sigma = [
        [0.5, 0.1],
        [0.4, -0.2],
        [0, 0.6],
        [0.3, 0.3],
        [0.7, 0],
      ];
      const diffusivity = varianceAlong(a, sigma) / 2;
      const g = (s) => Math.min(Math.max(s, 0), 1);
      return {
        form: '5 × 2 σ, kinked g, kinked f of Du',
        tolerance: 0.025,
        problem: {
          x0: fill(5, 0),
          T: 1,
          mu: 0,
          sigma,
          f: (t, x, u, du) => 0.5 * Math.abs(du[0] - du[2]) + 0.2 * u,
          g: (x) => g(dot(a, x)),
        },
        truth: () =>
          finiteDifferences({
            x0: 0,
            T: 1,
            reach: 6,
            diffusivity,
            g,
            rate: (t, s, u, p, q) => diffusivity * q + 0.4 * Math.abs(p) + 0.2 * u,
          })[0],
      };
    })(),
    regulator: {
      form: 'd = 20, g = 0, quadratic in Du',
      tolerance: 0.04,
      problem: {
        x0: fill(20, 0.5),
        T: 0.8,
        ...ornsteinUhlenbeck({ speed: 0.5, mean: 0, sigma: 0.5 }),
        f: (t, x, u, du) => 0.5 * dot(x, x) - 0.125 * dot(du, du),
        g: () => 0,
      },
      truth() {
        // u = p‖x‖² + c, with p′ = ½ − p − ½p² and c′ = 5p in the time left.
        let [p, c] = [0, 0];
        for (let n = 0; n < 1e6; n++) [p, c] = [p + 0.8e-6 * (0.5 - p - 0.5 * p * p), c + 0.8e-6 * 5 * p];
        return 5 * p + c;
      },
    },
    zeroAnswer: {
      form: 'u(0, x0) = 0',
      tolerance: 0.001,
      problem: {
        x0: [0, 0],
        T: 1,
        mu: 0,
        sigma: 0.7,
        f: (t, x, u) => Math.sin(u),
        g: (x) => Math.tanh(3 * (x[0] + x[1])),
      },
      truth: () => 0,
    },
    fisher: (() => {
      const a = Float64Array.from({ length: 1000 }, () => 1 / Math.sqrt(1000));
      const g = (s) => 1 / (1 + Math.exp(3 * s));
      return {
        form: 'd = 1,000',
        tolerance: 0.04,
        problem: {
          x0: fill(1000, 0.02),
          T: 1,
          mu: 0,
          sigma: 1,
          f: (t, x, u) => u * (1 - u),
          g: (x) => g(dot(a, x)),
        },
        truth: () =>
          finiteDifferences({
            x0: 0.02 * Math.sqrt(1000),
            T: 1,
            reach: 7,
            diffusivity: 0.5,
            g,
            rate: (t, s, u, p, q) => 0.5 * q + u * (1 - u),
          })[0],
      };
    })(),
  };
}

// The hard set: problems on which Picard iteration from g fails or crawls. `target` is the relative half-width to
// reach in `seconds`. References that are numbers come from fine one-dimensional grids, or from Cole–Hopf.
import { dot, fill, total } from '../vectors.js';

/** The paper's CIR equation on its stand-in, with a source that makes u a sum of two waves. */
function cirWaves(d, ornsteinUhlenbeck) {
  const wave = Float64Array.from({ length: d }, (_, i) => (i % 2 === 0 ? 1.2 : -0.8));
  const waveSum = total(wave);
  const x0 = new Float64Array(d).fill(0.3);
  return {
    x0,
    T: 1,
    ...ornsteinUhlenbeck({ speed: 0.1, mean: 0.3, sigma: 0.5 * Math.sqrt(0.3) }),
    uses: { gradient: true, hessian: 'diagonal' },
    g: (x) => Math.cos(total(x)),
    f(t, x, u, du, d2u) {
      const first = total(x);
      const second = dot(wave, x);
      const fading = Math.exp(-0.2 * (1 - t));
      const rising = 0.5 * (1 - t);
      const cos1 = fading * Math.cos(first);
      const sin1 = fading * Math.sin(first);
      const cos2 = Math.cos(second);
      const sin2 = Math.sin(second);
      let value = 0.1 * u * total(du) - 0.2 * cos1 + 0.5 * sin2;
      for (let i = 0; i < d; i++) {
        value += 0.125 * ((x[i] - 0.3) * d2u[i * d + i] + x[i] * (cos1 + rising * sin2 * wave[i] * wave[i]));
        value -= 0.1 * (0.3 - x[i]) * (rising * cos2 * wave[i] - sin1);
      }
      return value - 0.1 * (cos1 + rising * sin2) * (rising * cos2 * waveSum - d * sin1);
    },
    reference: Math.exp(-0.2) * Math.cos(total(x0)) + 0.5 * Math.sin(dot(wave, x0)),
  };
}

/** Takes the library and its problems, so that tests can pass the source and benchmarks the build. */
export function hardCases(
  { geometricBrownian, ornsteinUhlenbeck },
  { allenCahn, doubleWells, hjb, regulator },
) {
  const row = (form, target, problem, reference = problem.reference, seconds = 10) => ({
    form,
    target,
    seconds,
    problem,
    tolerance: target * Math.abs(reference),
    truth: () => reference,
  });
  const humanWealth = (8 * -Math.expm1(-0.03 * 40)) / 0.03;
  return {
    regulator3: row('linear-quadratic control, T = 2', 5e-5, regulator(3)),
    regulator10: row('the same, d = 10', 3e-4, regulator(10)),
    wells1: row('steering out of a double well', 3e-4, doubleWells(1)),
    wells10: row('ten of them', 3e-3, doubleWells(10, { depth: 0.25, penalty: 0.5 })),
    hjb10x5: row('hjb(10) at strength 5', 2e-3, hjb(10, { strength: 5 })),
    hjb100x10: row('hjb(100) at strength 10', 2e-4, hjb(100, { strength: 10 })),
    allenCahnLong: row('Allen–Cahn, d = 10, T = 3', 3e-4, allenCahn(10, { T: 3 }), 0.6753787),
    fisherFast: row(
      'Fisher, d = 5, rate 4',
      1e-4,
      {
        x0: fill(5, 0),
        T: 1.5,
        mu: 0,
        sigma: 1,
        f: (t, x, u) => 4 * u * (1 - u),
        g: (x) => 0.2 * Math.exp(-dot(x, x) / 4),
      },
      0.9455225,
    ),
    burgers50: row(
      'Burgers, d = 50',
      2e-5,
      {
        x0: fill(50, 0),
        T: 0.2,
        mu: 0,
        sigma: 50,
        f: (t, x, u, du) => (50 * u - 26) * total(du),
        g: (x) => 1 / (1 + Math.exp(-0.2 - total(x) / 50)),
      },
      0.5,
    ),
    burgersShock: row(
      'Burgers, past the shock',
      5e-5,
      {
        x0: [0.25],
        T: 0.75,
        mu: 0,
        sigma: Math.sqrt(0.02 / Math.PI),
        f: (t, x, u, du) => -u * du[0],
        g: (x) => -Math.sin(Math.PI * x[0]),
      },
      -0.6794668,
    ),
    cirWaves10: row('CIR, u no multiple of g, d = 10', 2e-4, cirWaves(10, ornsteinUhlenbeck)),
    cirWaves15: row('the same, d = 15', 1e-3, cirWaves(15, ornsteinUhlenbeck)),
    uvmSpread: row(
      'call spread, uncertain volatility',
      5e-3,
      {
        x0: [100],
        T: 1,
        ...geometricBrownian({ drift: 0, volatility: 0.15 }),
        f: (t, x, u, du, d2u) => 0.5 * x[0] * x[0] * d2u[0] * (d2u[0] > 0 ? 0.0175 : -0.0125),
        g: (x) => Math.min(Math.max(x[0] - 90, 0), 20),
      },
      11.20456,
    ),
    hjb100x50: row('hjb(100) at strength 50', 5e-3, hjb(100, { strength: 50 }), undefined, 60),
    firm100: row(
      'investment over 100 years, σ = 0',
      5e-4,
      {
        x0: [1],
        T: 100,
        mu: (t, x) => [-0.1 * x[0]],
        sigma: 0,
        f: (t, x, u, du) => 0.2 * x[0] + 0.5 * (du[0] - 1) ** 2 - 0.05 * u,
        g: () => 0,
      },
      2.4309695,
      60,
    ),
    merton40: row(
      'a portfolio over 40 years, σ = 0',
      1e-2,
      {
        x0: [10],
        T: 40,
        mu: (t, x) => [0.03 * x[0] + 8],
        sigma: 0,
        f: (t, x, u, du, d2u) => (-0.06125 * du[0] ** 2) / d2u[0],
        g: (x) => -1 / x[0],
      },
      -Math.exp(-(0.03 + 0.06125 / 2) * 40) / (10 + humanWealth),
      60,
    ),
  };
}

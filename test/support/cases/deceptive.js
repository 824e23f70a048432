// Problems on which the first samples agree with each other and not with the truth. Each stands for a kind.
import { finiteDifferences, gaussianMean, normalCdf } from '../truth.js';

const DAY = 1 / 365;
const base = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0 };
const cosine = (x) => Math.cos(x[0]);
const within = (t, from, length) => t > from && t < from + length;
const make = (form, tolerance, problem, truth) => ({
  form,
  tolerance,
  problem: { ...base, ...problem },
  truth: typeof truth === 'function' ? truth : () => truth,
});

/** −∂ₜu = ½σ²u″ − ½u′² at x = 0 and T = 1, by Cole and Hopf's transform. */
function controlled(g, sigma, reach) {
  const exponents = Array.from({ length: 40001 }, (_, k) => reach * (k / 20000 - 1)).map(
    (x) => -(g([x]) + (x * x) / 2) / sigma ** 2,
  );
  const top = exponents.reduce((a, b) => Math.max(a, b));
  const total = exponents.reduce((sum, exponent) => sum + Math.exp(exponent - top), 0);
  return -(sigma ** 2) * (top + Math.log((total * reach) / 20000 / (sigma * Math.sqrt(2 * Math.PI))));
}

const farWell = (x) => -6 * Math.exp(-2 * (x[0] - 2.5) ** 2);
const ripples = (x) => 0.5 * Math.cos(40 * x[0]);
const spread = (s) => Math.max(s - 90, 0) - Math.max(s - 110, 0);
const worstVariance = (gamma) => (gamma > 0 ? 0.04 : 0.01);

const CASES = {
  frozen: make(
    'σ falls to 0: bias of half order',
    0.02,
    { x0: [0.3], sigma: (t, x) => (x[0] > 0 ? 1 : 0), g: (x) => (x[0] > 0 ? 0 : 1) },
    2 * normalCdf(-0.3),
  ),
  twoMedia: make(
    'σ jumps at the start',
    0.02,
    { sigma: (t, x) => (x[0] > 0 ? 0.2 : 0.4), g: (x) => (x[0] > 0 ? 1 : 0) },
    2 / 3,
  ),
  payment: make(
    'a payment over one day',
    2e-3,
    { sigma: 0.2, g: (x) => 1 + 0.1 * cosine(x), f: (t) => (within(t, 0.5, DAY) ? 18.25 : 0) },
    1.05 + 0.1 * Math.exp(-0.02),
  ),
  lateCharge: make(
    'a charge on u, over one day of ten years',
    2e-3,
    {
      T: 10,
      sigma: 0.2,
      g: (x) => 1 + 0.1 * cosine(x),
      f: (t, x, u) => (within(t, 7.3, DAY) ? -73 * u : -0.02 * u),
    },
    Math.exp(-0.2 - 72.98 * DAY) * (1 + 0.1 * Math.exp(-0.2)),
  ),
  burst: make(
    'a burst of σ over one day of ten years',
    3e-3,
    { T: 10, sigma: (t) => (within(t, 2.2, DAY) ? 10 : 0.1), g: cosine },
    Math.exp(-0.5 * (0.1 + 99.99 * DAY)),
  ),
  dividend: make(
    'a drop in μ over one day',
    3e-3,
    { sigma: 0.2, mu: (t) => (within(t, 0.9, DAY) ? -100 : 0), g: cosine },
    Math.exp(-0.02) * Math.cos(100 * DAY),
  ),
  farOrigin: make(
    'x near 10⁶, f of D²u',
    1e-3,
    { x0: [1e6], sigma: 0.5, g: (x) => Math.cos(x[0] - 1e6), f: (t, x, u, du, d2u) => 0.05 * d2u[0] },
    Math.exp(-0.175),
  ),
  tinyUnits: make(
    'σ = 0, x in units of 10⁻⁷',
    1e-3,
    { sigma: 0, g: (x) => Math.cos(1e7 * x[0]), f: (t, x, u, du) => 0.6e-7 * du[0] },
    Math.cos(0.6),
  ),
  offset: make(
    'u near 10⁶',
    2e-3,
    { g: (x) => 1e6 + cosine(x), f: (t, x, u, du) => -0.5 * du[0] ** 2 },
    () => 1e6 - Math.log(gaussianMean((z) => Math.exp(-Math.cos(z)))),
  ),
  heavyTail: make('the mean of e^{6W}', 1e6, { g: (x) => Math.exp(6 * x[0]) }, Math.exp(18)),
  band: make(
    'g pays in a band of probability 10⁻³',
    5e-3,
    { g: (x) => 1 + (within(x[0], 0.4, 0.003) ? 50 : 0) },
    1 + 50 * (normalCdf(0.403) - normalCdf(0.4)),
  ),
  thinSource: make(
    'f pays in a narrow band',
    2e-3,
    { g: () => 1, f: (t, x) => (within(x[0], 1, 0.003) ? 100 : 0) },
    () => {
      const density = (t) => normalCdf(1.003 / Math.sqrt(t)) - normalCdf(1 / Math.sqrt(t));
      return (
        1 + Array.from({ length: 1000 }, (_, k) => 0.1 * density((k + 0.5) / 1000)).reduce((a, b) => a + b)
      );
    },
  ),
  farStep: make(
    'f drifts to where σ never goes',
    2e-3,
    { sigma: 0.1, f: (t, x, u, du) => 2 * du[0], g: (x) => Math.tanh(10 * (x[0] - 1.9)) },
    () => gaussianMean((z) => Math.tanh(1 + z)),
  ),
  farWell: make(
    'a deep well that only control reaches',
    0.02,
    { sigma: 0.3, f: (t, x, u, du) => -0.5 * du[0] ** 2, g: farWell },
    () => controlled(farWell, 0.3, 6),
  ),
  hiddenNoise: make(
    'all the noise is in f, and g is linear nearby',
    0.1,
    {
      x0: [100],
      sigma: 0,
      f: (t, x, u, du, d2u) => 0.5 * worstVariance(d2u[0]) * x[0] ** 2 * d2u[0],
      g: (x) => spread(x[0]),
    },
    () =>
      finiteDifferences({
        x0: Math.log(100),
        T: 1,
        reach: 1,
        diffusivity: 0.02,
        g: (y) => spread(Math.exp(y)),
        rate: (t, y, u, p, q) => 0.5 * worstVariance(q - p) * (q - p),
      })[0],
  ),
  farFront: make(
    'an unstable state, reached by a far front',
    2e-3,
    { x0: [3], T: 3, sigma: 0.3, f: (t, x, u) => 8 * u * (1 - u), g: (x) => (x[0] < 0 ? 1 : 0) },
    () =>
      finiteDifferences(
        {
          x0: 3,
          T: 3,
          reach: 6,
          diffusivity: 0.045,
          g: (x) => (x < 0 ? 1 : 0),
          rate: (t, x, u, p, q) => 0.045 * q + 8 * u * (1 - u),
        },
        300,
      )[0],
  ),
  digitalCoupon: make(
    'a payment over one day, above a level',
    2e-3,
    { g: () => 1, f: (t, x) => (within(t, 0.5, DAY) && x[0] > 1 ? 365 : 0) },
    1 + normalCdf(-1 / Math.sqrt(0.5 + DAY / 2)),
  ),
  ripples: make(
    'g oscillates within a stencil',
    0.02,
    { f: (t, x, u, du) => -0.5 * du[0] ** 2, g: ripples },
    () => controlled(ripples, 1, 8),
  ),
  washboard: make(
    'μ oscillates within a step',
    0.05,
    { mu: (t, x) => 20 * Math.sin(20 * x[0]), g: (x) => x[0] ** 2 },
    () =>
      finiteDifferences(
        {
          x0: 0,
          T: 1,
          reach: 2.4,
          diffusivity: 0.5,
          g: (x) => x * x,
          rate: (t, x, u, p, q) => 0.5 * q + 20 * Math.sin(20 * x) * p,
        },
        200,
      )[0],
  ),
};

/** These two cannot converge, and need little time to show that their intervals hold. */
const UNSOLVED = ['heavyTail', 'farFront'];

export const deceptiveCases = () =>
  Object.fromEntries(
    Object.entries(CASES).map(([name, entry]) => [
      name,
      { ...entry, seconds: UNSOLVED.includes(name) ? 1 : 10 },
    ]),
  );

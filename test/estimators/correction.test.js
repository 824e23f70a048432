// The correction of a fit that is known to be poor, so that every term of it matters.
import { expect, test } from 'vitest';
import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { multilevel } from '../../src/estimators/multilevel/index.js';
import { expectNear } from '../support/expect.js';
import { randomFit } from '../support/fits.js';
import { finiteDifferences } from '../support/truth.js';

const f = (u, p, q) => -0.8 * u - 0.4 * u * u - 0.5 * p * p + 0.3 * p + 0.1 * Math.tanh(q);
const problem = {
  x0: [0.4],
  T: 0.6,
  mu: 0,
  sigma: 0.9,
  f: (t, x, u, du, d2u) => f(u, du[0], d2u[0]),
  g: (x) => Math.cos(x[0]),
};
const [truth] = finiteDifferences({
  x0: 0.4,
  T: 0.6,
  reach: 6,
  diffusivity: 0.55,
  g: Math.cos,
  rate: (t, x, u, p, q) => 0.405 * q + f(u, p, q),
});

/** Samples the levels of a correction to the fit whose parameters are all 0. So ũ is g or, for a rough g, a constant. */
function samplerFor(problem, fit, choices) {
  const model = checkProblem(problem);
  const job = { starts: checkPoints(model), settings: checkOptions({ seed: 1 }).settings };
  const meter = new Meter();
  const sample = multilevel.sampler(model, job, multilevel.prepare(model, job, [], meter), meter);
  const scheme = { controlVariate: 'learned', copies: 4, stencilStep: 0.1, eulerSteps: 12, ...choices };
  const learned = { fit, steps: 12, bias: 0, farOutlier: 0, correction: 1, remainderOutlier: 0 };
  return (count, level) =>
    sample({ scheme, target: 'value', learned, level, refinement: 0, count, stream: level }).moments;
}

test.each([
  ['stencil', true],
  ['directions', true],
  ['stencil', false],
])(
  'with %s, and g taken as smooth: %s, its levels sum to the truth, which the first alone misses',
  (derivatives, smooth) => {
    const choices = { derivatives, driverSamples: 1, terminalSamples: 4 };
    const levels = [40000, 4000, 800].map(samplerFor(problem, randomFit(1, { size: 0, smooth }), choices));
    const error = Math.sqrt(levels.reduce((total, { m2, count }) => total + m2[0] / count ** 2, 0));
    expectNear(
      levels.reduce((total, { mean }) => total + mean[0], 0),
      error,
      truth,
      smooth ? 1.2e-3 : 4e-3,
    );
    expect(Math.abs(levels[0].mean[0] - truth)).toBeGreaterThan(10 * error);
  },
);

// With ũ = 0 and a source cos(k·x), the defect correction is a(t)·cos(k·x). `weights` are those of cos² and sin² in R.
test.each([
  ['u', (u) => u * u, [1, 0]],
  ['Du', (u, du) => du[0] * du[1] - du[0] ** 2, [0, -0.4]],
  ['u and Du', (u, du) => du[0] ** 2 - 0.5 * u * u, [-0.5, 0.25]],
  ['D²u', (u, du, d2u) => d2u[0] ** 2 - d2u[0] * d2u[1], [0.1, 0]],
])('a product samples a remainder in %s', (_, remainder, weights) => {
  const wave = {
    x0: [0, 0],
    T: 1,
    mu: 0,
    sigma: 1,
    f: (t, x, ...jet) => Math.cos(0.5 * x[0] - 0.3 * x[1] + 0.8) + remainder(...jet),
    g: () => 0,
  };
  const decay = 0.17;
  let truth = 0;
  for (let t = 0.005; t < 1; t += 0.01) {
    const doubled = Math.cos(1.6) * Math.exp(-4 * decay * t);
    const height = (1 - Math.exp(-decay * (1 - t))) / decay;
    truth += 0.005 * height ** 2 * (weights[0] * (1 + doubled) + weights[1] * (1 - doubled));
  }
  const choices = { derivatives: 'directions', driverSamples: 0, terminalSamples: 0, eulerSteps: 4 };
  const { mean, m2, count } = samplerFor(wave, randomFit(2, { size: 0 }), choices)(6000, 1);
  expectNear(mean[0], Math.sqrt(m2[0]) / count, truth, 0.1 * Math.abs(truth));
});

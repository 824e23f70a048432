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

test.each([
  ['stencil', true],
  ['directions', true],
  ['stencil', false],
])(
  'with %s, and g taken as smooth: %s, its levels sum to the truth, which the first alone misses',
  (derivatives, smooth) => {
    const model = checkProblem(problem);
    const job = { starts: checkPoints(model), settings: checkOptions({ seed: 1 }).settings };
    const meter = new Meter();
    const sample = multilevel.sampler(model, job, multilevel.prepare(model, job, [], meter), meter);
    const scheme = {
      controlVariate: 'learned',
      derivatives,
      copies: 4,
      driverSamples: 1,
      terminalSamples: 4,
      stencilStep: 0.1,
      eulerSteps: 12,
    };
    // All its parameters are 0, so ũ is g or, for a rough g, a constant.
    const learned = {
      fit: randomFit(1, { size: 0, smooth }),
      steps: 12,
      bias: 0,
      farJump: 0,
      correction: 1,
      remainderJump: 0,
    };
    const levels = [40000, 4000, 800].map(
      (count, level) =>
        sample({ scheme, target: 'value', learned, level, refinement: 0, count, stream: level }).moments,
    );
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

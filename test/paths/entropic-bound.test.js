import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { estimateErrors } from '../../src/paths/pilot/a-posteriori.js';
import { entropicSamplesOf } from '../../src/paths/pilot/control/entropic-bound.js';
import { girsanovFormOf } from '../../src/paths/pilot/control/girsanov-form.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { expectMean } from '../support/expect.js';
import { contextFor, randomDeepFit, unfitted } from '../support/fits.js';
import { list, squaredNorm, total } from '../support/vectors.js';

const steering = (f, changes) => ({
  x0: [0.5, 0],
  T: 1,
  mu: 0,
  sigma: 0.5,
  f: (t, x, u, du) => f(du, x),
  g: (x) => squaredNorm(x) / 2,
  ...changes,
});

/** The bound on ũ = 0, whose paths nothing steers. */
function boundOn(problem) {
  const { context, fit } = unfitted(problem);
  const { entropic } = estimateErrors(context, fit, 16, new Random().seed(1)).sizes;
  return { entropic, walker: new Walker(new Linearisation(context, fit), true) };
}

function samplesOn(problem) {
  const { entropic, walker } = boundOn(problem);
  const [random, start] = [new Random().seed(2), { t: 0, x: Float64Array.from(problem.x0) }];
  const samples = list(4000, () =>
    entropicSamplesOf(entropic, walker, start.x, walker.correctionFrom(start, 1, random)),
  );
  return {
    entropic,
    bounds: samples.map(({ bound }) => bound),
    gap: total(samples.map(({ gap }) => gap)) / 4000,
  };
}

test.each([1, -1])(
  'where noise and control share their channels, the bound is the value (sign %i)',
  (sign) => {
    const g = (x) => (sign * squaredNorm(x)) / 2;
    const { entropic, bounds } = samplesOn(steering((du) => (-sign * squaredNorm(du)) / 2, { g }));
    for (const rate of entropic.rates) expect(rate).toBeCloseTo(4 * sign, 1);
    const truth = sign * (0.0625 + 0.25 * Math.LN2);
    const { centre, rates } = entropic;
    expectMean(bounds, centre - Math.expm1(rates[0] * (centre - truth)) / rates[0], 0.005);
  },
);

test('with noise that no control meets, the value lies between the cost of the policy and the dual bound', () => {
  const { entropic, bounds, gap } = samplesOn(
    steering((du) => -(du[0] ** 2) / 2, { g: (x) => x[0] ** 2 / 2 }),
  );
  expect(entropic.rates[0]).toBe(0);
  expectMean(bounds, 0.25, 0.01);
  const truth = 0.0625 + 0.125 * Math.LN2;
  expect(0.25 - gap).toBeLessThan(truth + 0.005);
  expect(0.25 - gap).toBeGreaterThan(truth - 0.05);
});

test('heavy paths move the dual bound out, by more than they add beyond the second order', () => {
  const bound = { rates: [2, 2], centre: 0 };
  const gapAt = (correction) => entropicSamplesOf(bound, null, [], correction).gap;
  expect(gapAt(0.3)).toBe(0);
  expect(gapAt(-0.5)).toBeGreaterThan((2 * (Math.E - 2.5)) / 2);
});

test.each([
  ['is limited', (du) => total(du.map((p) => (Math.abs(p) < 3 ? -(p * p) / 2 : 4.5 - 3 * Math.abs(p))))],
  ['is dearer in a small region', (du, x) => -squaredNorm(du) / (x[1] > 1.2 ? 4 : 2)],
])('the bounds do not meet if the control %s', (_, f) => {
  expect(boundOn(steering(f)).entropic.rates[0]).toBe(0);
});

test.each([
  ['acts where no noise does', (du) => -squaredNorm(du) / 2, { sigma: [0.5, 0] }],
  [
    'acts on one of two coordinates that share one noise',
    (du) => -(du[0] ** 2) / 2,
    { sigma: [[0.5], [0.5]] },
  ],
  ['is cheaper in a small region', (du, x) => -squaredNorm(du) / (x[1] > 1.2 ? 1 : 2), {}],
  ['gains so much that few paths would count', (du) => -50 * squaredNorm(du), {}],
])('there is none if the control %s', (_, f, changes) => {
  expect(boundOn(steering(f, changes)).entropic).toBeUndefined();
});

test("on fine steps, a sample of the correction is the same in Girsanov's form", () => {
  const problem = steering((du, x) => x[0] ** 2 - squaredNorm(du) / 8, {
    T: 2,
    mu: (t, x) => [-x[0], -x[1]],
  });
  const context = contextFor(problem, { gradient: 'all', hessian: [] });
  const walker = new Walker(new Linearisation(context, randomDeepFit(2)), true);
  const [random, start] = [new Random().seed(1), { t: 0, x: Float64Array.from(problem.x0) }];
  for (let path = 0; path < 4; path++)
    expect(walker.correctionFrom(start, 4000, random)).toBeCloseTo(girsanovFormOf(walker, start.x), 1);
});

import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { DATA_STEP } from '../../src/paths/approximation/approximation.js';
import { estimateErrors } from '../../src/paths/pilot/a-posteriori.js';
import { contextOver } from '../../src/paths/approximation/context.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { pilotPaths } from '../../src/paths/pilot/ensemble.js';
import { meshFreeTerms } from '../../src/paths/pilot/unsampled.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { randomFit, contextFor, unfitted } from '../support/fits.js';
import { finiteDifferences } from '../support/truth.js';
import { total } from '../support/vectors.js';

/** The a posteriori estimate of ũ = g. */
function estimateOf(changes, smooth = true, seed = 1) {
  const problem = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]), ...changes };
  return estimateErrors(
    contextFor(problem, { gradient: 'all', hessian: [] }),
    randomFit(1, { size: 0, smooth }),
    16,
    new Random().seed(seed),
  );
}

test('a fit whose error would change its own weights is not offered, though those weights hide the error', () => {
  const g = (x) => 2 + Math.cos(x[0]);
  expect(estimateOf({ T: 4, g, f: (t, x, u) => 5 * Math.sin(u) }).sizes).toBeNull();
  expect(estimateOf({ T: 4, g, f: (t, x, u) => -5 * u }).sizes).not.toBeNull();
});

test('a stiff drift gets a finer grid than a mild one', () => {
  const stepsAt = (speed) => estimateOf({ f: (t, x, u, du) => -speed * x[0] * du[0] }).steps;
  expect(stepsAt(1)).toBe(16);
  expect(stepsAt(40)).toBeGreaterThanOrEqual(64);
});

test('a source that jumps beyond where the paths go is allowed for', () => {
  expect(estimateOf({ f: (t, x) => (Math.abs(x[0]) > 3 ? 100 : 0) }).sizes.farOutlier).toBeGreaterThan(75);
  expect(estimateOf({ f: (t, x) => Math.cos(x[0]) }).sizes.farOutlier).toBeLessThan(1);
});

test.each([
  ['a jump of g', { g: (x) => (Math.abs(x[0]) > 3 ? 100 : 0) }],
  ['a wall', { boundary: { upper: 4, value: 100 } }],
  ['a payoff', { exercise: { payoff: (t, x) => (x[0] > 4 ? 100 : -1) } }],
  ['a payoff on a date', { exercise: { payoff: (t, x) => (x[0] > 4 ? 100 : -1), dates: [0.5] } }],
])('so is %s that pays 100 there', (_, changes) => {
  expect(estimateOf({ g: () => 0, ...changes }, false).sizes.farOutlier).toBeCloseTo(100, -1);
});

test('so is a jump of g that heated paths often miss', () => {
  const g = (x) => (Math.abs(x[0]) > 4 ? 100 : 0);
  for (let seed = 1; seed <= 6; seed++)
    expect(estimateOf({ g }, false, seed).sizes.farOutlier).toBeCloseTo(100, -1);
});

test('a rare jump neither hides such data, nor brings in those on its other side, where no path goes', () => {
  const jumps = { rate: 1e-5, to: (t, x) => [x[0] + 40] };
  const outlierFor = (g, seed) => {
    const { context, fit } = unfitted({ x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g, jumps });
    return estimateErrors(context, fit, 16, new Random().seed(seed)).sizes.farOutlier;
  };
  for (let seed = 1; seed <= 6; seed++) {
    expect(outlierFor((x) => (Math.abs(x[0]) > 3 ? 100 : 0), seed)).toBeGreaterThan(90);
    expect(outlierFor((x) => (x[0] < -20 ? 100 : 0), seed)).toBe(0);
  }
});

test('a smooth residual that one path in a thousand meets is allowed for, but not one that all meet alike', () => {
  const outlierFor = (f) =>
    total([1, 2, 3, 4, 5, 6].map((seed) => estimateOf({ g: () => 0, f }, true, seed).sizes.farOutlier)) / 6;
  // A path that stays beyond 3 for a quarter of the time gains 25.
  expect(outlierFor((t, x) => 50 * (1 + Math.tanh(2 * (Math.abs(x[0]) - 3))))).toBeGreaterThan(25);
  expect(outlierFor((t, x) => 100 * Math.sin(x[0]))).toBe(0);
});

test('with no end, errors that paths forget add up over time, as independent ones do', () => {
  const breadthAt = (speed) => {
    const f = (t, x, u) => x[0] - u;
    const { context, fit } = unfitted({
      x0: [0],
      T: Infinity,
      mu: (t, x) => -speed * x[0],
      sigma: 1,
      f,
      g: () => 0,
    });
    const walker = new Walker(new Linearisation(contextOver(context, 8), fit));
    const random = new Random().seed(1);
    const paths = pilotPaths(walker, 512, random, context.starts);
    return meshFreeTerms({ walker, cells: 512, random, paths, correction: 1 }).breadth;
  };
  expect(breadthAt(0.1)).toBeLessThan(1.6);
  expect(breadthAt(20)).toBeGreaterThan(2.5);
  expect(breadthAt(20)).toBeLessThan(Math.sqrt(17));
});

test('the error of the differences of g counts as bias', () => {
  // On a step h, the second difference of x⁴ is too high by 2h², and r has half of that.
  const { bias } = estimateOf({ x0: [0], sigma: 0.1, g: (x) => x[0] ** 4 }).sizes;
  // Rounding is as large as that truncation, and may add to it.
  expect(bias).toBeGreaterThan(2 * 0.01 * DATA_STEP ** 2);
});

test('a kink in f leaves a remainder that is allowed for, and a linear f none', () => {
  // Across the kink the remainder is 2|Dv|, and Dv is about the correction over one spread.
  const { remainderOutlier, correction } = estimateOf({ f: (t, x, u, du) => -Math.abs(du[0]) }).sizes;
  expect(remainderOutlier).toBeGreaterThan(0.5 * correction);
  expect(estimateOf({ f: (t, x, u, du) => -du[0] }).sizes.remainderOutlier).toBeLessThan(1e-6);
});

test('the curvature of f in Du is found though the fit has no error on most paths, and that in u is left out', () => {
  const curvatureOf = (f) => estimateOf({ f, g: () => 0 }).sizes.curvature;
  // Over T = 1, a slope of v over a spread of about 1 leaves 3v². The trials are normal, and nine in ten have a square below 2.7.
  expect(curvatureOf((t, x, u, du) => -3 * du[0] ** 2)).toBeGreaterThan(0.6 * 3 * 2.7);
  expect(curvatureOf((t, x, u, du) => -3 * du[0] ** 2)).toBeLessThan(2 * 3 * 2.7);
  expect(curvatureOf((t, x, u, du) => -du[0] - u * u)).toBeLessThan(1e-6);
});

test('a residual that only rare, heavy paths reach counts as bias, with room to spare', () => {
  // Near 0, W grows at about the rate at which paths leave. Only those that stay there meet the late source.
  const front = (rate) => ({
    x0: [0.3],
    T: 3,
    mu: (t, x) => 2 * Math.tanh(4 * x[0]),
    g: () => 0,
    f: (t, x, u) => (rate * u + (t > 2.5 ? 1 : 0)) * Math.exp(-4 * x[0] ** 2),
  });
  const { f, mu } = front(4);
  const rate = (t, x, u, p, q) => q / 2 + mu(t, [x]) * p + f(t, [x], u);
  // ũ is 0, so the correction is all of u.
  const [truth] = finiteDifferences({ x0: 0.3, T: 3, reach: 5, diffusivity: 0.5, g: () => 0, rate });
  const bias = total([1, 2, 3, 4, 5, 6].map((seed) => estimateOf(front(4), true, seed).sizes.bias)) / 6;
  expect(bias).toBeGreaterThan(1.5 * truth);
  expect(bias).toBeLessThan(3 * truth);
  expect(estimateOf(front(0.5)).sizes.bias).toBeLessThan(1e-6);
});

test('a kink in g on the way is reported', () => {
  expect(estimateOf({ g: (x) => Math.cos(x[0]) + 0.01 * Math.abs(x[0] - 2) })).toBe('rough');
});

// The rule of an untrained fit is poor, so the gap to the dual bound is the largest error.
import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { dualGapSampler } from '../../src/estimators/multilevel/control/learned/dual-gap.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { randomFit, contextFor } from '../support/fits.js';
import { normalCdf } from '../support/truth.js';

const average = (count, sample) => Array.from({ length: count }, sample).reduce((a, b) => a + b) / count;

/** The value of the fitted rule, and the dual bound. */
function boundsOf(changes, fit, dates, effort) {
  const context = contextFor(
    { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, ...changes },
    { gradient: [], hessian: [] },
  );
  context.creased = context.model.walls.length > 0;
  const [start] = context.starts;
  const place = { t: 0, x: Float64Array.from(start.x) };
  const linearisation = new Linearisation(context, fit);
  linearisation.moveTo(place, place.x);
  const fitted = linearisation.jet.value;
  const walker = new Walker(linearisation);
  const random = new Random().seed(2);
  const gap = dualGapSampler(context, { fit, correction: 1, steps: 8 }, dates, effort);
  const ruled = fitted + average(20_000, () => walker.correctionFrom(place, 8, random));
  return [ruled, ruled + average(dates === 'any' ? 20_000 : 3000, () => gap(start, random))];
}

test('on dates, the gap makes up what the rule loses', () => {
  const changes = { x0: [0.3], g: (x) => x[0], exercise: { payoff: () => 0.3, dates: [0.5] } };
  const [lower, upper] = boundsOf(changes, randomFit(1, { smooth: false, size: 0.05 }), 1, 64);
  const truth = 0.3 + Math.sqrt(0.5 / (2 * Math.PI));
  expect(lower).toBeLessThan(truth - 0.1);
  expect(Math.abs(upper - truth)).toBeLessThan(0.04);
});

test('at any time, a constant fit bounds the value by the running maximum, between its nodes too', () => {
  // The fit is 0.2, so the rule never stops for a payoff of W − 9, and ends with W − 9 as well.
  const changes = { g: (x) => x[0] - 9, exercise: { payoff: (t, x) => x[0] - 9 } };
  const [lower, upper] = boundsOf(changes, randomFit(1, { smooth: false, size: 0 }), 'any', 16);
  expect(Math.abs(upper - lower - Math.sqrt(2 / Math.PI))).toBeLessThan(0.04);
});

test('a payoff that lies only on a reflecting wall is in the bound, though the fit slopes along that wall', () => {
  const payoff = (t, x) => (x[0] <= -0.5 ? 1 : 0);
  const changes = {
    x0: [0, 0],
    g: () => 0,
    boundary: { lower: [-0.5, -Infinity], flux: 0 },
    exercise: { payoff },
  };
  const fit = randomFit(2, { smooth: false, size: 1e-3, directions: [[0, 1]], axes: [0] });
  const [, upper] = boundsOf(changes, { ...fit, frame: { ...fit.frame, radial: false } }, 'any', 16);
  // The chance of touching the wall, by the reflection principle.
  expect(Math.abs(upper - 2 * normalCdf(-0.5))).toBeLessThan(0.02);
});

// Each part of a surface's error, on a measurement where it is the only one.
import { expect, test } from 'vitest';
import { Accumulator } from '../../src/core/sampling/moments.js';
import { errorOf } from '../../src/estimators/surface/measurement.js';
import { randomFit } from '../support/fits.js';

const POINTS = 1000;
const PATHS = 4;

/** A term whose two estimates are `size` at every point, give or take `noise` in their product. */
function termWith(part, size, noise) {
  const accumulator = new Accumulator(4, true);
  for (let n = 0; n < POINTS; n++)
    accumulator.add(Float64Array.of(size ** 2 + (n % 2 ? noise : -noise), 0, size, 1));
  return { part, paths: PATHS, moments: accumulator.moments() };
}

function boundOf({
  fit = randomFit(1),
  bias = 0,
  unseen = 0,
  spike = 0,
  farOutlier = 0,
  noise = 0,
  roughSteps = true,
  ...sizes
}) {
  const terms = Object.entries({ correction: 0, step: 0, remainder: 0, dualGap: 0, ...sizes }).map(
    ([part, size]) => termWith(part, size, part === 'correction' ? noise : 0),
  );
  const scales = { magnitude: 1, unseen, spikes: [spike, 0], farOutlier };
  return errorOf(
    { learned: { fit, bias, extent: 0.01 }, scheme: { terminalSamples: 1 }, terms },
    { process: { roughSteps }, constraints: null, scales },
  ).bound;
}

test.each(['correction', 'step', 'remainder', 'dualGap', 'bias', 'unseen'])(
  'it has at least all of the %s',
  (part) => {
    expect(boundOf({ [part]: 1e-3 })).toBeGreaterThanOrEqual(1e-3);
  },
);

test('it has what finer steps would add at second order', () => {
  expect(boundOf({ step: 1e-3, roughSteps: false })).toBeGreaterThanOrEqual(1e-3 / 3);
});

test("it has a part of a grid's last change", () => {
  expect(boundOf({ fit: { knots: [], changes: { usual: 6e-3 } } })).toBeGreaterThanOrEqual(1e-3);
});

test('it has the terms that follow the remainder', () => {
  // v = a + kv², with a = 0.01 and ka² = 0.0019.
  const ratio = 0.19;
  expect(boundOf({ remainder: 0.01 * ratio })).toBeGreaterThan(
    0.01 * ((1 - Math.sqrt(1 - 4 * ratio)) / (2 * ratio) - 1),
  );
});

test('it has the mean square that the noise of the points leaves possible', () => {
  expect(boundOf({ noise: 1 })).toBeGreaterThan(Math.sqrt(1.96 / Math.sqrt(POINTS)));
});

test.each(['spike', 'farOutlier'])('it has a %s that comes once in as many paths as were drawn', (part) => {
  expect(boundOf({ [part]: 100 })).toBeGreaterThanOrEqual(100 / (PATHS * POINTS));
});

test("it is lost once the remainder is too large for Newton's method", () => {
  expect(boundOf({ remainder: 5e-3 })).toBe(Infinity);
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assess, halfWidthOf } from '../../src/estimators/multilevel/error/error-bound.js';
import { isSmoothOnSegment } from '../../src/core/calling/smoothness.js';
import { normalCdf } from '../support/truth.js';

const term = (mean, size = Math.abs(mean)) => ({ count: 1e6, mean, variance: 0, size, concentration: 0 });
const context = { hasStepBias: () => false, floor: 0, magnitude: 1 };
const between = (min, max) => fc.double({ min, max, noNaN: true });

test('the half-width holds 95% of a normal error with the bias given', () => {
  fc.assert(
    fc.property(between(0, 10), (bias) => {
      const halfWidth = halfWidthOf([[{ mean: 0, variance: 1, count: 1 }]], [], bias);
      expect(normalCdf(halfWidth - bias) - normalCdf(-halfWidth - bias)).toBeGreaterThanOrEqual(0.95);
    }),
  );
});

test('the tail of a geometric series of levels is covered', () => {
  fc.assert(
    fc.property(between(0.05, 0.99), fc.integer({ min: 4, max: 9 }), (ratio, count) => {
      const { value, halfWidth } = assess(
        Array.from({ length: count }, (_, level) => [term(ratio ** level)]),
        context,
      );
      expect(value + halfWidth).toBeGreaterThanOrEqual(1 / (1 - ratio));
      if (ratio < 0.8) expect(halfWidth).toBeLessThan(Infinity);
    }),
  );
});

test('a last level whose mean is small by accident does not shrink the bound', () => {
  const levels = [term(1), term(0.196, 0.3), term(0.004, 0.12), term(-0.024, 0.05), term(0.001, 0.02)];
  expect(
    assess(
      levels.map((level) => [level]),
      context,
    ).halfWidth,
  ).toBeGreaterThan(0.003);
});

test('levels that grow bound nothing, even after a dip', () => {
  expect(
    assess(
      [1, 2, 5, 900, 8000, 300].map((size) => [term(size)]),
      context,
    ),
  ).toMatchObject({ halfWidth: Infinity, growing: true });
});

test.each([0.5, 0.7])('refinements that shrink by %s have their tail covered', (ratio) => {
  const levels = [[1, 0.1, 0.1 * ratio, 0.1 * ratio ** 2].map((mean) => term(mean)), [term(0)], [term(0)]];
  const { value, halfWidth } = assess(levels, { ...context, hasStepBias: (level) => level === 0 });
  expect(value + halfWidth).toBeGreaterThanOrEqual(1 + 0.1 / (1 - ratio));
});

test('a kink or jump is found wherever it is, and a smooth function passes', () => {
  fc.assert(
    fc.property(between(0.02, 0.98), (at) => {
      const smooth = (s) => Math.cos(9 * s + at) + Math.exp(3 * s);
      expect(isSmoothOnSegment(smooth)).toBe(true);
      expect(isSmoothOnSegment((s) => smooth(s) + 0.1 * Math.abs(s - at))).toBe(false);
      expect(isSmoothOnSegment((s) => smooth(s) + (s > at ? 0.01 : 0))).toBe(false);
    }),
  );
});

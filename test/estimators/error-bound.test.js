import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assess, halfWidthOf } from '../../src/estimators/multilevel/error/error-bound.js';
import { hasKink, isSmoothOnSegment } from '../../src/core/calling/smoothness.js';
import { normalCdf } from '../support/truth.js';

const term = (mean, size = Math.abs(mean)) => ({ count: 1e6, mean, variance: 0, size, concentration: 0 });
const context = { hasStepBias: () => false, stepKind: 'time', floor: 0, magnitude: 1 };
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

test.each([0.25, 0.5, 0.7, 0.85])('refinements that shrink by %s have their tail covered', (ratio) => {
  const levels = [[1, 0.1, 0.1 * ratio, 0.1 * ratio ** 2].map((mean) => term(mean)), [term(0)], [term(0)]];
  const { value, halfWidth } = assess(levels, { ...context, hasStepBias: (level) => level === 0 });
  expect(Math.abs(1 + 0.1 / (1 - ratio) - value)).toBeLessThanOrEqual(halfWidth);
});

test('refinements that do not shrink bound nothing', () => {
  const levels = [[1, 0.01, 0.01, 0.011].map((mean) => term(mean)), [term(0)], [term(0)]];
  expect(assess(levels, { ...context, hasStepBias: (level) => level === 0 })).toMatchObject({
    halfWidth: Infinity,
    doubt: 'steps',
  });
});

test('one level that symmetry cancels does not end the series', () => {
  const bound = (means) =>
    assess(
      means.map((mean) => [term(mean)]),
      context,
    ).halfWidth;
  expect(bound([1, 0, -0.18, 0])).toBe(Infinity);
  expect(bound([1, 0, -0.18, 0, 0])).toBe(0);
});

test('a remainder of second order is bounded from two levels while it is small, and not at all once it is not', () => {
  // v = 1 + κv², whose Picard iterates are the levels.
  const bound = (ratio, iterates) => {
    const levels = [1, ratio, iterates ? ratio * ((1 + ratio) ** 2 - 1) : 0];
    return assess(
      levels.map((mean) => [term(mean, Math.abs(mean) + 1e-9)]),
      { ...context, newton: { correction: 1, iterates } },
    );
  };
  fc.assert(
    fc.property(between(1e-4, 0.14), fc.boolean(), (ratio, iterates) => {
      const { value, halfWidth } = bound(ratio, iterates);
      expect(halfWidth).toBeLessThan(ratio);
      expect(value + halfWidth).toBeGreaterThanOrEqual((1 - Math.sqrt(1 - 4 * ratio)) / (2 * ratio));
    }),
  );
  for (const iterates of [true, false]) expect(bound(0.26, iterates).halfWidth).toBe(Infinity);
});

test('a pole is no kink, but a kink far from it is', () => {
  const segments = (from, to) => [{ at: (s) => Float64Array.of(from + s * (to - from)) }];
  fc.assert(
    fc.property(between(0.5, 3), (end) => {
      expect(hasKink(segments(-Math.SQRT2, end), ([x]) => -1 / x)).toBe(false);
      expect(hasKink(segments(-Math.SQRT2, end), ([x]) => Math.log(x))).toBe(false);
      expect(hasKink(segments(0.1, end), ([x]) => -1 / x + 0.1 * Math.abs(x - 0.37))).toBe(true);
    }),
  );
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

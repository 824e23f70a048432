import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hasKink, isSmoothOnSegment } from '../../src/core/calling/smoothness.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });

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

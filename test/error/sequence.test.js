import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { assumedRest, newtonRest, restAfter, restOf } from '../../src/error/sequence.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });
const termsOf = (count, sizeAt) => Array.from({ length: count }, (_, k) => ({ size: sizeAt(k) }));

/** The true rest after `count` terms, over the last of them. */
const trueRest = (count, sizeAt) =>
  termsOf(150, (k) => sizeAt(count + k)).reduce((total, { size }) => total + size, 0) / sizeAt(count - 1);

test('the rest of a geometric series is bounded, within a factor of 1.5', () => {
  fc.assert(
    fc.property(between(0.01, 0.8), fc.integer({ min: 2, max: 8 }), (ratio, count) => {
      const sizeAt = (k) => ratio ** k;
      const excess = restOf(termsOf(count, sizeAt), {}) / trueRest(count, sizeAt);
      expect(excess).toBeGreaterThanOrEqual(1);
      expect(excess).toBeLessThan(1.5);
    }),
  );
});

test.each([
  ['slows, as under a weak error of two orders', (k) => 2 ** -k + 4 ** -k / 2, 4],
  ['is smaller on odd terms, and ends on one', (k) => 0.5 ** k * (k % 2 ? 0.85 : 1), 4],
])('so is that of a series which %s', (_, sizeAt, count) => {
  expect(restOf(termsOf(count, sizeAt), {})).toBeGreaterThanOrEqual(trueRest(count, sizeAt));
});

test('terms that grow, stand still or fall too slowly to tell have no bound, whatever theory says', () => {
  fc.assert(
    fc.property(between(0.95, 5), fc.integer({ min: 2, max: 6 }), (ratio, count) => {
      expect(
        restOf(
          termsOf(count, (k) => ratio ** k),
          { fastest: 0.25, assumed: 0.5 },
        ),
      ).toBe(Infinity);
    }),
  );
});

test('unless they are as small as rounding', () => {
  const terms = termsOf(3, () => 1e-16);
  expect(restOf(terms, { negligible: 1e-13 })).toBeLessThan(1000);
  expect(restOf(terms, { negligible: 1e-16 })).toBe(Infinity);
});

test('a last term that is small by accident is not believed beyond the fastest ratio', () => {
  expect(restOf([{ size: 1 }, { size: 1e-6 }], { fastest: 0.25 })).toBeCloseTo(trueRest(1, (k) => 0.25 ** k));
});

test('one term gives a bound only with a ratio from theory', () => {
  expect(restOf([{ size: 1 }], {})).toBe(Infinity);
  expect(assumedRest(0.5)).toBeCloseTo(1);
  expect(restAfter(assumedRest(0.5), 3)).toBeCloseTo(1 / 8);
});

test('noisy terms give a ratio that is too low in under 5% of draws', () => {
  const random = new Random().seed(1);
  const normals = new Float64Array(3);
  const misses = termsOf(2000, () => {
    random.normals(normals, 3);
    const terms = [1, 0.6, 0.36].map((size, k) => ({ size: size + 0.05 * normals[k], error: 0.05 }));
    return restOf(terms, {});
  }).filter(({ size }) => size < 1.5);
  expect(misses.length).toBeLessThan(100);
});

test('a series like that of exp is bounded while it still grows, if its damping is known', () => {
  const sizeAt = (k) => (k === 0 ? 1 : (sizeAt(k - 1) * 4) / k);
  const rest = restOf(termsOf(4, sizeAt), { negligible: Infinity, damping: (k) => 3 / (3 + k) });
  expect(rest).toBeGreaterThanOrEqual(trueRest(4, sizeAt));
  expect(rest).toBeLessThan(Infinity);
});

test('and so is a steep one whose first ratios seem 30% lower than they are', () => {
  const sizeAt = (rate) => (k) => (k === 0 ? 1 : (sizeAt(rate)(k - 1) * rate) / k);
  const rest = restOf(termsOf(4, sizeAt(0.7 * 8)), { negligible: Infinity, damping: (k) => 3 / (3 + k) });
  expect(rest).toBeGreaterThanOrEqual(trueRest(4, sizeAt(8)));
});

test("what follows Newton's second term is bounded while v = 1 + κv² has a root, and not once it has none", () => {
  fc.assert(
    fc.property(between(1e-4, 0.16), (ratio) => {
      const root = (1 - Math.sqrt(1 - 4 * ratio)) / (2 * ratio);
      expect(newtonRest(1, ratio)).toBeGreaterThanOrEqual((root - 1 - ratio) / ratio);
      expect(newtonRest(1, ratio)).toBeLessThan(1);
    }),
  );
  expect(newtonRest(1, 0.26)).toBe(Infinity);
});

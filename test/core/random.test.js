import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { expectMean, expectNear } from '../support/expect.js';
import { normalCdf } from '../support/truth.js';

function draw(kind, count, ...keys) {
  const out = new Float64Array(count);
  new Random().seed(...keys)[kind](out, count);
  return out;
}

test('normals have the normal distribution, out into both tails', () => {
  const samples = draw('normals', 4e6, 1);
  for (const z of [-4.2, -3.7, -3, -2, -1, -0.2, 0, 0.1, 0.7, 1.5, 2.5, 3.6, 4]) {
    const p = normalCdf(z);
    const below = samples.reduce((count, sample) => count + (sample < z), 0);
    expectNear(below / samples.length, Math.sqrt((p * (1 - p)) / samples.length), p, 1e-3);
  }
  expectMean(
    samples.map((z) => z ** 2),
    1,
    1e-3,
  );
  expectMean(
    samples.map((z) => z ** 4),
    3,
    1e-2,
  );
});

test('uniforms lie strictly inside (0, 1), with no correlation between neighbours', () => {
  const samples = draw('uniforms', 1e6, 2);
  expect(samples.every((u) => u > 0 && u < 1)).toBe(true);
  expectMean(samples, 0.5, 1e-3);
  expectMean(
    samples.slice(1).map((u, k) => u * samples[k]),
    0.25,
    1e-3,
  );
});

test('the first draws of neighbouring streams are independent normals', () => {
  const firsts = Array.from({ length: 1e5 }, (_, index) => draw('normals', 1, 7, index)[0]);
  expectMean(
    firsts.map((z) => z * z),
    1,
    0.01,
  );
  expectMean(
    firsts.slice(1).map((z, k) => z * firsts[k]),
    0,
    0.01,
  );
});

test('a stream depends on every bit of any safe integer, and on nothing else', () => {
  fc.assert(
    fc.property(fc.maxSafeInteger(), fc.integer({ min: 0, max: 51 }), (seed, bit) => {
      const other = seed > 0 ? seed - 2 ** bit : seed + 2 ** bit;
      expect(draw('normals', 4, seed)).toEqual(draw('normals', 4, seed));
      expect(draw('normals', 4, seed)).not.toEqual(draw('normals', 4, other));
    }),
  );
});

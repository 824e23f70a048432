import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Accumulator, mergeInto, noMoments, varianceOf } from '../../src/core/sampling/moments.js';

function momentsOf(values) {
  const accumulator = new Accumulator(1, true);
  for (const value of values) accumulator.add(Float64Array.of(value));
  return accumulator.moments();
}

test('however samples are cut into blocks, merging gives their central moments', () => {
  const block = fc.array(fc.double({ min: -5, max: 5, noNaN: true }), { minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(fc.array(block, { minLength: 1, maxLength: 5 }), (blocks) => {
      const total = noMoments();
      for (const values of blocks) mergeInto(total, momentsOf(values));
      const all = blocks.flat();
      const sumOf = (term) => all.reduce((sum, value) => sum + term(value), 0);
      const mean = sumOf((value) => value) / all.length;
      expect(total.count).toBe(all.length);
      expect(total.mean[0]).toBeCloseTo(mean, 9);
      expect(total.size[0]).toBeCloseTo(sumOf(Math.abs) / all.length, 9);
      for (const power of [2, 3, 4])
        expect(total[`m${power}`][0]).toBeCloseTo(
          sumOf((value) => (value - mean) ** power),
          7,
        );
    }),
  );
});

test('a spread far below the mean is not lost to cancellation', () => {
  expect(varianceOf(momentsOf([1e12 + 1, 1e12 + 2, 1e12 + 3]), 0)).toBe(1);
});

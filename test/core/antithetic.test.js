import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fanOut, fanOutScaled } from '../../src/core/sampling/antithetic.js';
import { Cloud } from '../../src/core/sampling/cloud.js';

const shapes = [
  fc.integer({ min: 1, max: 5 }),
  fc.integer({ min: 1, max: 4 }),
  fc.integer({ min: 1, max: 3 }),
];
const ramp = (length, start) => Float64Array.from({ length }, (_, i) => start + i / 4);

function expectFan(count, d, fan, move, expected) {
  const [from, to] = [new Cloud(count, d), new Cloud(fan * count, d)];
  from.data.set(ramp(count * d, 1));
  move(from, to);
  to.points.forEach((point, q) => {
    const sign = [1, -1, 0][Math.floor(q / count)];
    point.forEach((entry, i) => expect(entry).toBeCloseTo(expected(from.points[q % count][i], i, sign), 10));
  });
}

test('every point goes to +G, then −G, then no noise', () => {
  fc.assert(
    fc.property(...shapes, (count, d, fan) => {
      const [scale, shift, spread, noise] = [2, -1, 0.5, 3].map((start) => ramp(d, start));
      const kick = { scale, shift, spread, noise, factor: 0.3, isotropic: false };
      expectFan(
        count,
        d,
        fan,
        (from, to) => fanOut(from, to, fan, kick),
        (x, i, sign) => scale[i] * x + shift[i] + sign * 0.3 * spread[i] * noise[i],
      );
    }),
  );
});

test('the scaled fan is antithetic in logarithms', () => {
  fc.assert(
    fc.property(...shapes, (count, d, fan) => {
      const [growth, factor] = [ramp(d, 0.9), ramp(d, 1.3)];
      expectFan(
        count,
        d,
        fan,
        (from, to) => fanOutScaled(from, to, growth, factor),
        (x, i, sign) => x * growth[i] * factor[i] ** sign,
      );
    }),
  );
});

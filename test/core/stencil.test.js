import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Layout, readsOf } from '../../src/core/model/layout.js';
import { Stencil } from '../../src/core/sampling/stencil.js';

test('both ways of using a stencil differentiate a quadratic exactly', () => {
  const numbers = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 6, maxLength: 6 });
  fc.assert(
    fc.property(numbers, ([a, b, c, e, x0, x1]) => {
      const value = (x) => a * x[0] ** 2 + b * x[0] * x[1] + c * x[1] ** 2 + e * x[1];
      const stencil = new Stencil(new Layout(2, readsOf(true, true)));
      const [x, h] = [Float64Array.of(x0, x1), Float64Array.of(0.5, 0.25)];
      const placed = new Float64Array(2 * stencil.size);
      stencil.place(x, h, placed, 0);
      const phi = new Float64Array(stencil.size);
      const [up, down] = [1, -1].map((sign) => x.map((entry, i) => entry + sign * h[i]));
      stencil.evaluate((clock, [point], out, k) => (out[k] = value(point)), { t: 0 }, x, up, down, phi);
      expect(phi).toEqual(phi.map((_, k) => value(placed.subarray(2 * k))));

      const jet = new Float64Array(6);
      stencil.addJet(phi, 0, h, { factor: 1 }, jet, 0);
      [value(x), 2 * a * x0 + b * x1, b * x0 + 2 * c * x1 + e, 2 * a, b, 2 * c].forEach((truth, k) =>
        expect(jet[k]).toBeCloseTo(truth, 9),
      );
    }),
  );
});

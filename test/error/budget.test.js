import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { largestOf, ruleAllowance, totalOf } from '../../src/error/budget.js';
import { normalCdf } from '../support/truth.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });
const allowance = fc.record({ side: fc.constantFrom('above', 'below', 'either'), size: between(0, 5) });
const allowances = fc.array(allowance, { maxLength: 4 });

/** The chance that the interval holds a truth which lies this far from the mean of the estimate. */
const coverage = ({ shift, halfWidth }, offset) =>
  normalCdf(offset - shift + halfWidth) - normalCdf(offset - shift - halfWidth);

/** The furthest that the allowances let the truth lie, below and above. */
const extremesOf = (list) =>
  [
    ['above', -1],
    ['below', 1],
  ].map(([other, sign]) =>
    list.reduce((total, { side, size }) => total + (side === other ? 0 : sign * size), 0),
  );

test('an interval holds 95% of the time when every bias is at its worst, and no more than it must', () => {
  fc.assert(
    fc.property(allowances, (list) => {
      for (const offset of extremesOf(list)) {
        expect(coverage(totalOf(1, list), offset)).toBeGreaterThanOrEqual(0.95);
        expect(coverage(totalOf(1, list), offset)).toBeLessThan(0.953);
      }
    }),
  );
});

test('with no noise, it spans exactly what the allowances leave possible', () => {
  fc.assert(
    fc.property(allowances, (list) => {
      const { shift, halfWidth } = totalOf(0, list);
      const [low, high] = extremesOf(list);
      expect(shift - halfWidth).toBeCloseTo(low, 9);
      expect(shift + halfWidth).toBeCloseTo(high, 9);
    }),
  );
});

test('it has the units of u, and does not depend on the order of its sources', () => {
  fc.assert(
    fc.property(allowances, between(1e-9, 1e9), (list, unit) => {
      const scaled = list.map(({ side, size }) => ({ side, size: unit * size })).reverse();
      expect(totalOf(unit, scaled).halfWidth / unit).toBeCloseTo(totalOf(1, list).halfWidth, 9);
    }),
  );
});

test.each(['above', 'either'])(
  'one source with no bound on the side %s leaves none, and the estimate where it is',
  (side) => {
    expect(totalOf(1, [{ side, size: Infinity }])).toEqual({ shift: 0, halfWidth: Infinity });
  },
);

test('a bias that is itself measured with noise is still held', () => {
  const [bias, error, count] = [6, 2, 4000];
  const normals = new Float64Array(count);
  new Random().seed(1).normals(normals, count);
  const held = normals.map((normal) =>
    coverage(totalOf(1, [{ side: 'either', size: Math.abs(bias + error * normal), error }]), bias),
  );
  expect(held.reduce((a, b) => a + b) / count).toBeGreaterThan(0.945);
});

test('the largest source is the one whose allowances together are, and any with no bound', () => {
  const of = (name, size, side = 'either') => ({ name, side, size });
  expect(largestOf(1, [of('steps', 1.5), of('dualGap', 3, 'above')])).toBe('noise');
  expect(largestOf(1, [of('steps', 1.5), of('control', 2.5), of('steps', 1.5)])).toBe('steps');
  expect(largestOf(Infinity, [of('steps', 1), of('truncation', Infinity)])).toBe('truncation');
});

test('a wrong boundary of exercise moves the change in a perpetual put by no more than the allowance for the rule', () => {
  // With a strike of 1 and γ = 2r/σ², stopping at b is worth (1 − b)(b/x)^γ, and the best b is γ/(1 + γ).
  const worth = (x, power, boundary) => (1 - boundary) * (boundary / x) ** power;
  fc.assert(
    fc.property(between(1.05, 2), between(1, 5), between(-0.01, 0.01), (x, power, offset) => {
      const best = power / (1 + power);
      const wrong = best * (1 + offset);
      const changeAt = (boundary) => worth(x, 1.001 * power, boundary) - worth(x, power, boundary);
      const size = worth(x, power, best);
      const loss = Math.max(0, size - worth(x, power, wrong));
      const allowed = ruleAllowance({ loss, change: Math.abs(changeAt(best)), size }).size;
      expect(allowed + 1e-10).toBeGreaterThan(Math.abs(changeAt(wrong) - changeAt(best)));
    }),
    { examples: [[1.05, 2.5, 1e-4]] },
  );
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkProblem } from '../../src/core/input/problem.js';
import { differenceFromOlder, differenceOf, fingerprintOf } from '../../src/runtime/local/fingerprint.js';
import { agree, sketchOf } from '../../src/runtime/local/sketch.js';

const disc = {
  x0: [0.3, 0.1],
  T: 0.3,
  mu: 0,
  sigma: 1,
  f: (t, x, u) => -u,
  g: (x) => 1 - x[0] ** 2 - x[1] ** 2,
  boundary: {
    distance: (x) => 1 - Math.hypot(...x),
    value: (t, x) => Math.sqrt(Math.abs(1 - Math.hypot(...x))),
  },
};
const differenceFrom = (changes) =>
  differenceOf(...[disc, { ...disc, ...changes }].map((problem) => fingerprintOf(checkProblem(problem), [])));

test.each([
  { x0: [0.1 * 3, 0.1] },
  { T: 0.1 * 3 },
  { g: (x) => 1 - Math.hypot(...x) ** 2 },
  { boundary: { ...disc.boundary, distance: (x) => 1 - Math.sqrt(x[0] * x[0] + x[1] * x[1]) } },
])('rounding is no change, even near a zero (%#)', (changes) => {
  expect(differenceFrom(changes)).toBeUndefined();
});

test.each([
  ['x0', { x0: [0.3 + 1e-7, 0.1] }],
  ['t0 or T', { T: 0.3 + 1e-8 }],
  ['g', { g: (x) => (1 + 1e-7) * disc.g(x) }],
  ['g', { g: (x) => disc.g(x) + (Math.abs(x[0] - 0.5) < 0.02 ? 1e-5 : 0) }],
  ['f', { f: (t, x, u) => (t > 0.1 && t < 0.1002 ? 1e-4 : 0) - u }],
])('a slight change in %s is one', (part, changes) => {
  expect(differenceFrom(changes)).toBe(part);
});

test('sketches tell a last bit from a fifth digit, in any units', () => {
  const numbers = fc.array(fc.double({ min: 0.1, max: 10, noNaN: true }), { minLength: 1, maxLength: 200 });
  fc.assert(
    fc.property(numbers, fc.integer({ min: -100, max: 100 }), fc.nat(), (plain, exponent, place) => {
      const values = plain.map((value) => value * 10 ** exponent);
      const changed = values.map((value, k) => (k === place % values.length ? value * (1 + 1e-4) : value));
      expect(agree(sketchOf(values), sketchOf(values.map((value) => value * (1 + 2e-16))))).toBe(true);
      expect(agree(sketchOf(values), sketchOf(changed))).toBe(false);
    }),
  );
});

describe('a huge g that differs in its last bit, as on another engine,', () => {
  const growing = (lastBit, size = 0.1) =>
    checkProblem({
      ...disc,
      boundary: undefined,
      T: 1,
      f: (t, x, u) => size * Math.cos(u),
      g: (x) => Math.exp(x[0] / 2) * (1 + lastBit * 2 ** -52),
    });

  test('is no change in f', () => {
    expect(differenceOf(fingerprintOf(growing(0), []), fingerprintOf(growing(1), []))).toBeUndefined();
    expect(differenceOf(fingerprintOf(growing(0), []), fingerprintOf(growing(0, 0.1001), []))).toBe('f');
  });

  test('nor in a fingerprint of the edition that gave f all its digits', () => {
    const older = (model) => fingerprintOf(model, [], undefined, 'sketched');
    const stored = older(growing(1));
    expect(differenceOf(older(growing(0)), stored)).toBe('f');
    expect(differenceFromOlder(growing(0), older, stored)).toBeUndefined();
    expect(differenceFromOlder(growing(2 ** 40), older, stored)).toBe('g');
  });
});

import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { appraise } from '../../src/learning/training/appraisal.js';
import { randomFit, subjectFor } from '../support/fits.js';

/** The appraisal of ũ = g. */
function appraisalOf(changes) {
  const problem = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]), ...changes };
  return appraise(
    subjectFor(problem, { gradient: 'all', hessian: [] }),
    randomFit(1, { size: 0 }),
    16,
    new Random().seed(1),
  );
}

test('a fit whose error would change its own weights is not offered, though those weights hide the error', () => {
  const g = (x) => 2 + Math.cos(x[0]);
  expect(appraisalOf({ T: 4, g, f: (t, x, u) => 5 * Math.sin(u) }).sizes).toBeNull();
  expect(appraisalOf({ T: 4, g, f: (t, x, u) => -5 * u }).sizes).not.toBeNull();
});

test('a stiff drift gets a finer grid than a mild one', () => {
  const stepsAt = (speed) => appraisalOf({ f: (t, x, u, du) => -speed * x[0] * du[0] }).steps;
  expect(stepsAt(1)).toBe(16);
  expect(stepsAt(40)).toBeGreaterThanOrEqual(64);
});

test('a source that jumps beyond where the paths go is allowed for', () => {
  expect(appraisalOf({ f: (t, x) => (Math.abs(x[0]) > 3 ? 100 : 0) }).sizes.farJump).toBeGreaterThan(10);
  expect(appraisalOf({ f: (t, x) => x[0] ** 2 }).sizes.farJump).toBe(0);
});

test('a kink in g on the way is reported', () => {
  expect(appraisalOf({ g: (x) => Math.cos(x[0]) + 0.01 * Math.abs(x[0] - 2) })).toBe('rough');
});

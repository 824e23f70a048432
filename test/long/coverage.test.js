// A small part of the coverage benchmark, at looser tolerances.
import { expect, test } from 'vitest';
import * as library from 'nested-pde';
import { allenCahn, barenblatt, cir, defaultRisk, hjb, portfolio, toy } from 'nested-pde/problems';
import { ownCases } from '../support/cases/mild.js';
import { expectSolved } from '../support/expect.js';

const solve = (problem, options) => library.solve(problem, { maxSeconds: Infinity, ...options });

test('intervals hold the truth across the forms of problem, and would not at half their width', () => {
  const misses = Object.entries(ownCases(library)).flatMap(([name, { problem, tolerance, truth }]) => {
    const exact = truth();
    return Array.from({ length: 12 }, (_, k) => {
      const { value, interval, status } = solve(problem, { tolerance: 3 * tolerance, seed: k + 1 });
      expect(status, name).toBe('converged');
      expect(Math.abs(value - exact), name).toBeLessThan(9 * tolerance);
      return Math.abs(value - exact) / (interval[1] - value);
    });
  });
  const heldAt = (part) => misses.filter((miss) => miss <= part).length;
  // At a true rate of 95%, fewer than 163 of 180 has a chance of 0.4%.
  expect(misses).toHaveLength(180);
  expect(heldAt(1)).toBeGreaterThanOrEqual(163);
  expect(heldAt(0.5)).toBeLessThan(163);
}, 300_000);

test.each([
  ['toy(5, 0.4)', toy(5, 0.4), 1e-3],
  ['cir(10)', cir(10), 1e-3],
  ['cir(5) on its own process', cir(5, { form: 'direct' }), 2e-3],
  ['portfolio(3)', portfolio(3), 1e-4],
  ['a correlated portfolio', portfolio(1, 0.15, { correlation: -0.5 }), 1.5e-4],
  ['hjb', hjb(), 2e-3],
  ['allenCahn', allenCahn(), 1e-4],
  ['defaultRisk', defaultRisk(), 0.1],
  ['barenblatt', barenblatt(), 0.1],
])('%s converges to its reference', (_, problem, tolerance) => {
  expectSolved(solve(problem, { tolerance, seed: 1 }), problem.reference, tolerance);
});

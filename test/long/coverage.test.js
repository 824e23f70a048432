// A small part of the coverage benchmark, at looser tolerances.
import { expect, test } from 'vitest';
import * as library from 'nested-pde';
import { allenCahn, barenblatt, cir, defaultRisk, hjb, portfolio, toy } from 'nested-pde/problems';
import { ownCases } from '../support/cases/mild.js';
import { expectSolved } from '../support/expect.js';

const solve = (problem, options) => library.solve(problem, { maxSeconds: Infinity, ...options });

test('intervals hold the truth across the forms of problem, and no run is three tolerances off', () => {
  const held = Object.entries(ownCases(library)).flatMap(([name, { problem, tolerance, truth }]) => {
    const exact = truth();
    return [1, 2, 3, 4].map((seed) => {
      const { value, interval, status } = solve(problem, { tolerance: 3 * tolerance, seed });
      expect(status, name).toBe('converged');
      expect(Math.abs(value - exact), name).toBeLessThan(9 * tolerance);
      return interval[0] <= exact && exact <= interval[1];
    });
  });
  // At a true rate of 95%, fewer than 52 of 60 has a chance of 0.3%.
  expect(held).toHaveLength(60);
  expect(held.filter(Boolean).length).toBeGreaterThanOrEqual(52);
});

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

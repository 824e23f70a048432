import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { expect, test } from 'vitest';
import { expectSensitivities } from '../support/expect.js';
import { sensitivityCases } from '../support/cases/sensitivity.js';

const CASES = sensitivityCases(library, problems);

// The benchmark holds each to its target. These take the time for less.
test.each([
  ['regulator', 2e-3],
  ['wells', 0.01],
  ['heston', 0.15],
  ['knockOut', 0.02],
  ['call', 0.03],
  ['american', 0.05],
  ['bermudan', 0.05],
  ['basket', 0.1],
  ['merton', 0.1],
  ['firstJump', 0.15],
  ['dividend', 0.3],
  // One derivative is so near 0 that its tolerance has a floor, so less is asked for.
  ['control', 0.05, 0.03],
  ['firstControl', 0.15],
  ['perpetual', 0.05],
  ['cooledRod', 0.15],
  ['regimes', 0.03],
])('the sensitivities of %s are found to %f', (name, accuracy, relativeTolerance = accuracy) => {
  const { problemOf, parameters, truths, slack } = CASES[name];
  const solution = library.solveSensitivities(problemOf, parameters, { relativeTolerance, seed: 1 });
  expect(solution.status).toBe('converged');
  expectSensitivities(solution, truths(), 1.5 * accuracy, slack);
});

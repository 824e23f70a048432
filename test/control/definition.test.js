import { controlProblem, EvaluationError, InputError, loadPolicy, solve, solvePolicy } from 'nested-pde';
import { expect, test } from 'vitest';
import { burgers, REGULATOR } from '../fixtures/problems.js';
import { errorFrom } from '../support/expect.js';

test.each([
  ['controls.lower', { controls: { lower: [1], upper: [0] } }, /above that of controls\.upper/],
  ['controls.upper', { controls: { lower: [0, 0], upper: [1, NaN] } }, /one for each control/],
  ['controls.choices', { controls: { choices: [] } }, /one or more/],
  ['controls.choices[1]', { controls: { choices: [[0], [1, 2]] } }, /1/],
  ['controls', { controls: { lower: 0, choices: [[0]] } }, /either/],
  ['reward', { reward: () => 0 }, /Give one of them/],
  ['cost', { cost: undefined }, /as cost or as reward/],
  ['cost', { cost: (t, x, a) => -(a[0] ** 2) }, /no least value/],
  ['cost', { cost: (t, x, a) => a[0] }, /no least value/],
  ['reward', { cost: undefined, reward: (t, x, a) => a[0] ** 4 }, /no largest value/],
  ['exercise', { exercise: { payoff: () => 0 } }, /State reward/],
])('a bad %s is named, with its remedy', (field, changes, remedy) => {
  const error = errorFrom(() => controlProblem({ ...REGULATOR, ...changes }));
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
  expect(error.message).toMatch(remedy);
});

test('bounds that cross on the way are named, with the place', () => {
  const problem = controlProblem({ ...REGULATOR, controls: { lower: -1, upper: (t) => 1 - 4 * t } });
  const error = errorFrom(() => solve(problem, { seed: 1 }));
  expect(error).toBeInstanceOf(EvaluationError);
  expect(error.field).toBe('controls.lower');
});

test('a policy needs a control problem whose dynamics are its own', () => {
  const replaced = { ...controlProblem(REGULATOR), mu: 1 };
  for (const action of [
    () => solvePolicy(burgers()),
    () => solvePolicy(replaced),
    () => loadPolicy(burgers(), '{}'),
  ])
    expect(errorFrom(action).message).toMatch(/controlProblem/);
});

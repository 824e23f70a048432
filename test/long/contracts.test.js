import { geometricBrownian, solve, solveAsync, solveMany } from 'nested-pde';
import { expect, test } from 'vitest';
import store from '../fixtures/store.js';
import { steeredKnockIn } from '../support/cases/linked.js';
import { contractCases } from '../support/cases/ordinary/contracts.js';
import { expectSolved } from '../support/expect.js';
import { fixture } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { blackScholes } from '../support/truth.js';

const CASES = contractCases();

test.each([
  ['swing4', 0.1],
  ['callable2', 0.5],
  ['knockInAutocall', 0.3],
])('%s is bracketed with no option but the tolerance', (name, tolerance) => {
  const { problem, truth, slack } = CASES[name];
  expectSolved(solve(problem, { tolerance, seed: 1 }), truth(), tolerance, slack);
});

test('a store has the same bits on threads, and when it is stopped again and again', async () => {
  const options = { tolerance: 0.2, seed: 1 };
  const expected = solve(store, options);
  expectSolved(expected, CASES.gasStore.truth(), 0.2);
  expect(await solveAsync({ module: fixture('store.js') }, { ...options, workers: 2 })).toEqual(expected);
  const { solution, stops } = await solveInBursts(store, options);
  expect(solution).toEqual(expected);
  expect(stops.at(-1).trainers.dated.stage).toBeGreaterThan(0);
});

test('a start on a date makes its choice, and one after the last has none', () => {
  const put = (x) => Math.max(100 - x[0], 0);
  const problem = {
    ...geometricBrownian({ drift: 0.1, volatility: [0.2, 0.3, 0.3] }),
    x0: [100, 1, 1],
    T: 1,
    f: (t, x, u) => -0.1 * u,
    g: (x) => put(x) + 1e-9 * Math.sin(x[1]),
    exercise: { dates: [0.5], payoff: (t, x) => put(x) },
  };
  const points = [
    { t: 0.5, x: [70, 1, 1] },
    { t: 0.5, x: [110, 1, 1] },
    { t: 0.75, x: [70, 1, 1] },
  ];
  const european = (spot, left) =>
    blackScholes(spot, 100, 0.1, 0.2, left).price - spot + 100 * Math.exp(-0.1 * left);
  const solutions = solveMany(problem, points, { tolerance: 0.1, seed: 1 });
  [30, european(110, 0.5), european(70, 0.25)].forEach((truth, k) => expectSolved(solutions[k], truth, 0.1));
});

test('a knock-in with a control is solved in three dimensions', () => {
  const { problem, truth } = steeredKnockIn(3);
  expectSolved(solve(problem, { tolerance: 0.02, seed: 1 }), truth, 0.02);
});

import { controlProblem, geometricBrownian, InputError, simulate, solveSurface } from 'nested-pde';
import { expect, test } from 'vitest';
import { burgers, REGULATOR } from '../fixtures/problems.js';
import { errorFrom, expectMean } from '../support/expect.js';
import { blackScholes, normalCdf } from '../support/truth.js';
import { list } from '../support/vectors.js';

const WALK = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => x[0] };
const MANY = { paths: 3000, times: 3, seed: 1 };
const entriesAt = ({ data, shape: [paths, times, d] }, slot, i = 0) =>
  list(paths, (p) => data[(p * times + slot) * d + i]);

function expectValue({ value, interval: [low, high] }, truth, halfWidth) {
  expect(high - low).toBeLessThan(2 * halfWidth);
  expect(Math.abs(value - truth)).toBeLessThan(0.75 * (high - low));
}

test('states have the law of the process, by path, time and coordinate', () => {
  const run = simulate({ ...WALK, x0: [1, 5], mu: (t, x) => [-2 * x[0], 1], sigma: [1, 0] }, MANY);
  expect(run.times).toEqual([0, 0.5, 1]);
  expect(run.states.shape).toEqual([3000, 3, 2]);
  expect(run.controls).toBeUndefined();
  expectMean(entriesAt(run.states, 1), Math.exp(-1), 0.01);
  expectMean(
    entriesAt(run.states, 2).map((x) => (x - Math.exp(-2)) ** 2),
    (1 - Math.exp(-4)) / 4,
    0.01,
  );
  expect(entriesAt(run.states, 1, 1)[7]).toBeCloseTo(5.5, 12);
});

test('one seed gives the same paths, and is reported', () => {
  const run = simulate(WALK, { paths: 5 });
  expect(simulate(WALK, { paths: 5, seed: run.seed })).toEqual(run);
});

test('totals are discounted, and have what f pays', () => {
  const stock = geometricBrownian({ drift: 0.5, volatility: 0.2 });
  const run = simulate(
    { ...stock, x0: [1], T: 1, f: (t, x, u) => 1 - 0.5 * u, g: (x) => Math.max(x[0] - 1, 0) },
    MANY,
  );
  expectValue(run, blackScholes(1, 1, 0.5, 0.2, 1).price + 2 * (1 - Math.exp(-0.5)), 0.01);
});

test('an f that is not linear has no totals', () => {
  for (const problem of [burgers(), { ...WALK, f: (t, x, u) => -u * u }])
    expect(Object.keys(simulate(problem, { paths: 5, seed: 1 }))).toEqual([
      'times',
      'states',
      'ends',
      'seed',
    ]);
});

test('a wall ends a path between its steps too, and it stays there', () => {
  const run = simulate({ ...WALK, g: () => 0, boundary: { upper: 1, value: 1 } }, MANY);
  expectValue(run, 2 * normalCdf(-1), 0.03);
  expectMean(
    Array.from(run.ends, (t) => Number(t < 0.5)),
    2 * normalCdf(-Math.SQRT2),
    0.01,
  );
  for (const x of entriesAt(run.states, 2).filter((_, p) => run.ends[p] < 1)) expect(x).toBeCloseTo(1, 9);
});

test('a reflecting wall keeps paths inside', () => {
  const run = simulate({ ...WALK, boundary: { lower: 0, flux: 0 } }, MANY);
  expectValue(run, Math.sqrt(2 / Math.PI), 0.04);
  expect(Math.min(...run.states.data)).toBe(0);
});

test('jumps come at their rate, and an event moves and pays after its date is recorded', () => {
  const jumps = { rate: 2, to: (t, x) => [x[0] + 1] };
  const run = simulate(
    { ...WALK, sigma: 0, jumps, events: { dates: [0.5], to: (t, x) => [2 * x[0]], pays: 10 } },
    MANY,
  );
  expectMean(entriesAt(run.states, 1), 1, 0.03);
  expectValue(run, 13, 0.15);
});

test('a surface says when to stop', () => {
  const problem = { ...WALK, x0: [0], exercise: { dates: [0.5], payoff: () => 0.2 } };
  const run = simulate(problem, { ...MANY, policy: solveSurface(problem, { tolerance: 0.01, seed: 1 }) });
  // The mean of max(0.2, W) at t = 1/2.
  const z = 0.2 * Math.SQRT2;
  expectValue(run, 0.2 * normalCdf(z) + Math.exp(-(z * z) / 2) / Math.sqrt(4 * Math.PI), 0.04);
  expectMean(
    Array.from(run.ends, (t) => Number(t === 0.5)),
    normalCdf(z),
    0.01,
  );
});

test('with no end, totals go on after the last time', () => {
  const problem = { ...WALK, T: Infinity, x0: [1], mu: (t, x) => -x[0], f: (t, x, u) => x[0] - u };
  expectValue(simulate(problem, { paths: 1000, times: [0, 0.1], seed: 1 }), 0.5, 0.04);
});

test('a control problem follows a function, and pays its cost', () => {
  const run = simulate(controlProblem(REGULATOR), { ...MANY, policy: (t, x) => -x[0] });
  // The mean of x² goes from 1 to 1/8 at the rate 2.
  const [atEnd, overTime] = [1 / 8 + (7 / 8) * Math.exp(-2), 1 / 8 + (7 / 16) * (1 - Math.exp(-2))];
  expectValue(run, overTime + atEnd, 0.04);
  expect(entriesAt(run.controls, 1)).toEqual(entriesAt(run.states, 1).map((x) => -x));
});

test.each([
  ['paths', WALK, { paths: 1e9 }, /GB/],
  ['paths', WALK, { times: 1e9 }, /GB/],
  ['times[1]', WALK, { times: [0.5, 0.2] }, /rise/],
  ['times', { ...WALK, T: Infinity, f: (t, x, u) => -u }, {}, /times themselves/],
  ['policy', WALK, { policy: () => 0 }, /no controls/],
  ['policy', controlProblem(REGULATOR), {}, /needs one/],
])('a bad %s is refused at once', (field, problem, options, remedy) => {
  const error = errorFrom(() => simulate(problem, options));
  expect(error).toBeInstanceOf(InputError);
  expect([error.field, error.message]).toEqual([field, expect.stringMatching(remedy)]);
});

test('a control that is not allowed is refused', () => {
  const problem = controlProblem({ ...REGULATOR, controls: { lower: -1, upper: 1 } });
  expect(errorFrom(() => simulate(problem, { policy: () => 2 })).field).toBe('policy');
});

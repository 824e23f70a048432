import { EvaluationError, InputError, scaleDriver, solve, sumDrivers, system } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { errorFrom, expectSolved } from '../support/expect.js';

const HEAT = { mu: 0, sigma: 0.5, f: () => 0, g: (x) => Math.cos(x[0]) };
const pair = (second, first = {}, shared = {}) =>
  system({
    x0: [0.3],
    T: 1,
    equations: [
      { ...HEAT, f: (t, x, u, du, d2u, all) => all[1], ...first },
      { ...HEAT, ...second },
    ],
    ...shared,
  })[0];
const OPTIONS = { tolerance: 2e-3, seed: 1 };
/** That of `pair({})`. */
const TRUTH = 2 * Math.cos(0.3) * Math.exp(-0.125);

function expectRefusal(action, kind, field, text = /./) {
  const error = errorFrom(action);
  expect(error).toBeInstanceOf(kind);
  expect(error.field).toBe(field);
  expect(error.message).toContain(field);
  expect(error.message).toMatch(text);
}

describe('a system', () => {
  test.each([
    ['equations', { equations: [] }],
    ['equations[1]', { equations: [HEAT, null] }],
    ['equations[0].T', { equations: [{ ...HEAT, T: 2 }] }],
    ['equations[0].x0', { x0: Array(9).fill(0), equations: [{ ...HEAT, x0: [...Array(8).fill(0), 1] }] }],
    ['equation', { equation: [HEAT] }],
  ])('with a bad %s is refused at once', (field, changes) => {
    expectRefusal(() => system({ x0: [0], T: 1, ...changes }), InputError, field);
  });

  test.each([
    ['f', { f: 1 }],
    ['g', { g: undefined }],
    ['mu', { mu: [1, 2] }],
    ['sigma', { sigma: NaN }],
    ['uses.gradient', { uses: { gradient: [3] } }],
    ['boundary[0]', { boundary: [{ lower: 0 }] }],
    ['exercise.dates[0]', { exercise: { payoff: () => 0, dates: [2] } }],
    ['jumps.rate', { jumps: { rate: -1, to: (t, x) => x } }],
    ['events.dates', { events: { dates: 1, pays: () => 1 } }],
  ])('names the equation with a bad %s', (field, changes) => {
    expectRefusal(() => solve(pair(changes)), InputError, `equations[1].${field}`);
  });

  test.each([
    ['f', { f: () => NaN }],
    ['g', { g: () => NaN }],
    ['f', { f: (t, x, u, du, d2u, all) => all[2] }],
    ['mu', { mu: (t) => (t > 0 ? NaN : 0) }],
    ['exercise.payoff', { exercise: { payoff: (t, x, all) => all[2] } }],
  ])('names the equation whose %s fails', (field, changes) => {
    expectRefusal(() => solve(pair(changes), OPTIONS), EvaluationError, `equations[1].${field}`);
  });

  test('refuses the nested method, and the whole list in place of one problem', () => {
    expectRefusal(() => solve(pair({}), { method: 'nested', particles: [10] }), InputError, 'method');
    expectRefusal(() => solve([pair({})]), InputError, 'problem', /system returns/);
  });

  test('refuses rights that go round at a gain, and takes those that cost', () => {
    const circle = (cost) =>
      pair(
        { exercise: { payoff: (t, x, all) => all[0] - cost } },
        { f: () => 0, exercise: { payoff: (t, x, all) => all[1] } },
      );
    expectRefusal(() => solve(circle(-1e-3), OPTIONS), InputError, 'equations[0].exercise.payoff', /circle/);
    expect(solve(circle(0.1), { ...OPTIONS, tolerance: 0.02 }).value).toBeCloseTo(TRUTH / 2, 2);
  });

  test('gives problems that can be spread', () => {
    expectSolved(solve({ ...pair({}), x0: [0] }, OPTIONS), TRUTH / Math.cos(0.3), 2e-3);
  });

  test('takes classes, and passes the values through combined drivers', () => {
    class Source {
      #level = 1;
      mu = 0;
      sigma = 0.5;
      f() {
        return 0;
      }
      g(x) {
        return this.#level * Math.cos(x[0]);
      }
    }
    const half = (t, x, u, du, d2u, all) => all[1] / 2;
    const f = sumDrivers(half, scaleDriver(1, half));
    const [first] = system({ x0: [0.3], T: 1, equations: [{ ...HEAT, f }, new Source()] });
    expectSolved(solve(first, OPTIONS), TRUTH, 2e-3);
  });

  test('finds a value that f reads only in a comparison', () => {
    const f = (t, x, u, du, d2u, all) => (all[1] > 5 ? 1 : 0);
    expectSolved(solve(pair({ g: () => 6 }, { f }), OPTIONS), TRUTH / 2 + 1, 2e-3);
  });
});

describe('with no end', () => {
  const problem = { ...HEAT, x0: [0.3], T: Infinity, f: (t, x, u) => 1 - u };

  test.each([
    ['f', { f: (t, x, u) => Math.exp(-t) - u }],
    ['mu', { mu: (t) => Math.sin(t) }],
    ['boundary', { boundary: { lower: (t) => -1 - t, value: 0 } }],
    ['boundary', { boundary: { lower: -1, value: (t) => t } }],
    ['jumps', { jumps: { rate: (t) => 1 + t, to: (t, x) => [x[0] + 1] } }],
    ['exercise.payoff', { exercise: { payoff: (t) => -t } }],
    ['exercise.dates', { exercise: { payoff: () => 0, dates: [1] } }],
    ['events', { events: { dates: [1], pays: () => 1 } }],
  ])('%s may not read the time', (field, changes) => {
    expectRefusal(() => solve({ ...problem, ...changes }), InputError, field, /T = Infinity/);
  });

  test('the nested method is refused', () => {
    expectRefusal(() => solve(problem, { method: 'nested', particles: [10] }), InputError, 'T');
  });
});

describe('a wall', () => {
  const problem = { ...HEAT, x0: [0.3], T: 1 };

  test('that moves must give a level at every time', () => {
    const boundary = { lower: (t) => (t > 0.5 ? NaN : -1), value: 0 };
    expectRefusal(() => solve({ ...problem, boundary }), EvaluationError, 'boundary.lower', /t = 0\.5/);
  });

  test('whose functions have defaults of their own gets neither t nor u in their place', () => {
    const boundary = {
      distance: (x, radius = 1) => radius - Math.abs(x[0]),
      flux: (t, x, level = 0.2) => level,
    };
    const plain = { distance: (x) => 1 - Math.abs(x[0]), flux: () => 0.2 };
    const [own, expected] = [boundary, plain].map((wall) =>
      solve({ ...problem, boundary: wall }, { ...OPTIONS, tolerance: 0.02 }),
    );
    expect(own.value).toBe(expected.value);
  });

  test('whose functions are wrapped gets both', () => {
    const wrapped =
      (fn) =>
      (...parameters) =>
        fn(...parameters);
    const boundary = { distance: (x, t) => 1 - t / 2 - Math.abs(x[0]), flux: (t, x, u) => -u };
    const walls = [boundary, { distance: wrapped(boundary.distance), flux: wrapped(boundary.flux) }];
    const [own, expected] = walls.map((wall) =>
      solve({ ...problem, boundary: wall }, { ...OPTIONS, tolerance: 0.02 }),
    );
    expect(own.value).toBe(expected.value);
  });
});

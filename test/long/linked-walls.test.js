import { InputError, loadSurface, solve, solveSurface, system } from 'nested-pde';
import { expect, test } from 'vitest';
import { knockIn, steeredKnockIn, touched } from '../support/cases/linked.js';
import { errorFrom, expectSolved } from '../support/expect.js';
import { normalCdf } from '../support/truth.js';

const learned = { controlVariate: 'learned' };
const WAYS = [
  ['plain paths', { controlVariate: undefined }],
  ['a grid', learned],
];

test('a knock-in on plain paths has the value that reflection gives', () => {
  const problem = knockIn(3, undefined, (t, x, all) => 0.2 - 2 * all[1]);
  const solution = solve(problem, { tolerance: 0.02, seed: 1 });
  expect(solution.chosen.controlVariate).toBe('none');
  expectSolved(
    solution,
    touched((x) => 0.2 - 2 * Math.cos(x)),
    0.02,
  );
});

test('a grid takes a knock-in whose equations are not linear', () => {
  const { problem, truth } = steeredKnockIn(1);
  expectSolved(solve(problem, { tolerance: 2e-3, seed: 1 }), truth, 2e-3);
});

test.each(WAYS)(
  'on %s, a jump or an event beyond the wall is handed over where it lands',
  (_, multilevel) => {
    const still = { mu: 0, sigma: 1e-3, f: () => 0 };
    const fall = (t, x) => [x[0] - 3];
    const wall = { lower: 0, value: (t, x, all) => all[1] };
    const [jumping, , dropping] = system({
      x0: [1],
      T: 1,
      equations: [
        { ...still, sigma: 0.1, g: () => 0, boundary: wall, jumps: { rate: 1, to: fall } },
        { ...still, g: (x) => x[0] },
        { ...still, sigma: 0.1, g: () => 0, boundary: wall, events: { dates: [0.5], to: fall } },
      ],
    });
    const options = { tolerance: 0.02, seed: 1, multilevel };
    expectSolved(solve(jumping, options), 2 * Math.expm1(-1), 0.02);
    expectSolved(solve(dropping, options), -2, 0.02);
  },
);

test.each(WAYS)('on %s, a path goes down a chain of walls', (_, multilevel) => {
  const level = (k) => ({
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: () => k,
    boundary: k < 2 ? { lower: -0.4 * (k + 1), value: (t, x, all) => all[k + 1] } : [],
  });
  const [first] = system({ x0: [0], T: 1, equations: [0, 1, 2].map(level) });
  const truth = 2 * (normalCdf(-0.4) + normalCdf(-0.8));
  expectSolved(solve(first, { tolerance: 0.02, seed: 1, multilevel }), truth, 0.02);
});

test('a start on the wall, and a surface there, have the value of the other equation', () => {
  const problem = knockIn(1);
  expectSolved(solve({ ...problem, x0: [0] }, { tolerance: 0.01, seed: 1 }), Math.exp(-0.5), 0.01);
  const saved = JSON.stringify(solveSurface(problem, { tolerance: 0.01, seed: 1 }));
  expect(loadSurface(problem, saved).value(0.5, [0])).toBeCloseTo(Math.exp(-0.25), 2);
});

test('a wall that reads its own equation is refused by name', () => {
  const error = errorFrom(() => solve(knockIn(1, undefined, (t, x, all) => all[0] + all[1])));
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe('equations[0].boundary.value');
  expect(error.message).toContain('all[0]');
});

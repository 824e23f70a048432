import fc from 'fast-check';
import { EvaluationError, InputError, solve, solveMany } from 'nested-pde';
import { expect, test } from 'vitest';
import { checkProblem } from '../../src/core/input/problem.js';
import { errorFrom, expectSolved } from '../support/expect.js';

const heat = { x0: [0.5, 0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
const disc = (x) => 1 - x[0] ** 2 - x[1] ** 2;
const payoff = () => 0;

test.each([
  ['x0', /outside the domain, which runs from 0.6/, { boundary: { lower: [0.6, -1], value: 0 } }],
  ['x0', /distance is -0.25/, { x0: [0.5, 1], boundary: { distance: disc, flux: 0 } }],
  [
    'boundary[1]',
    /boundary\[0\] already has a condition where x\[0\] is 0\./,
    {
      boundary: [
        { lower: 0, upper: 9, flux: 0 },
        { lower: 0, value: 0 },
      ],
    },
  ],
  ['boundary.distance', /It is 0 outside/, { boundary: { distance: (x) => Math.max(x[0], 0), value: 0 } }],
  [
    'boundary.distance',
    /It jumps at the wall/,
    { boundary: { distance: (x) => (x[0] > 0 ? 1 : -1), value: 0 } },
  ],
  [
    'boundary.distance',
    /in some places/,
    { boundary: { distance: (x) => x[0] ** 3 * (1 - x[0]), value: 0 } },
  ],
  ['boundary', /Put lower below upper/, { boundary: { lower: 1, upper: -1, value: 0 } }],
  [
    'boundary[1]',
    /no room for coordinate 0/,
    {
      boundary: [
        { lower: 0.5, value: 0 },
        { upper: 0.5, flux: 0 },
      ],
    },
  ],
  ['boundary', /exactly one of value/, { boundary: { lower: -1, value: 0, flux: 0 } }],
  ['boundary', /exactly one of value/, { boundary: { lower: -1 } }],
  ['boundary', /Say where it is/, { boundary: { value: 0 } }],
  ['boundary.lower', /or 2 of them/, { boundary: { lower: [0, 0, 0], value: 0 } }],
  ['boundary.value', /NaN/, { boundary: { lower: -1, value: NaN } }],
  ['boundary.uper', /Did you mean upper/, { boundary: { uper: 1, value: 0 } }],
  ['exercise.dates[1]', /1.5\. Give a time from t0 = 0 to T = 1/, { exercise: { payoff, dates: [1, 1.5] } }],
  ['exercise.dates[0]', /-0.1/, { exercise: { payoff, dates: [-0.1] } }],
  ['exercise.payoff', /Give a function/, { exercise: { dates: [0.5] } }],
])('a bad %s is refused: %s', (field, message, changes) => {
  const error = errorFrom(() => solve({ ...heat, ...changes }));
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
  expect(error.message).toMatch(message);
});

test('a point outside the domain is named', () => {
  const problem = { ...heat, boundary: { upper: 1, value: 0 } };
  expect(errorFrom(() => solveMany(problem, [{ x: [0, 0] }, { x: [0, 2] }])).field).toBe('points[1].x');
});

test.each([
  ['boundary', { lower: -1, value: 0 }],
  ['exercise', { payoff }],
])('the nested method and the cheap control variates refuse %s', (field, value) => {
  const problem = { ...heat, [field]: value };
  const error = errorFrom(() => solve(problem, { method: 'nested', particles: [10] }));
  expect(error).toMatchObject({ name: 'InputError', field });
  expect(error.message).toContain("method: 'multilevel'");
  expect(errorFrom(() => solve(problem, { multilevel: { controlVariate: 'fitted' } })).message).toContain(
    field,
  );
});

test.each([
  ['boundary.value', { boundary: { lower: -1, value: () => NaN } }],
  ['exercise.payoff', { exercise: { payoff: () => undefined } }],
])('%s is blamed when it returns no number', (field, changes) => {
  const error = errorFrom(() => solve({ ...heat, ...changes }, { seed: 1 }));
  expect(error).toBeInstanceOf(EvaluationError);
  expect(error.field).toBe(field);
});

test('a start on a Dirichlet wall has its value, with no sample', () => {
  fc.assert(
    fc.property(fc.double({ min: 0, max: 7, noNaN: true }), (angle) => {
      const x0 = [Math.cos(angle), Math.sin(angle)];
      const boundary = { distance: disc, value: (t, x) => 3 + t + x[0] };
      const { value, status, evaluations } = solve({ ...heat, t0: 0.5, x0, boundary });
      expect(value).toBeCloseTo(3.5 + x0[0], 12);
      expect([status, evaluations.f]).toEqual(['converged', 0]);
    }),
  );
});

test('any point is projected into a domain of a box and two shapes', () => {
  const boundary = [
    { distance: disc, flux: 0 },
    { distance: (x) => 0.6 - x[0] * x[1] - x[1], value: 0 },
    { lower: [-0.7, -Infinity], value: 0 },
  ];
  const { domain } = checkProblem({ ...heat, boundary });
  const entry = fc.double({ min: -50, max: 50, noNaN: true });
  fc.assert(fc.property(entry, entry, (a, b) => domain.contains(domain.project(Float64Array.of(a, b)))));
});

test("a field of the user's own with one of these names is left alone, with a warning", () => {
  const solution = solve({ ...heat, boundary: 95, exercise: 'european' }, { tolerance: 0.01, seed: 1 });
  expectSolved(solution, Math.exp(-0.5) * Math.cos(0.5), 0.01);
  expect(solution.warnings.join('\n')).toMatch(/boundary[^]*exercise/);
});

test('a wall is the same whatever power of its distance is written', () => {
  fc.assert(
    fc.property(
      fc.constantFrom(0.5, 1, 2, 3, 5),
      fc.double({ min: -1, max: 1, noNaN: true }),
      (power, entry) => {
        const distance = (x) => Math.sign(disc(x)) * Math.abs(disc(x)) ** power;
        const [{ face }] = checkProblem({ ...heat, boundary: { distance, value: 0 } }).walls;
        expect(face.distance([entry, 0.4])).toBeCloseTo(disc([entry, 0.4]), 10);
      },
    ),
  );
});

test('one condition may be given twice', () => {
  const wall = { lower: 0, value: 0 };
  expect(checkProblem({ ...heat, boundary: [wall, { ...wall }] }).walls).toHaveLength(2);
});

test('an equation with a second solution gets a warning, unless g is bounded or a drift holds the process', () => {
  const bubble = { ...heat, x0: [2.1], sigma: (t, x) => 1.75 * Math.max(x[0], 0) ** 1.5, g: (x) => x[0] };
  const warns = (changes) =>
    solve({ ...bubble, ...changes }, { tolerance: 0.5, seed: 1 }).warnings.some((text) =>
      /more than one solution/.test(text),
    );
  expect(warns({})).toBe(true);
  expect(warns({ g: (x) => Math.min(x[0], 3) })).toBe(false);
  expect(warns({ sigma: (t, x) => 0.3 * x[0] })).toBe(false);
  expect(warns({ T: 0.05, mu: (t, x) => x[0] * (2 - 3 * Math.abs(x[0])) })).toBe(false);
});

import { InputError, solve, solveSensitivities, solveSensitivitiesAsync } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { coolingWave } from '../fixtures/problems.js';
import { errorFrom, expectSensitivities } from '../support/expect.js';
import { fixture } from '../support/processes.js';
import { normalCdf } from '../support/truth.js';

const parameters = { start: 0.4, sigma: 0.8, rate: 0, T: 1 };
const u = Math.cos(0.4) * Math.exp(-0.32);
const truths = { start: -Math.tan(0.4) * u, sigma: -0.8 * u, rate: -u, T: -0.32 * u };
const options = { relativeTolerance: 0.02, seed: 1 };
const solution = solveSensitivities(coolingWave, parameters, options);
const UNBOUNDED = Number.MAX_VALUE;

test('a parameter may be a start, a noise, a horizon or 0, and the result is plain data', () => {
  expect(solution.status).toBe('converged');
  expect(solution.value).toBeCloseTo(u, 2);
  expectSensitivities(solution, truths, 0.021);
  expect(JSON.parse(JSON.stringify(solution))).toEqual(solution);
});

test('one seed gives the same bits in slices and on threads, with progress that never goes back', async () => {
  const fractions = [];
  const sliced = await solveSensitivitiesAsync(coolingWave, parameters, {
    ...options,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  const module = { module: fixture('problems.js'), export: 'coolingWave' };
  expect(sliced).toEqual(solution);
  expect(await solveSensitivitiesAsync(module, parameters, { ...options, workers: 2 })).toEqual(solution);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
  expect(solveSensitivities(coolingWave, parameters, { ...options, seed: 2 }).sensitivities).not.toEqual(
    solution.sensitivities,
  );
});

test("a module's export gets its args first, and may return the function of the parameters", async () => {
  const over = { module: fixture('problems.js'), export: 'coolingWaveOver', args: [1] };
  const found = await solveSensitivitiesAsync(over, { rate: 0 }, { ...options, workers: 1 });
  expectSensitivities(found, { rate: -u }, 0.021);
});

test('the value is that of solve, and the gradient comes with it', () => {
  const asked = { ...options, gradient: true };
  const { value, gradient } = solveSensitivities(coolingWave, { start: 0.4, rate: 0 }, asked);
  expect({ value, gradient }).toEqual(
    (({ value, gradient }) => ({ value, gradient }))(solve(coolingWave(parameters), asked)),
  );
});

test('an abort returns what there is, and says what has no bound', async () => {
  const controller = new AbortController();
  const asked = { relativeTolerance: 1e-9, seed: 1, signal: controller.signal };
  const aborted = await solveSensitivitiesAsync(coolingWave, parameters, {
    ...asked,
    onProgress: () => controller.abort(),
  });
  expect(aborted.status).toBe('aborted');
  expect(aborted.warnings.join()).toMatch(/Nothing bounds the sensitivity to sigma/);
  const unstarted = await solveSensitivitiesAsync(coolingWave, parameters, asked);
  expect(unstarted.sensitivities.T).toEqual({ value: 0, standardError: UNBOUNDED });
});

test('a parameter that does nothing has the derivative 0, and the run still converges', () => {
  const { status, sensitivities } = solveSensitivities(coolingWave, { unused: 3 }, options);
  expect(status).toBe('converged');
  expect(sensitivities.unused.value).toBe(0);
});

test('a place far from the origin is moved by a part of the noise, and not of itself', () => {
  const found = solveSensitivities(coolingWave, { start: 0.4 + 2000 * Math.PI, rate: 1e-12 }, options);
  expectSensitivities(found, { start: truths.start, rate: -u }, 0.021);
});

test('at an edge, a function that fails on one side is differenced on the other', () => {
  const problemOf = ({ extra }) => ({
    ...coolingWave(parameters),
    sigma: () => Math.hypot(0.8, Math.sqrt(extra)),
  });
  expectSensitivities(solveSensitivities(problemOf, { extra: 0 }, options), { extra: -u / 2 }, 0.021);
});

test('a start on an absorbing wall has the slope of u there', () => {
  const problemOf = ({ start }) => ({
    ...coolingWave({ start, sigma: 1, rate: 0 }),
    g: () => 1,
    boundary: { lower: 0, value: 0 },
  });
  const found = solveSensitivities(problemOf, { start: 0 }, options);
  expect(found.value).toBe(0);
  expectSensitivities(found, { start: Math.sqrt(2 / Math.PI) }, 0.021);
});

test('with no time left, the derivatives are those of g, and that in T is the equation', () => {
  const found = solveSensitivities(coolingWave, { start: 0.4, T: 0 });
  expectSensitivities(found, { start: -Math.sin(0.4), T: -0.42 * Math.cos(0.4) }, 1e-3);
});

test('a short payment keeps its share of the samples as it moves, and as it is switched on', () => {
  const problemOf = ({ from, height }) => ({
    ...coolingWave(parameters),
    g: () => 0,
    f: (t, x) => (t > from && t < from + 0.002 ? 500 * height * Math.cos(x[0]) : 0),
  });
  const paid = Math.cos(0.4) * Math.exp(-0.32 * 0.501);
  const loose = { ...options, relativeTolerance: 0.05 };
  expectSensitivities(
    solveSensitivities((p) => problemOf({ ...p, height: 1 }), { from: 0.5 }, loose),
    { from: -0.32 * paid },
    0.06,
  );
  expectSensitivities(
    solveSensitivities((p) => problemOf({ ...p, from: 0.5 }), { height: 0 }, loose),
    { height: paid },
    0.06,
  );
});

test('a jump in a payoff may move on a date, but at any time that gets no bound and a remedy', () => {
  const problemOf =
    (dates) =>
    ({ level }) => ({
      x0: [0],
      T: 1,
      mu: 0,
      sigma: 1,
      f: () => 0,
      g: () => 0,
      exercise: { dates, payoff: (t, x) => (x[0] >= level ? 1 : 0) },
    });
  const loose = { ...options, relativeTolerance: 0.3 };
  const slope = (normalCdf(-0.5001 * Math.SQRT2) - normalCdf(-0.4999 * Math.SQRT2)) / 2e-4;
  expectSensitivities(solveSensitivities(problemOf([0.5]), { level: 0.5 }, loose), { level: slope }, 0.4);
  const { status, sensitivities, warnings } = solveSensitivities(problemOf(), { level: 0.5 }, loose);
  expect([status, sensitivities.level.standardError]).toEqual(['budget', UNBOUNDED]);
  expect(warnings.join()).toMatch(/sensitivity to level.*State that place as a wall/);
});

describe('bad input names the field', () => {
  const inDimensions = ({ d }) => ({ ...coolingWave({}), x0: Array(d).fill(0) });
  test.each([
    ['parameters', /one or more/, coolingWave, {}],
    ['parameters', /by name/, coolingWave, [1]],
    ['parameters.sigma', /finite/, coolingWave, { sigma: '1' }],
    ['parameters.d', /free to vary/, inDimensions, { d: 2 }],
    ['problemOf', /Give a function/, coolingWave({}), parameters],
    ['problemOf', /returned a promise/, async (p) => coolingWave(p), parameters],
    ['problemOf', /threw at .*nothing/, (p) => p.nothing.nothing, parameters],
    ['problemOf', /solveSensitivitiesAsync/, { module: 'problem.js' }, parameters],
    ['T', /before t0/, coolingWave, { T: -1 }],
    ['method', /multilevel/, coolingWave, parameters, { method: 'nested' }],
    ['checkpoint', /cannot be saved/, coolingWave, parameters, { checkpoint: 'run.json' }],
    ['workers', /solveSensitivitiesAsync/, coolingWave, parameters, { workers: 2 }],
  ])('%s: %s', (field, message, ...call) => {
    const error = errorFrom(() => solveSensitivities(...call));
    expect(error).toBeInstanceOf(InputError);
    expect(error).toMatchObject({ field, message: expect.stringMatching(message) });
  });
});

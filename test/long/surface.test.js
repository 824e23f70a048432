import fc from 'fast-check';
import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { errorFrom } from '../support/expect.js';
import { pointsOf, rmsError, surfaceCases } from '../support/cases/surface.js';
import { gaussianMean } from '../support/truth.js';

const { solveSurface } = library;
const CASES = surfaceCases(library, problems);
const to = (tolerance, { problem, region }) =>
  solveSurface(problem, { region, tolerance, seed: 1, maxSeconds: Infinity });
const random = new Random().seed(1);
const uniform = () => random.uniform();
const heat = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };

/** The bound holds, and is not so far above the error that it could hold by accident. */
function expectBounded(surface, points, tolerance, slack = 4) {
  const error = rmsError(surface, points);
  expect([surface.status, surface.warnings]).toEqual(['converged', []]);
  expect(surface.error).toBeLessThanOrEqual(tolerance);
  expect(surface.error).toBeGreaterThan(error);
  expect(surface.error).toBeLessThan(slack * error);
}

test.each([
  ['regulator3', 0.02],
  ['call', 0.05],
  ['kinkedControl', 0.01],
  ['survival', 0.03],
  ['ball', 3e-3],
  ['bermudanPut', 1e-3],
  // Its bound also spans the dual gap and the bias of stopping on a grid.
  ['americanPut', 1e-3, 10],
])('the error of %s is bounded, over its region and all times', (name, tolerance, slack) => {
  // A grid's error lies in a few cells, which takes many points to measure.
  const points = pointsOf(CASES[name], CASES[name].problem.x0.length > 2 ? 600 : 20_000, uniform);
  expectBounded(to(tolerance, CASES[name]), points, tolerance, slack);
});

test('a short event in f is met at the right time', () => {
  const paid = (t) => Math.min(1, Math.max(0, (0.502 - t) / 0.002));
  const pulse = {
    problem: { ...heat, f: (t) => (t > 0.5 && t < 0.502 ? 500 : 0) },
    region: { lower: -1, upper: 1 },
    truth: (t, x) => Math.exp((t - 1) / 2) * Math.cos(x[0]) + paid(t),
  };
  expectBounded(to(0.05, pulse), pointsOf(pulse, 600, uniform), 0.05);
});

test('with no region it covers where the process goes, in many dimensions too', () => {
  const d = 30;
  const level = (x) => x.reduce((a, b) => a + b) / Math.sqrt(d);
  const problem = {
    ...heat,
    x0: new Array(d).fill(0.1),
    f: (t, x, u, du) => -0.5 * du.reduce((total, entry) => total + entry * entry, 0),
    g: (x) => Math.sin(level(x)),
  };
  const points = Array.from({ length: 300 }, (_, n) => {
    const [t, x] = [n / 300, new Float64Array(d)];
    random.normals(x, d);
    x.forEach((normal, i) => (x[i] = 0.1 + Math.sqrt(t) * normal));
    return {
      t,
      x,
      u: -Math.log(gaussianMean((z) => Math.exp(-Math.sin(level(x) + Math.sqrt(1 - t) * z)), 200)),
    };
  });
  const surface = to(0.01, { problem });
  expectBounded(surface, points, 0.01);
  expect(Math.abs(surface.value(0, problem.x0) - points[0].u)).toBeLessThan(3 * surface.error);
});

describe.each([
  ['a smooth g', CASES.regulator3, 0.05],
  ['a rough g', CASES.kinkedControl, 0.05],
  [
    'a dense σ',
    {
      problem: { ...heat, x0: [0, 0], sigma: [[1], [0.5]], g: (x) => Math.sin(x[0] * x[1]) },
      region: { lower: -1, upper: 1 },
    },
    0.05,
  ],
])('with %s', (_, given, tolerance) => {
  const { problem } = given;
  const surface = to(tolerance, given);
  const entry = fc.double({ min: -1.5, max: 1.5, noNaN: true });
  const place = fc.array(entry, { minLength: problem.x0.length, maxLength: problem.x0.length });

  test('the gradient and Hessian are those of the value, outside the region too', () => {
    fc.assert(
      fc.property(fc.double({ min: 0, max: 0.9, noNaN: true }), place, (t, x) => {
        const slope = (fn, i) => (fn(x.with(i, x[i] + 1e-4)) - fn(x.with(i, x[i] - 1e-4))) / 2e-4;
        surface.gradient(t, x).forEach((own, i) =>
          expect(own).toBeCloseTo(
            slope((y) => surface.value(t, y), i),
            4,
          ),
        );
        surface.hessian(t, x).forEach((row, i) =>
          row.forEach((own, j) =>
            expect(own).toBeCloseTo(
              slope((y) => surface.gradient(t, y)[i], j),
              3,
            ),
          ),
        );
      }),
    );
  });

  test('it is g at T', () => {
    fc.assert(fc.property(place, (x) => surface.value(problem.T, x) === problem.g(x)));
  });
});

test('it has the value of a Dirichlet wall on it, and refuses what is outside its domain', () => {
  const { value, gradient } = to(0.1, CASES.survival);
  expect(value(0.3, [0])).toBe(0);
  expect(gradient(0, [0])[0]).toBeCloseTo(Math.sqrt(2 / Math.PI), 0);
  for (const [field, t, x] of [
    ['x', 0.5, [-0.1]],
    ['x', 0.5, [1, 2]],
    ['x', 0.5, [NaN]],
    ['t', 1.01, [1]],
    ['t', -0.01, [1]],
    ['t', '0', [1]],
  ])
    expect(errorFrom(() => value(t, x))).toMatchObject({ name: 'InputError', field });
});

test('it is never below a payoff that can be taken, and is below one that cannot', () => {
  const [american, bermudan] = [CASES.americanPut, CASES.bermudanPut].map((given) => to(3e-3, given));
  const [time, spot] = [
    [0, 1],
    [0.5, 2],
  ].map(([min, max]) => fc.double({ min, max, noNaN: true }));
  fc.assert(fc.property(time, spot, (t, x) => american.value(t, [x]) >= Math.max(1 - x, 0)));
  fc.assert(fc.property(spot, (x) => bermudan.value(0.5, [x]) >= Math.max(1 - x, 0)));
  expect(bermudan.value(0.51, [0.8])).toBeLessThan(0.196);
  expect(bermudan.gradient(0.5, [0.8])[0]).toBeCloseTo(-1, 8);
});

test('a solution that blows up is diverging, with no bound', () => {
  const problem = { ...heat, T: 1.5, f: (t, x, u) => u * u, g: () => 1 };
  const { status, error, warnings } = to(0.01, { problem, region: { lower: -1, upper: 1 } });
  expect([status, error]).toEqual(['diverging', Number.MAX_VALUE]);
  expect(warnings[0]).toContain('blows up');
});

test('over no time it is g, with no error', () => {
  const { value, gradient, error, status } = solveSurface(
    { ...heat, t0: 1 },
    { region: { lower: 0, upper: 1 } },
  );
  expect([value(1, [0.3]), error, status]).toEqual([Math.cos(0.3), 0, 'converged']);
  expect(gradient(1, [0.3])[0]).toBeCloseTo(-Math.sin(0.3), 6);
});

test.each([
  ['region', /Put lower below upper/, { region: { lower: 1, upper: 0 } }],
  ['region.upper', /finite/, { region: { lower: 0 } }],
  ['region.lower', /1 of them/, { region: { lower: [0, 0], upper: 1 } }],
  ['region.low', /Did you mean lower/, { region: { low: 0, upper: 1 } }],
  ['region', /inside the domain/, { region: { lower: 2, upper: 3 } }, { boundary: { upper: 1, flux: 0 } }],
  [
    'region',
    /No point of it/,
    { region: { lower: 2, upper: 3 } },
    { boundary: { distance: (x) => 1 - x[0], flux: 0 } },
  ],
  ['x0', /Give a region/, {}, { boundary: { lower: 0, value: 1 } }],
  ['tolerance', /above 0/, { tolerance: 0 }],
  ['checkpoint', /not a known field/, { checkpoint: 'run.json' }],
  ['signal', /solveSurfaceAsync/, { signal: new AbortController().signal }],
  ['maxMemoryMB', /needs more/, { maxMemoryMB: 0.01 }],
])('a bad %s is refused: %s', (field, message, options, changes) => {
  const error = errorFrom(() => solveSurface({ ...heat, ...changes }, options));
  expect(error).toMatchObject({ name: 'InputError', field, message: expect.stringMatching(message) });
});

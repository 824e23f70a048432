import * as library from 'nested-pde';
import * as problems from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import troughs from '../fixtures/troughs.js';
import { expectEntries, expectSolved } from '../support/expect.js';
import { fixture, run } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';
import { dot, fill } from '../support/vectors.js';
import * as wide from '../support/cases/wide.js';

const { loadSurface, solve, solveAsync, solveSurface } = library;
const CASES = wide.wideCases(library, problems);
const seeded = { seed: 1, maxSeconds: Infinity };

test.each(['regulator50', 'ring30', 'dense60', 'mixture50', 'boxed30', 'bermudan20'])(
  'with no option but the tolerance, %s is solved',
  (name) => {
    const { problem, tolerance, truth, slack } = CASES[name];
    expectSolved(solve(problem, { tolerance, ...seeded }), truth(), tolerance, slack || undefined);
  },
);

test.each([
  ['noisyRegulator', 20, 1e-3],
  ['spreads', 5, 1e-2],
  ['springs', 30, 1e-4],
  ['reacting', 16, 1e-3],
  ['troughs', 16, 1e-2],
])('so is %s in %i dimensions', (name, d, relativeTolerance) => {
  const { problem, truth } = wide[name](d);
  const tolerance = relativeTolerance * truth();
  expectSolved(solve(problem, { tolerance, ...seeded }), truth(), tolerance);
});

test('a run that no fit can serve says so, and not that its horizon is too long', () => {
  const rough = (x) =>
    Math.sin(40 * x.reduce((sum, entry, i) => sum + entry * x[(7 * i + 1) % 12], 0)) > 0 ? 3 : 0;
  const problem = { x0: fill(12, 0), T: 1, mu: 0, sigma: 1, f: (t, x, u, du) => -2 * dot(du, du), g: rough };
  const { interval, warnings } = solve(problem, {
    seed: 1,
    maxSeconds: 8,
    multilevel: { controlVariate: 'learned' },
  });
  expect(interval[1]).toBe(Number.MAX_VALUE);
  expect(warnings.join()).toContain('No fit was good enough');
  expect(warnings.join()).not.toContain('Shorten the horizon');
});

describe('in 30 dimensions, a control problem gives', () => {
  // Each coordinate adds ½c·x²/(1 + cτ) + ½ln(1 + cτ), where τ is the time left.
  const costs = fill(30, 0).map((_, i) => 2 + Math.sin(i));
  const slopes = (t, x) => costs.map((c, i) => (c * x[i]) / (1 + c * (1 - t)));
  const exact = (t, x) => costs.reduce((sum, c) => sum + Math.log(1 + c * (1 - t)), dot(slopes(t, x), x)) / 2;
  const x0 = costs.map((_, i) => Math.cos(i));
  const problem = {
    x0,
    T: 1,
    mu: 0,
    sigma: 1,
    f: (t, x, u, du) => -0.5 * dot(du, du),
    g: (x) => costs.reduce((sum, c, i) => sum + 0.5 * c * x[i] * x[i], 0),
  };

  test('its gradient', () => {
    const solution = solve(problem, { tolerance: 0.01, gradient: true, ...seeded });
    expectSolved(solution, exact(0, x0), 0.01);
    expectEntries(solution.gradient, slopes(0, x0), 0.01);
  });

  test('a surface, which can be saved', () => {
    const surface = solveSurface(problem, { region: { lower: -1, upper: 1 }, tolerance: 0.01, ...seeded });
    const loaded = loadSurface(problem, JSON.stringify(surface));
    expect(surface.status).toBe('converged');
    for (const t of [0, 0.4, 0.9]) {
      const x = x0.map((entry, i) => entry * Math.sin(i + 10 * t));
      expect(Math.abs(surface.value(t, x) - exact(t, x))).toBeLessThan(3 * surface.error);
      slopes(t, x).forEach((slope, i) => expect(surface.gradient(t, x)[i]).toBeCloseTo(slope, 2));
      expect(loaded.hessian(t, x)).toEqual(surface.hessian(t, x));
    }
  });
});

describe('a run of sweeps has the same bits', () => {
  const module = fixture('troughs.js');
  const options = { tolerance: 0.1, seed: 1, multilevel: { controlVariate: 'learned' } };
  const expected = solve(troughs, options);

  test('on threads, and with no WebAssembly', async () => {
    expect(expected.status).toBe('converged');
    expect(await solveAsync({ module }, { ...options, workers: 3 })).toEqual(expected);
    const program = `delete globalThis.WebAssembly;
      const { solve } = await import('nested-pde');
      const { default: troughs } = await import(${JSON.stringify(module)});
      console.log(JSON.stringify(solve(troughs, ${JSON.stringify(options)})));`;
    expect(JSON.parse(await run(process.execPath, ['--input-type=module', '-e', program]))).toEqual(expected);
  });

  test('when it is stopped again and again, and resumes', async () => {
    const { solution, stops } = await solveInBursts(troughs, options);
    expect(solution).toEqual(expected);
    expect(stops.map((learning) => learning?.trainers.expansion?.phase)).toContain('march');
  });
});

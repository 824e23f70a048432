import ndarray from 'ndarray';
import { describe, expect, test, vi } from 'vitest';
import {
  EvaluationError,
  geometricBrownian,
  InputError,
  ornsteinUhlenbeck,
  solve,
  solveAsync,
} from '../../src/index.js';
import { errorFrom } from '../support/expect.js';

const base = {
  x0: [0.1, 0.2],
  T: 1,
  mu: 0,
  sigma: 1,
  f: (t, x, u) => -u,
  g: (x) => Math.cos(x[0] + 2 * x[1]),
};
const nested = { method: 'nested', particles: [300, 5], switching: { rate: 1 }, seed: 1 };

test.each([
  ['x0', { x0: [] }],
  ['x0', { x0: [1, NaN] }],
  ['x0', { x0: 3 }],
  ['x0', { x0: ['1', 2] }],
  ['T', { T: -Infinity }],
  ['T', { T: undefined }],
  ['T', { t0: 2 }],
  ['t0', { t0: '0' }],
  ['mu', { mu: [1, 2, 3] }],
  ['mu', { mu: undefined }],
  ['mu', { mu: () => [1] }],
  ['sigma', { sigma: NaN }],
  ['sigma', { sigma: [[1, 0], [0]] }],
  ['sigma', { sigma: [[1, 0]] }],
  ['sigma', { sigma: [[1], [0], [1]] }],
  ['sigma', { sigma: () => undefined }],
  ['sigma.columns', { sigma: { columns: 0, into() {} } }],
  ['f', { f: 0 }],
  ['dg', { dg: [1, 1] }],
  ['uses.gradient', { uses: { gradient: [2] } }],
  ['uses.hessian', { uses: { hessian: 'diag' } }],
  ['uses.hesian', { uses: { hesian: true } }],
  ['speed', ornsteinUhlenbeck({ speed: [1, 2, 3], mean: 0, sigma: 1 })],
  ['volatility', geometricBrownian({ drift: 0, volatility: [0.1] })],
])('a bad %s in the problem is refused before any sampling: %j', (field, change) => {
  const g = vi.fn(base.g);
  const error = errorFrom(() => solve({ ...base, g, ...change }));
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
  expect(error.message).toContain(field);
  expect(g).not.toHaveBeenCalled();
});

test.each([
  ['method', { method: 'mlp' }],
  ['tolerance', { tolerance: 0 }],
  ['relativeTolerance', { relativeTolerance: -1 }],
  ['maxSeconds', { maxSeconds: NaN }],
  ['seed', { seed: 1.5 }],
  ['seed', { seed: 2 ** 53 }],
  ['gradient', { gradient: 'yes' }],
  ['particles', { method: 'nested' }],
  ['particles', { particles: [10] }],
  ['particles[1]', { ...nested, particles: [10, 0] }],
  ['switching.rate', { ...nested, switching: { rate: 0 } }],
  ['switching.shape', { ...nested, switching: { rate: 1, shape: -1 } }],
  ['switching.lambda', { ...nested, switching: { lambda: 1 } }],
  ['tolerance', { ...nested, tolerance: 0.1 }],
  ['multilevel.copies', { multilevel: { copies: 1 } }],
  ['multilevel.samples', { multilevel: { samples: [9, 9], depth: 4 } }],
  ['multilevel.controlVariate', { multilevel: { controlVariate: 'approximation' } }],
  ['workers', { workers: 2 }],
  ['options', null],
])('a bad option %s is refused: %j', (field, options) => {
  expect(errorFrom(() => solve(base, options))).toMatchObject({ name: 'InputError', field });
});

test('a misspelt option gets a suggestion', () => {
  expect(() => solve(base, { tolerence: 1e-3 })).toThrow('Did you mean tolerance?');
});

test('several workers need a module', async () => {
  await expect(solveAsync(base, { workers: 2 })).rejects.toMatchObject({ field: 'workers' });
});

test('a cloud that is too large is refused, with the depth that would fit', () => {
  const problem = { ...base, f: (t, x, u, du, d2u) => d2u[0] };
  expect(() => solve(problem, { ...nested, particles: new Array(20).fill(2) })).toThrow(
    /maxMemoryMB is 80\. Use at most 12 levels/,
  );
  expect(() => solve(problem, { maxMemoryMB: 1e-4 })).toThrow(/maxMemoryMB/);
});

test('every form of the same coefficients gives the same bits', () => {
  const rows = [
    [1, 0.5],
    [-0.2, 0.8],
  ];
  const transposed = ndarray([9, 1, -0.2, 0.5, 0.8], [2, 2], [1, 2], 1);
  const value = (change) => solve({ ...base, mu: [0.1, 0.1], sigma: rows, ...change }, nested).value;
  expect(value({ mu: 0.1, sigma: transposed, x0: ndarray([0.2, 7, 0.1], [2], [-2], 2) })).toBe(value({}));
  expect(value({ sigma: rows.map((row) => Float64Array.from(row)), x0: Float64Array.of(0.1, 0.2) })).toBe(
    value({}),
  );
  const writing = { columns: 2, into: (t, x, out) => out.set(rows.flat()) };
  expect(value({ sigma: writing, mu: { into: (t, x, out) => out.fill(0.1) } })).toBe(
    value({ sigma: () => transposed, mu: () => 0.1 }),
  );
});

describe.each([
  ['nested', nested],
  ['multilevel', { seed: 1, tolerance: 0.02 }],
])('%s', (_, options) => {
  test('a class instance is as good as a literal', () => {
    class Heat {
      x0 = base.x0;
      T = 1;
      sigma = [1, 0];
      #rate = 0.2;
      mu() {
        return this.#rate;
      }
      f(t, x, u, du) {
        return -this.#rate * du[1];
      }
      g(x) {
        return this.#rate * base.g(x);
      }
    }
    const literal = {
      ...base,
      sigma: [1, 0],
      mu: () => 0.2,
      f: (t, x, u, du) => -0.2 * du[1],
      g: (x) => 0.2 * base.g(x),
    };
    expect(solve(new Heat(), options)).toEqual(solve(literal, options));
  });

  test('T = t0 returns g and its derivatives', () => {
    const { value, interval, gradient, hessian } = solve(
      { ...base, t0: 1 },
      { ...options, gradient: true, hessian: true },
    );
    expect([value, ...interval]).toEqual(new Array(3).fill(Math.cos(0.5)));
    expect(gradient.value[1]).toBeCloseTo(-2 * Math.sin(0.5), 6);
    expect(hessian.value[0][1]).toBeCloseTo(-2 * Math.cos(0.5), 4);
  });

  test('a solution survives JSON, and its seed reproduces it', () => {
    const solution = solve(base, { ...options, seed: undefined, gradient: true });
    expect(JSON.parse(JSON.stringify(solution))).toStrictEqual(solution);
    expect(solve(base, { ...options, seed: solution.seed, gradient: true })).toEqual(solution);
  });

  const cause = new RangeError('out of range');
  const fail = () => {
    throw cause;
  };
  test.each([
    ['g', { g: (x) => (x[0] > 1 ? NaN : 1) }],
    ['g', { g: (x) => (x[0] > 1 ? '1' : 1) }],
    ['g', { g: (x) => (x[0] > 1 ? fail() : 1) }, cause],
    ['f', { f: (t, x) => (x[0] > 1 ? Infinity : 0) }],
    ['f', { f: (t, x) => (x[0] > 1 ? undefined : 0) }],
    ['f', { f: (t, x) => (x[0] > 1 ? fail() : 0) }, cause],
    ['sigma', { sigma: (t, x) => Math.sqrt(1 - x[0]) + 0.5 }],
  ])('a failure of %s gives t and x (%#)', (field, change, thrown) => {
    const error = errorFrom(() => solve({ ...base, ...change }, options));
    expect(error).toBeInstanceOf(EvaluationError);
    expect(error.field).toBe(field);
    expect(error.cause).toBe(thrown);
    expect(error.x[0]).toBeGreaterThan(1);
    expect(error.message).toContain(`t = ${error.t}, x = [${error.x.join(', ')}]`);
  });

  test('a g that writes to x is refused', () => {
    expect(() => solve({ ...base, g: (x) => x.sort()[0] }, options)).toThrow('read-only');
  });
});

import { describe, expect, test } from 'vitest';
import { inferReads } from '../../src/core/calling/infer-reads.js';
import { Meter } from '../../src/core/calling/meter.js';
import { checkProblem } from '../../src/core/input/problem.js';
import { InputError, solve } from '../../src/index.js';
import { errorFrom } from '../support/expect.js';

const base = { x0: [0.1, 0.2, 0.3], T: 1, mu: 0, sigma: 1, g: (x) => Math.cos(x[0] + x[1] - x[2]) };
const readsOf = (f) =>
  inferReads(checkProblem({ ...base, f }), [{ t: 0.5, x: Float64Array.of(1, 2, 3), u: 0.5 }], new Meter());
const full = (t, x, u, du, d2u) => du[1] + d2u[2] + d2u[4];

test.each([
  [
    'declared and unused',
    (t, x, u, du, d2u) => (x.length > 9 ? du[0] + d2u[0] : u),
    { gradient: [], hessian: [] },
  ],
  [
    'some entries',
    full,
    {
      gradient: [1],
      hessian: [
        [0, 2],
        [1, 1],
      ],
    },
  ],
  [
    'a wrapper',
    (...args) => full(...args),
    {
      gradient: [1],
      hessian: [
        [0, 2],
        [1, 1],
      ],
    },
  ],
  ['rest parameters', (t, x, ...rest) => rest[1][2], { gradient: [2], hessian: [] }],
  ['a default value', (t, x, u, du = [], d2u = []) => du[0] * d2u[3], { gradient: [0], hessian: [[0, 1]] }],
  ['a comparison only', (t, x, u, du) => (du[2] > 100 ? 1 : 0), { gradient: [2], hessian: [] }],
  ['an array method', (t, x, u, du) => du.reduce((a, b) => a + b), { gradient: [0, 1, 2], hessian: [] }],
])('what f reads is found with %s', (_, f, reads) => {
  expect(readsOf(f)).toEqual(reads);
});

describe.each([
  ['nested', { method: 'nested', particles: [4000, 10], switching: { rate: 1 }, seed: 1 }],
  [
    'multilevel',
    { multilevel: { samples: [100, 4000, 100], controlVariate: 'none', derivatives: 'weights' }, seed: 1 },
  ],
])('%s', (_, options) => {
  test('a hint changes the cost, not the result', () => {
    const values = [
      undefined,
      {
        gradient: [1],
        hessian: [
          [2, 0],
          [1, 1],
        ],
      },
      { gradient: true, hessian: true },
    ].map((uses) => solve({ ...base, f: (...args) => 0.1 * full(...args), uses }, options).value);
    expect(values[1]).toBe(values[0]);
    // The multilevel method cuts its blocks by cost, so a wider hint gives other draws.
    expect(values[2]).toBeCloseTo(values[0], options.method === 'nested' ? 12 : 2);
  });

  test('what a hint leaves out is found', () => {
    const f = (...args) => 0.1 * full(...args);
    expect(solve({ ...base, f, uses: { gradient: [1] } }, options)).toEqual(solve({ ...base, f }, options));
  });

  test('a read that set-up missed restarts the run with all of that array', () => {
    const f = (t, x, u, du, d2u) => (t > 0.995 ? 0.1 * d2u[1] : 0) + 0.1 * du[0];
    const hinted = solve({ ...base, f, uses: { gradient: [0], hessian: true } }, options);
    expect(solve({ ...base, f }, options).value).toBe(hinted.value);
    expect(solve({ ...base, f: (t, x, u, du) => 0.1 * du[0] }, options).value).not.toBe(hinted.value);
  });

  test.each([
    ['uses.gradient', { gradient: false }, (t, x, u, du) => du[0]],
    ['uses.gradient', { gradient: [0] }, (t, x, u, du) => du[0] + du[1]],
    ['uses.gradient', { gradient: [0] }, (t, x, u, du) => (du[1] > 0 ? 1 : du[0])],
    ['uses.hessian', { hessian: false }, (t, x, u, du, d2u) => d2u[0] || 0],
    ['uses.hessian', { hessian: 'diagonal' }, (t, x, u, du, d2u) => d2u[1]],
    ['uses.hessian', { hessian: 'diagonal' }, (t, x, u, du, d2u) => (d2u[1] < 0 ? 1 : 0)],
  ])('a wrong hint fails on %s: %j', (field, uses, f) => {
    const error = errorFrom(() => solve({ ...base, f, uses }, options));
    expect(error).toBeInstanceOf(InputError);
    expect(error.field).toBe(field);
  });
});

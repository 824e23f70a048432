import { fileURLToPath } from 'node:url';
import { InputError, solve, solveAsync } from 'nested-pde';
import { expect, test } from 'vitest';
import { errorFrom } from '../support/expect.js';
import { fixture, run } from '../support/processes.js';

const underCap = async (name, tolerance) =>
  JSON.parse(
    await run(process.execPath, [
      '--max-old-space-size=200',
      fileURLToPath(fixture('large.js')),
      name,
      'Infinity',
      tolerance,
    ]),
  );

test('a driver that declares d2u and never reads it is solved in 10,000 dimensions, on a small heap', async () => {
  const { status, error } = await underCap('d = 10,000', '0.1');
  expect(status).toBe('converged');
  expect(Math.abs(error)).toBeLessThan(0.2);
});

test.each([
  ['100,000 points', 'points', /Solve at most \d+ in one call/],
  ['a Hessian at d = 5,000', 'hessian', /max-old-space-size/],
])('%s cannot fit on a small heap, and is refused with the remedy', async (name, field, remedy) => {
  expect(await underCap(name, '0.1')).toMatchObject({
    status: 'InputError',
    field,
    message: expect.stringMatching(remedy),
  });
});

const huge = { x0: new Float64Array(1e5), T: 1, mu: 0, sigma: 1, g: (x) => x[0] };

test.each([[undefined], [{ hessian: 'diagonal' }]])(
  'a driver that reads d2u in 100,000 dimensions is refused, with the hint %j',
  (uses) => {
    const error = errorFrom(() =>
      solve({ ...huge, uses, f: (t, x, u, du, d2u) => d2u[0] }, { method: 'nested', particles: [2, 2] }),
    );
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(/100000 entries.*into sigma/);
  },
);

test('an abort ends the first look at the problem', async () => {
  const controller = new AbortController();
  let calls = 0;
  const g = (x) => (++calls === 5 && controller.abort(), x[0]);
  const { status } = await solveAsync(
    { ...huge, x0: new Float64Array(1e3), f: () => 0, g },
    { signal: controller.signal },
  );
  expect(status).toBe('aborted');
  expect(calls).toBeLessThan(600);
});

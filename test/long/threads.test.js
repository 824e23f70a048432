import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EvaluationError, InputError, solve, solveAsync } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import problem, { burgers } from '../fixtures/problems.js';
import { fixture, run, scratchFolder } from '../support/processes.js';

const module = fixture('problems.js');
const nested = {
  method: 'nested',
  particles: [20000, 20, 5],
  switching: { rate: 0.4, shape: 0.8 },
  seed: 3,
  gradient: true,
};

describe.each([
  ['nested', nested, { particles: [1e8, 20] }],
  ['multilevel', { tolerance: 5e-3, seed: 3, hessian: true }, { tolerance: 1e-9 }],
])('%s', (_, options, endless) => {
  test('one seed gives the same bits on any number of workers, in slices and in solve', async () => {
    const expected = solve(problem, options);
    for (const workers of [1, 2, 3])
      expect(await solveAsync({ module }, { ...options, workers })).toEqual(expected);
    expect(await solveAsync(problem, options)).toEqual(expected);
    expect(solve(problem, { ...options, seed: 4 }).value).not.toBe(expected.value);
  });

  test.each([
    ['workers', { module }],
    ['the calling thread', problem],
  ])('an abort on %s returns the estimate so far', async (_, source) => {
    const controller = new AbortController();
    const onProgress = ({ interval }) =>
      interval[1] - interval[0] < 0.05 && setTimeout(() => controller.abort());
    const { value, status, warnings } = await solveAsync(source, {
      ...options,
      ...endless,
      signal: controller.signal,
      onProgress,
    });
    expect(status).toBe('aborted');
    expect(warnings[0]).toContain('aborted');
    expect(Math.abs(value - solve(problem, options).value)).toBeLessThan(0.1);
  });

  test('a signal that is already aborted gives no estimate, and says so', async () => {
    const { status, interval } = await solveAsync({ module }, { ...options, signal: AbortSignal.abort() });
    expect([status, interval[1]]).toEqual(['aborted', Number.MAX_VALUE]);
  });

  test('maxSeconds ends a run on workers', async () => {
    expect((await solveAsync({ module }, { ...options, ...endless, maxSeconds: 0.5 })).status).toBe('budget');
  });

  test('progress never goes back, and ends at the solution', async () => {
    const reports = [];
    const { value } = await solveAsync(
      { module },
      { ...options, onProgress: (progress) => reports.push(progress) },
    );
    const fractions = reports.map(({ fraction }) => fraction);
    expect(fractions).toEqual([...fractions].sort((a, b) => a - b));
    expect(fractions[0]).toBeLessThan(1);
    expect(reports.at(-1)).toMatchObject({ fraction: 1, value });
  });

  test('an error in a worker keeps its type, t, x and cause', async () => {
    const error = await solveAsync({ module, export: 'failing' }, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(EvaluationError);
    expect(error).toMatchObject({ field: 'f', t: expect.any(Number), cause: { message: 'too far' } });
    expect(error.x[0]).toBeGreaterThan(1);
  });
});

test.each([[[0.2]], [0.2]])('an export that is a function is called with args %j', async (args) => {
  expect(await solveAsync({ module, export: 'burgers', args }, nested)).toEqual(solve(burgers(0.2), nested));
});

test.each([
  ['module', { module: fixture('absent.js') }],
  ['export', { module, export: 'absent' }],
  ['args', { module, export: 'burgers', args: [() => 1] }],
  ['arg', { module, arg: 1 }],
])('a bad %s is refused', async (field, source) => {
  const error = await solveAsync(source).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.field).toBe(field);
});

describe('a module that gives the threads another problem is refused', () => {
  const folder = scratchFolder();
  const write = (name, level) => {
    const path = join(folder, `${name}.mjs`);
    writeFileSync(
      path,
      `const level = ${level}; export default { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => level + x[0] };`,
    );
    return { module: path };
  };
  // In a process of its own, whose imports are Node's and not the test runner's.
  const outcomeOf = (steps) =>
    run(process.execPath, [
      '--input-type=module',
      '--eval',
      `import { writeFileSync } from 'node:fs'; import { solveAsync } from 'nested-pde';
      try { ${steps} } catch (error) { console.log(error.name, error.field, error.message); }`,
    ]);
  const solving = (source) => `await solveAsync(${JSON.stringify(source)}, { workers: 1 });`;

  test.each([
    ['Math.random', "Math.random() + (await import('node:worker_threads')).threadId"],
    ['process.argv', 'process.argv.length'],
  ])('when it reads %s', async (name, level) => {
    expect(await outcomeOf(solving(write(name, level)))).toMatch(
      /^InputError module .*its g differs.*as args/,
    );
  });

  test('when it was edited between two calls', async () => {
    const source = write('edited', 1);
    const edit = `writeFileSync('${source.module}', "export default { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 1, g: (x) => 1 + x[0] };");`;
    expect(await outcomeOf(solving(source) + edit + solving(source))).toMatch(/its f differs.*restart/);
  });
});

test('a worker that dies fails the solve rather than hanging it', async () => {
  await expect(solveAsync({ module, export: 'exiting' }, nested)).rejects.toMatchObject({
    name: 'NestedPdeError',
  });
});

test('it works from node --eval, and the process then exits by itself', async () => {
  const program = `import { solveAsync } from 'nested-pde'; console.log((await solveAsync({ module: '${module}' }, ${JSON.stringify(nested)})).value);`;
  expect(Number(await run(process.execPath, ['--input-type=module', '--eval', program]))).toBe(
    solve(problem, nested).value,
  );
});

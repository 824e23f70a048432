import { join } from 'node:path';
import { solve, solveAsync } from 'nested-pde';
import { doubleWells } from 'nested-pde/problems';
import { expect, test } from 'vitest';
import { knockOut } from '../fixtures/problems.js';
import { errorFrom, expectSolved } from '../support/expect.js';
import { fixture, run, scratchFolder } from '../support/processes.js';
import { solveInBursts } from '../support/resuming.js';

const problem = doubleWells();
/** A pin on the remainder leaves the grid out. */
const onNetwork = { multilevel: { controlVariate: 'learned', copies: 4 } };
const source = { module: fixture('problems.js'), export: 'wells' };
const options = { tolerance: 0.01, seed: 3, gradient: true, ...onNetwork };
const expected = solve(problem, options);

test('a learned run has the same bits on threads, and in a process with no WebAssembly', async () => {
  expectSolved(expected, problem.reference, options.tolerance);
  expect(expected.chosen.controlVariate).toBe('learned');
  expect(await solveAsync(source, { ...options, workers: 3 })).toEqual(expected);
  const program = `delete globalThis.WebAssembly;
    const { solve } = await import('nested-pde');
    const { doubleWells } = await import('nested-pde/problems');
    console.log(JSON.stringify(solve(doubleWells(), ${JSON.stringify(options)})));`;
  expect(JSON.parse(await run(process.execPath, ['--input-type=module', '-e', program]))).toEqual(expected);
});

test('a run that is stopped again and again during its fit resumes to the same bits', async () => {
  const { solution, stops } = await solveInBursts(problem, options);
  expect(solution).toEqual(expected);
  expect(stops.map((learning) => learning?.trainers.network.phase)).toContain('refine');
});

test('so does a run on a grid, which has the same bits on threads', async () => {
  const plain = { tolerance: 1e-3, seed: 3 };
  const { solution, stops } = await solveInBursts(problem, plain);
  expect(solution).toEqual(solve(problem, plain));
  expect(stops.some((learning) => learning?.trainers.grid?.fit)).toBe(true);
  expect(await solveAsync(source, { ...plain, workers: 2 })).toEqual(solution);
});

test('a run that ends during its first fit says so, and bounds nothing', () => {
  let calls = 0;
  const slow = {
    ...problem,
    f(...parameters) {
      // Past the inspection, one step of the fit would outlast the run.
      if (++calls > 3000) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return problem.f(...parameters);
    },
  };
  const { status, interval } = solve(slow, { maxSeconds: 1, multilevel: { controlVariate: 'learned' } });
  expect(status).toBe('budget');
  expect(interval).toEqual([-Number.MAX_VALUE, Number.MAX_VALUE]);
  expect(calls).toBeLessThan(4000);
});

test('walls and early exercise keep their bits on threads and through a checkpoint, which knows both', async () => {
  const checkpoint = join(scratchFolder(), 'run.json');
  const options = { tolerance: 1e-3, seed: 1 };
  const here = solve(knockOut(), options);
  expect(here.status).toBe('converged');
  expect(await solveAsync({ ...source, export: 'knockOut' }, { ...options, workers: 2 })).toEqual(here);
  const controller = new AbortController();
  const onProgress = () => controller.abort();
  await solveAsync(knockOut(), { ...options, checkpoint, signal: controller.signal, onProgress });
  for (const [part, changes] of [
    ['boundary', { rebate: 0.01 }],
    ['exercise', { strike: 1.01 }],
    ['exercise', { dates: [0.3, 0.61] }],
  ])
    expect(errorFrom(() => solve(knockOut(changes), { ...options, checkpoint })).message).toContain(part);
  expect(solve(knockOut(), { ...options, checkpoint })).toEqual(here);
});

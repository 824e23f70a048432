import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CheckpointError, solve, solveMany } from 'nested-pde';
import { portfolio } from 'nested-pde/problems';
import { describe, expect, test } from 'vitest';
import { RUNS } from '../fixtures/checkpoints/runs.js';
import problem, { burgers } from '../fixtures/problems.js';
import { errorFrom, expectEntries, expectNear, expectSolved } from '../support/expect.js';
import { fixture, scratchFolder, until } from '../support/processes.js';
import { finiteDifferences } from '../support/truth.js';

const folder = scratchFolder();
let files = 0;
const newPath = () => join(folder, `${files++}.json`);
const evaluationsIn = (path) =>
  existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).state.evaluations.g : 0;
const [truth] = finiteDifferences({
  x0: 0.4,
  T: 1,
  reach: 5,
  diffusivity: 0.36,
  g: (s) => Math.abs(Math.sin(s)),
  rate: (t, s, u, p, q) => 0.36 * q + 0.5 * u * p,
});

// The calls of g that identify a problem, and those that match it with a version 1 file.
const IDENTIFYING_CALLS = 1329;
const VERSION_1_CALLS = 96;

function counting(source) {
  const counted = { ...source, calls: 0, g: (x) => (counted.calls++, source.g(x)) };
  return counted;
}

test.each([
  ['nested', { method: 'nested', particles: [200000, 20, 5], switching: { rate: 0.4 }, seed: 5 }],
  ['multilevel', { tolerance: 2e-3, gradient: true, seed: 5 }],
])('a %s run resumes after kill -9, twice, to the bits of an unbroken run', async (_, options) => {
  const expected = solve(problem, options);
  const checkpoint = newPath();
  for (const share of [0.1, 0.3]) {
    const child = spawn(process.execPath, [
      fileURLToPath(fixture('long-run.js')),
      JSON.stringify({ ...options, checkpoint, checkpointSeconds: 0, workers: 1 }),
    ]);
    const exited = once(child, 'exit');
    // Every read parses, so this also checks that no write is seen half done.
    await until(() => evaluationsIn(checkpoint) > share * expected.evaluations.g, 'progress');
    child.kill('SIGKILL');
    await exited;
  }
  const resumed = counting(problem);
  expect(evaluationsIn(checkpoint)).toBeLessThan(expected.evaluations.g);
  expect(solve(resumed, { ...options, checkpoint })).toEqual(expected);
  expect(resumed.calls).toBeLessThan(0.71 * expected.evaluations.g);
});

test('a finished run goes on to a tighter tolerance without redoing work, on the seed in the file', () => {
  const checkpoint = newPath();
  const first = solve(problem, { tolerance: 8e-3, checkpoint, seed: 2 });
  const continued = counting(problem);
  const second = solve(continued, { tolerance: 3e-3, checkpoint });
  expectSolved(second, truth, 3e-3);
  expect(second.seed).toBe(2);
  expect(second.evaluations.g).toBeGreaterThan(first.evaluations.g);
  expect(continued.calls).toBe(second.evaluations.g - first.evaluations.g + IDENTIFYING_CALLS);
});

describe('a file that cannot serve is refused with the cause, and left untouched', () => {
  const options = { tolerance: 0.05, seed: 1 };
  const source = newPath();
  solve(problem, { ...options, checkpoint: source });
  const good = readFileSync(source, 'utf8');
  const same = (checkpoint) => solve(problem, { ...options, checkpoint });
  const changed = (change) => (checkpoint) => solve({ ...problem, ...change }, { ...options, checkpoint });

  test.each([
    ['truncated', good.slice(0, good.length / 2), same],
    ['truncated', '', same],
    ['not a nested-pde checkpoint', '{"name":"mine"}', same],
    ['not a nested-pde checkpoint', 'null', same],
    ['not a nested-pde checkpoint', 'a,b\n1,2\n', same],
    ['format version 99', good.replace(/"version":\d+/, '"version":99'), same],
    ['checksum', good.replace('"streams":', '"streams":1'), same],
    ['its f differs', good, changed(burgers(0.5001))],
    ['its g differs', good, changed({ g: (x) => (x[0] > 2 ? 0 : problem.g(x)) })],
    ['its sigma differs', good, changed({ sigma: 0.61 })],
    ['its mu differs', good, changed({ mu: [0, 0.01] })],
    ['its x0 differs', good, changed({ x0: [0.3, 0.2] })],
    ['its t0 or T differs', good, changed({ T: 2 })],
    [
      'its list of points differs',
      good,
      (checkpoint) => solveMany(problem, [{ x: [0, 0] }], { ...options, checkpoint }),
    ],
    ['seed 1, not 2', good, (checkpoint) => solve(problem, { ...options, seed: 2, checkpoint })],
    [
      'gradient false, not true',
      good,
      (checkpoint) => solve(problem, { ...options, gradient: true, checkpoint }),
    ],
  ])('%s (%#)', (cause, text, resume) => {
    const checkpoint = newPath();
    writeFileSync(checkpoint, text);
    const error = errorFrom(() => resume(checkpoint));
    expect(error).toBeInstanceOf(CheckpointError);
    expect(error.message).toContain(cause);
    expect(readFileSync(checkpoint, 'utf8')).toBe(text);
  });

  test('a folder that does not exist fails before any sampling', () => {
    expect(() => same(join(folder, 'absent', 'run.json'))).toThrow('cannot be written');
  });
});

describe('files of each format version, saved in mid-run', () => {
  function resume(name, options, rewrite) {
    const checkpoint = newPath();
    copyFileSync(fixture(name), checkpoint);
    const stored = evaluationsIn(checkpoint);
    if (rewrite) writeFileSync(checkpoint, rewrite(readFileSync(checkpoint, 'utf8')));
    const counted = counting(problem);
    const solution = solve(counted, { ...options, checkpoint });
    expect(stored).toBeGreaterThan(0);
    expect(solution.evaluations.g).toBe(stored + counted.calls - IDENTIFYING_CALLS - VERSION_1_CALLS);
    return solution;
  }
  const multilevel = (rewrite) =>
    resume('checkpoints/v1-multilevel.json', { tolerance: 6e-3, gradient: true }, rewrite);

  test('resume with all their work', () => {
    expectSolved(multilevel(), truth, 6e-3);
    const { value, standardError } = resume('checkpoints/v1-nested.json', {
      method: 'nested',
      particles: [20000, 20, 5, 5],
      switching: { rate: 0.4 },
    });
    expectNear(value, standardError, truth, 0.006);
  });

  test.each(Object.keys(RUNS))('%s resumes with all its samples, and reaches the truth', (name) => {
    const { problem, points = [{ x: problem.x0 }], options, truths } = RUNS[name];
    const checkpoint = newPath();
    copyFileSync(fixture(`checkpoints/${name}.json`), checkpoint);
    const { evaluations, sums } = JSON.parse(readFileSync(checkpoint, 'utf8')).state;
    const [opened] = solveMany(problem, points, { ...options, checkpoint, maxSeconds: 1e-9 });
    expect(opened.evaluations).toEqual(evaluations);
    // A file can hold last levels that are open and have no samples yet, which no solution lists.
    const counts = sums.ladders
      .map(({ terms }) => terms.map(([term]) => term.moments.count))
      .map((own) => own.slice(0, own.findLastIndex(Boolean) + 1));
    const samples = opened.levels.map((level) => level.samples);
    expect(samples).not.toEqual([]);
    expect(counts).toContainEqual(samples);
    const solutions = solveMany(problem, points, { ...options, checkpoint });
    solutions.forEach((solution, p) => expectSolved(solution, truths[p], options.tolerance));
    if (options.hessian) expectEntries(solutions[0].hessian, [-truths[0]], 0.02);
  });

  test('a run that began on Euler steps keeps to them, although its process is now sampled exactly', () => {
    const checkpoint = newPath();
    copyFileSync(fixture('checkpoints/v1-portfolio.json'), checkpoint);
    const solution = solve(portfolio(1, 0.15), { tolerance: 1e-4, checkpoint });
    expectSolved(solution, portfolio(1, 0.15).reference, 1e-4);
    expect(solution.chosen.diffusion).toBe('euler');
  });

  test.each([
    [
      'a byte-order mark and CRLF',
      (text) => `\uFEFF${JSON.stringify(JSON.parse(text), null, 2).replaceAll('\n', '\r\n')}`,
    ],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('read the same with %s', (_, rewrite) => {
    expect(multilevel(rewrite)).toEqual(multilevel());
  });
});

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { CheckpointError, solve, solveAsync, solveMany } from 'nested-pde';
import { beforeEach, expect, test } from 'vitest';
import problem from '../fixtures/problems.js';
import { errorFrom } from '../support/expect.js';
import { fixture, run, scratchFolder, until } from '../support/processes.js';

const root = scratchFolder();
const options = { tolerance: 0.02, seed: 1 };
const expected = solve(problem, options);
const LONG_RUN = fileURLToPath(fixture('long-run.js'));
let folders = 0;
let folder, checkpoint;

beforeEach(() => {
  mkdirSync((folder = join(root, String(folders++))));
  checkpoint = join(folder, 'run.json');
});

test('saves that fail on the way and at the end cost no result', async () => {
  const onProgress = () => rmSync(folder, { recursive: true, force: true });
  const solution = await solveAsync(problem, { ...options, checkpoint, checkpointSeconds: 0, onProgress });
  expect({ ...solution, warnings: [] }).toEqual(expected);
  expect(solution.warnings).toEqual([
    expect.stringMatching(/cannot be written.*folder does not exist.*result is sound/),
  ]);
});

test('a disk that fills up is named, and leaves the last state and no partial file', async () => {
  // A limit of one block on the size of a file stands for the full disk.
  const program = `import { solve } from 'nested-pde'; import problem from '${fixture('problems.js')}';
    console.log(JSON.stringify(solve(problem, ${JSON.stringify({ ...options, checkpoint })})));`;
  const limited = [
    '-c',
    'trap "" XFSZ; ulimit -f 1; "$0" --input-type=module --eval "$1"',
    process.execPath,
    program,
  ];
  const { value, warnings } = JSON.parse(await run('bash', limited));
  expect(value).toBe(expected.value);
  expect(warnings[0]).toContain('disk or its quota is full');
  expect(readdirSync(folder)).toEqual(['run.json']);
  expect(solve(problem, { ...options, checkpoint })).toEqual(expected);
});

test('a second run in the same process is refused, and the first is not disturbed', async () => {
  const first = solveAsync(problem, { ...options, checkpoint });
  const error = errorFrom(() => solve(problem, { ...options, checkpoint }));
  expect(error).toBeInstanceOf(CheckpointError);
  expect(error.message).toContain(`in use by process ${process.pid}`);
  expect(await first).toEqual(expected);
  expect(readdirSync(folder)).toEqual(['run.json']);
});

test('a run in another process holds its file, even through a link, until it is killed', async () => {
  const child = spawn(process.execPath, [
    LONG_RUN,
    JSON.stringify({ tolerance: 1e-9, seed: 1, checkpoint, workers: 1 }),
  ]);
  await until(() => existsSync(checkpoint), 'the first save');
  symlinkSync(checkpoint, join(folder, 'link.json'));
  expect(() => solve(problem, { ...options, checkpoint: join(folder, 'link.json') })).toThrow(
    `in use by process ${child.pid}`,
  );
  child.kill('SIGKILL');
  await once(child, 'exit');
  expect(solve(problem, { ...options, checkpoint })).toEqual(expected);
});

test('a run on another machine holds its file until it falls silent', () => {
  writeFileSync(
    `${checkpoint}.lock`,
    JSON.stringify({ host: 'elsewhere', space: '', pid: 1, born: '', token: '' }),
  );
  expect(() => solve(problem, { ...options, checkpoint })).toThrow('on elsewhere');
  utimesSync(`${checkpoint}.lock`, 1, 1);
  expect(solve(problem, { ...options, checkpoint })).toEqual(expected);
});

test('a run that throws keeps its work, and frees its file', () => {
  let callsLeft = Infinity;
  const failing = { ...problem, g: (x) => (--callsLeft < 0 ? NaN : problem.g(x)) };
  const tight = { tolerance: 5e-3, seed: 1, checkpoint };
  callsLeft = 2e5;
  expect(() => solve(failing, tight)).toThrow('g returned NaN');
  expect(JSON.parse(readFileSync(checkpoint, 'utf8')).state.evaluations.g).toBeGreaterThan(1e5);
  expect(solve(problem, tight)).toEqual(solve(problem, { ...tight, checkpoint: undefined }));
});

test('a link is followed, even before its target exists, and the mode is kept', () => {
  const link = join(folder, 'link.json');
  symlinkSync('run.json', link);
  const plain = join(folder, 'plain.json');
  for (const path of [link, plain]) solve(problem, { ...options, tolerance: 0.1, checkpoint: path });
  chmodSync(checkpoint, 0o640);
  expect(solve(problem, { ...options, checkpoint: link })).toEqual(
    solve(problem, { ...options, checkpoint: plain }),
  );
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect(statSync(checkpoint).mode & 0o777).toBe(0o640);
});

test('a file URL serves as the path, and another URL is shown as it is', () => {
  solve(problem, { ...options, checkpoint: pathToFileURL(checkpoint) });
  expect(existsSync(checkpoint)).toBe(true);
  expect(() => solve(problem, { checkpoint: new URL('ftp://localhost/run') })).toThrow(
    'checkpoint is ftp://localhost/run',
  );
});

const plain = { x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };

test.each([
  [
    'g',
    'at a point far from x0',
    (k) => ({ g: (x) => Math.max(x[0] - 100 + 10 * k, 0) }),
    [{ x: [0] }, { x: [100] }],
  ],
  ['g', 'where the drift leads', (k) => ({ mu: 500, g: (x) => Math.max(x[0] - 500 + k, 0) })],
  ['g', 'where f steers', (k) => ({ f: (t, x, u, du) => 40 * du[0], g: (x) => Math.max(x[0] - 40 + k, 0) })],
  ['f', 'on one day', (k) => ({ f: (t) => (t > 0.3 && t < 0.3 + 1 / 365 ? 1 + k : 0) })],
  ['f', 'before t0', (k) => ({ f: (t) => (t < -1 ? k : 0) }), [{ t: -3, x: [0] }]],
])('a change in %s %s is noticed', (part, _, change, points = [{ x: [0] }]) => {
  const resume = (k) =>
    solveMany({ ...plain, ...change(k) }, points, { method: 'nested', particles: [10], checkpoint });
  resume(0);
  expect(() => resume(1)).toThrow(`its ${part} differs`);
});

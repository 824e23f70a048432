// The package as a user gets it, outside the checkout.
import { cpSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { fixture, ROOT, run, scratchFolder } from '../support/processes.js';

const folder = scratchFolder();
const tool = (name) => join(ROOT, 'node_modules/.bin', name);
const tarball = inject('tarball');

async function install(name, type, ...sources) {
  const project = join(folder, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), JSON.stringify({ private: true, type }));
  await run('npm', ['install', '--prefer-offline', '--no-audit', ...sources], project);
  return project;
}

test('the tarball carries its licences', async () => {
  const files = (await run('tar', ['-tzf', tarball])).split('\n');
  expect(files).toEqual(expect.arrayContaining(['package/LICENSE', 'package/dist/THIRD_PARTY_NOTICES.txt']));
  const notices = await run('tar', ['-xzOf', tarball, 'package/dist/THIRD_PARTY_NOTICES.txt']);
  for (const name of ['ml-matrix', 'is-any-array', 'ml-array-rescale', 'ml-array-max', 'ml-array-min'])
    expect(notices).toContain(name);
});

test('publint and arethetypeswrong find nothing', async () => {
  expect(await run(tool('publint'), ['run', tarball, '--strict'])).not.toMatch(/Errors|Warnings/);
  expect(await run(tool('attw'), [tarball])).toContain('No problems found');
});

describe.each(['module', 'commonjs'])('in a project of type %s', (type) => {
  const expected = {
    status: 'converged',
    same: true,
    typed: true,
    withoutPeers: expect.stringContaining('npm install bullmq'),
  };
  let project;

  beforeAll(async () => {
    project = await install(type, type, tarball);
    cpSync(fixture('consumer'), project, { recursive: true });
  });

  test('it installs under 10 MB, with its worker command', async () => {
    const modules = join(project, 'node_modules');
    const bytes = readdirSync(modules, { recursive: true }).reduce(
      (total, path) => total + statSync(join(modules, path)).size,
      0,
    );
    expect(bytes).toBeLessThan(10e6);
    expect(await run(join(modules, '.bin/nested-pde-worker'), ['--help'], project)).toContain('Usage');
  });

  test('strict TypeScript compiles against it, and runs on threads', async () => {
    const flags = [
      '--strict',
      '--module',
      'node16',
      '--target',
      'es2022',
      '--outDir',
      'out',
      '--types',
      'node',
      '--typeRoots',
      join(ROOT, 'node_modules/@types'),
    ];
    await run(tool('tsc'), [...flags, 'main.ts'], project);
    expect(JSON.parse(await run(process.execPath, ['out/main.js', 'out/problem.js'], project))).toEqual(
      expected,
    );
  });

  test('threads load a TypeScript problem under tsx', async () => {
    expect(JSON.parse(await run(tool('tsx'), ['main.ts', 'problem.ts'], project))).toEqual(expected);
  });
});

test('it installs from a git URL, and solves', { timeout: 400_000 }, async () => {
  // From version 12, npm takes a git URL only with this flag.
  const project = await install('git', 'module', '--allow-git=root', `git+${pathToFileURL(ROOT)}`);
  const program =
    "import { solveAsync } from 'nested-pde'; console.log((await solveAsync({ module: import.meta.resolve('nested-pde/problems'), export: 'cir' })).value);";
  writeFileSync(join(project, 'main.js'), program);
  expect(Number(await run(process.execPath, ['main.js'], project))).toBeCloseTo(0.0579147, 3);
});

test('it runs under Jest, with and without jsdom', { timeout: 400_000 }, async () => {
  const project = await install('jest', 'commonjs', tarball, 'jest@30', 'jest-environment-jsdom@30');
  cpSync(fixture('jest'), project, { recursive: true });
  for (const [environment, flag] of [
    ['node', ''],
    ['node', '--experimental-vm-modules'],
    ['jsdom', '--experimental-vm-modules'],
  ]) {
    const report = await run(
      'env',
      [
        `NODE_OPTIONS=${flag}`,
        'node_modules/.bin/jest',
        `--env=${environment}`,
        '--json',
        '--testRegex=spec.cjs',
      ],
      project,
    );
    expect(JSON.parse(report).numPassedTests).toBe(2);
  }
});

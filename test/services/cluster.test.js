// On a real redis-server on loopback, with workers in processes of their own.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { ClusterError, EvaluationError, solve, solveMany } from 'nested-pde';
import { solveManyOnCluster, solveOnCluster } from 'nested-pde/cluster';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import problem, {
  burgers,
  knockOut,
  leaping,
  piston,
  regimes,
  regulator,
  ring,
  stationary,
  wells,
  wide,
} from '../fixtures/problems.js';
import { fixture, run, until } from '../support/processes.js';
import { freePort, startRedis, startWorker, stop } from '../support/redis.js';
import { folderInPackage, writeSnippets } from '../support/snippets.js';

const module = fixture('problems.js');
const folder = folderInPackage();
const snippets = writeSnippets(folderInPackage());
const nested = { method: 'nested', particles: [300000, 20, 5], switching: { rate: 0.4 }, seed: 1 };
const multilevel = { tolerance: 4e-3, seed: 1, gradient: true };
const small = { ...nested, particles: [5000, 20, 5] };
const expected = solve(problem, nested);

let port, redis, server, client, workers;

async function addWorker(path = fileURLToPath(module), env = {}, url = redis) {
  const worker = await startWorker(url, path, env);
  workers.push(worker);
  return worker;
}

/** Starts a solve, and resolves once it is a tenth done. */
async function underWay(options = nested) {
  let fraction = 0;
  const solution = solveOnCluster(
    { module },
    { ...options, redis, onProgress: (progress) => (fraction = progress.fraction) },
  );
  solution.catch(() => undefined);
  await until(() => fraction > 0.1, 'progress');
  expect(fraction).toBeLessThan(1);
  return { solution };
}

beforeEach(async () => {
  port = await freePort();
  redis = `redis://127.0.0.1:${port}`;
  server = await startRedis(port, folder);
  client = new Redis(redis, { maxRetriesPerRequest: null, retryStrategy: () => 50 }).on(
    'error',
    () => undefined,
  );
  workers = [];
});

afterEach(async () => {
  try {
    await Promise.all(workers.map((worker) => stop(worker)));
    if (server.signalCode === null) expect(await client.keys('*')).toEqual([]);
  } finally {
    client.disconnect();
    await stop(server, 'SIGKILL');
  }
});

test('a learned fit is trained on the workers, to the bits of a local run', async () => {
  await Promise.all([addWorker(), addWorker()]);
  const options = { tolerance: 0.01, seed: 1 };
  const solution = await solveOnCluster({ module, export: 'wells' }, { ...options, redis });
  expect(solution.chosen.controlVariate).toBe('learned');
  expect(solution).toEqual(solve(wells(), options));
});

test('a fit goes to Redis once, and not with each block', async () => {
  await addWorker();
  const options = { tolerance: 5e-5, seed: 1 };
  const checkpoint = join(folder, 'once.checkpoint.json');
  await solveOnCluster({ module, export: 'knockOut' }, { ...options, redis, checkpoint });
  const { ladders } = JSON.parse(readFileSync(checkpoint, 'utf8')).state.sums;
  const largest = Math.max(...ladders.map(({ learned }) => JSON.stringify(learned).length));
  const info = await client.info('all');
  const [bytes, blocks] = [/total_net_input_bytes:(\d+)/, /cmdstat_rpush:calls=(\d+)/].map((pattern) =>
    Number(pattern.exec(info)[1]),
  );
  expect(bytes).toBeLessThan((blocks * largest) / 4);
});

test('an expansion has the bits of a local run too', async () => {
  await Promise.all([addWorker(), addWorker()]);
  const options = { tolerance: 0.1, seed: 1 };
  const solution = await solveOnCluster({ module, export: 'ring', args: [24] }, { ...options, redis });
  expect(solution).toEqual(solve(ring(24), options));
});

test.each([
  ['walls and early exercise', knockOut],
  ['jumps and events', leaping],
  ['problems with no end', stationary],
  ['systems', regimes],
  ['control problems', regulator],
  ['walls that move and cool', piston],
])('%s give the bits of a local run', async (_, make) => {
  await addWorker();
  const options = { tolerance: 2e-3, seed: 1 };
  expect(await solveOnCluster({ module, export: make.name }, { ...options, redis })).toEqual(
    solve(make(), options),
  );
});

test('both methods, and many points, give the bits of a local run', async () => {
  await Promise.all([addWorker(), addWorker()]);
  expect(await solveOnCluster({ module }, { ...nested, redis })).toEqual(expected);
  expect(await solveOnCluster({ module }, { ...multilevel, redis })).toEqual(solve(problem, multilevel));
  const points = [{ x: [0, 0] }, { t: 0.5, x: [1, 0] }];
  expect(await solveManyOnCluster({ module }, points, { tolerance: 0.02, seed: 1, redis })).toEqual(
    solveMany(problem, points, { tolerance: 0.02, seed: 1 }),
  );
  await until(async () => (await client.dbsize()) === 0, 'the keys to go');
  // Idle workers write nothing, so none is left by a kill.
  await sleep(1500);
  await Promise.all(workers.map((worker) => stop(worker, 'SIGKILL')));
});

test('a worker killed in mid-block loses nothing, and one that joins late finishes the run', async () => {
  const first = await addWorker();
  const { solution } = await underWay();
  await stop(first, 'SIGKILL');
  expect(await client.llen('bull:nested-pde:active')).toBeGreaterThan(0);
  await addWorker();
  expect(await solution).toEqual(expected);
});

test('a block delivered twice is counted once', async () => {
  const queue = new Queue('nested-pde', { connection: client, skipMetasUpdate: true });
  const replies = [];
  const monitor = await client.monitor();
  monitor.on(
    'monitor',
    (_, [command, key, message]) =>
      command === 'rpush' && key.includes(':replies:') && replies.push(JSON.parse(message).ticket),
  );
  const worker = await addWorker();
  const { solution } = await underWay();
  worker.kill('SIGSTOP');
  await until(async () => (await queue.getWaiting()).length > 0, 'waiting jobs');
  for (const { data } of await queue.getWaiting()) await queue.add('block', data, { removeOnComplete: true });
  worker.kill('SIGCONT');
  expect(await solution).toEqual(expected);
  expect(new Set(replies).size).toBeLessThan(replies.length);
  monitor.disconnect();
  await queue.close();
});

test('a Redis that restarts empty loses nothing', async () => {
  await addWorker();
  const { solution } = await underWay();
  await stop(server, 'SIGKILL');
  server = await startRedis(port, folder);
  expect(await solution).toEqual(expected);
});

test('two solves share a queue', async () => {
  await Promise.all([addWorker(), addWorker()]);
  const both = [
    solveOnCluster({ module }, { ...nested, redis }),
    solveOnCluster({ module, export: 'burgers', args: [0.2] }, { ...multilevel, redis }),
  ];
  expect(await Promise.all(both)).toEqual([expected, solve(burgers(0.2), multilevel)]);
});

test('an abort takes its jobs off the queue', async () => {
  await addWorker();
  const controller = new AbortController();
  const { solution } = await underWay({ ...nested, signal: controller.signal });
  controller.abort();
  expect((await solution).status).toBe('aborted');
  expect(await client.llen('bull:nested-pde:wait')).toBe(0);
});

test('an error in f comes back with t and x', async () => {
  await addWorker();
  const error = await solveOnCluster({ module, export: 'failing' }, { ...nested, redis }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(EvaluationError);
  expect(error.x[0]).toBeGreaterThan(1);
});

test.each([
  ['its copy of problems.js differs', 'problems.js', '// edited\n'],
  ['it has other.js but not problems.js', 'other.js', '// another\n'],
])('a worker refuses a job when %s', async (cause, name, extra) => {
  writeFileSync(join(folder, name), readFileSync(module, 'utf8') + extra);
  await addWorker(join(folder, name));
  await expect(solveOnCluster({ module }, { ...nested, redis })).rejects.toThrow(cause);
});

test('a worker whose problem has other parameters refuses, and one that matches does the work', async () => {
  await addWorker(undefined, { STRENGTH: '0.4' });
  const source = { module, export: 'configured' };
  await expect(solveOnCluster(source, { ...nested, redis })).rejects.toThrow("the problem's f differs");
  await addWorker();
  expect(await solveOnCluster(source, { ...small, redis })).toEqual(solve(problem, small));
});

test('a worker refuses another version of the library, and loads no module that a job names', async () => {
  const trap = join(folder, 'trap.mjs');
  writeFileSync(trap, 'process.exit(9);');
  const worker = await addWorker();
  const queue = new Queue('nested-pde', { connection: client, skipMetasUpdate: true });
  await client.set('bull:nested-pde:run:test', '');
  const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  for (const [claimed, cause] of [
    ['0.0.0', 'Install one version everywhere'],
    [version, 'has another problem'],
  ]) {
    const identity = {
      version: claimed,
      module: { name: trap, url: trap, digest: '' },
      export: 'default',
      args: [],
    };
    await queue.add(
      'block',
      { run: 'test', ticket: 0, identity, source: { url: trap } },
      { removeOnComplete: true },
    );
    expect(JSON.parse((await client.blpop('bull:nested-pde:replies:test', 0))[1]).refusal).toContain(cause);
  }
  expect(worker.exitCode).toBeNull();
  await client.del('bull:nested-pde:run:test');
  await queue.close();
});

test("the guide's code runs", async () => {
  const { path } = snippets.find(({ needs }) => needs === 'redis');
  await addWorker(join(path, '../problem.js'));
  expect(await run('env', [`REDIS_URL=${redis}`, process.execPath, '--import', 'tsx', path])).toBe(
    'converged\n',
  );
});

test('a queue with no workers gets a message that says how to start one', async () => {
  await expect(solveOnCluster({ module }, { ...nested, redis, waitSeconds: 0.5 })).rejects.toThrow(
    /No worker .* npx nested-pde-worker/,
  );
});

test('a Redis that goes for good gets a message', async () => {
  const worker = await addWorker();
  const { solution } = await underWay({ ...nested, waitSeconds: 1 });
  await stop(server, 'SIGKILL');
  await expect(solution).rejects.toThrow('has not answered');
  await stop(worker, 'SIGKILL');
});

test('an unreachable Redis gets a message without its password, from a solve and from a worker', async () => {
  await stop(server, 'SIGKILL');
  const url = redis.replace('//', '//:secret@');
  const error = await solveOnCluster({ module }, { ...nested, redis: url }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ClusterError);
  expect(error.message).toContain(`Cannot reach Redis at 127.0.0.1:${port}`);
  expect(error.message).not.toContain('secret');
  await expect(startWorker(url, fileURLToPath(module))).rejects.toThrow('Cannot reach Redis');
});

const failureOf = (options, source = { module }) =>
  solveOnCluster(source, { ...small, redis, waitSeconds: 1, ...options }).then(
    () => expect.unreachable(),
    (error) => (expect(error).toBeInstanceOf(ClusterError), error.message),
  );

async function addUser(...rules) {
  await client.acl('SETUSER', 'solver', 'on', '>a/b%c', ...rules);
  return redis.replace('//', `//solver:${encodeURIComponent('a/b%c')}@`);
}

test('a helper that is edited after a worker has started never changes the result', async () => {
  const [path, helper] = ['edited.js', 'helper.js'].map((name) => join(folder, name));
  writeFileSync(helper, 'export const strength = 0.5;');
  writeFileSync(
    path,
    `import { burgers } from '${module}'; import { strength } from './helper.js'; export default burgers(strength);`,
  );
  await import(path);
  await addWorker(path);
  writeFileSync(helper, 'export const strength = 0.1;');
  const outcome = await solveOnCluster({ module: path }, { ...small, redis }).catch(({ message }) => message);
  expect([solve(problem, small), expect.stringContaining("problem's f differs")]).toContainEqual(outcome);
});

describe('a run that makes no progress ends with the cause', () => {
  test('when the worker is on another database', async () => {
    await addWorker(undefined, {}, `${redis}/3`);
    expect(await failureOf()).toMatch(/No worker .* database number/);
  });

  test('when the only worker is frozen', async () => {
    const worker = await addWorker();
    const { solution } = await underWay({ ...nested, waitSeconds: 1 });
    worker.kill('SIGSTOP');
    await expect(solution).rejects.toThrow('frozen');
    worker.kill('SIGCONT');
  });

  test('when the list of clients is denied and there is no worker', async () => {
    expect(await failureOf({ redis: await addUser('~*', '+@all', '-client') })).toContain('No worker');
  });

  test.each([
    ['no scripts', ['~*', '+@all', '-@scripting']],
    ['other keys', ['~mine:*', '+@all']],
    ['no blocking', ['~*', '+@all', '-blpop']],
  ])('when the user is granted %s', async (_, rules) => {
    expect(await failureOf({ redis: await addUser(...rules) })).toMatch(/NOPERM.*Grant the user/);
  });

  test('when Redis is out of memory', async () => {
    await client.config('SET', 'maxmemory', '1');
    expect(await failureOf()).toMatch(/OOM.*maxmemory/);
  });

  test('when the only worker crashes on every block', async () => {
    await addWorker(undefined, { BROKEN: '1' });
    expect(await failureOf({}, { module, export: 'fragile' })).toContain('A worker thread failed');
  });
});

test("the guide's permissions are enough, with no channels", async () => {
  const [, rules] = /ACL SETUSER solver on >\w+ (.*)/.exec(
    readFileSync(new URL('../../docs/parallel.md', import.meta.url), 'utf8'),
  );
  const url = await addUser(...rules.split(' '));
  await addWorker(undefined, {}, url);
  expect(await solveOnCluster({ module }, { ...small, redis: url })).toEqual(solve(problem, small));
});

test('a worker whose threads crash leaves the work to a healthy one', async () => {
  await Promise.all([addWorker(undefined, { BROKEN: '1' }), addWorker()]);
  expect(await solveOnCluster({ module, export: 'fragile' }, { ...small, redis })).toEqual(
    solve(problem, small),
  );
});

test('a block that takes longer than waitSeconds, and than its lock, is no fault', async () => {
  await addWorker();
  expect(
    await solveOnCluster({ module, export: 'slow', args: [5] }, { ...small, redis, waitSeconds: 1 }),
  ).toEqual(solve(problem, small));
});

test('a run that times out frees its worker from an endless block', async () => {
  await addWorker();
  const ended = await solveOnCluster(
    { module, export: 'slow', args: [1e5] },
    { ...small, redis, maxSeconds: 2 },
  );
  expect(ended.status).toBe('budget');
  expect(await solveOnCluster({ module }, { ...small, redis })).toEqual(solve(problem, small));
});

test("a reply larger than a channel's buffer arrives", async () => {
  await client.config('SET', 'client-output-buffer-limit', 'pubsub 1mb 1mb 1');
  await addWorker();
  const points = Array.from({ length: 12 }, (_, p) => ({ x: wide.x0.map((entry) => entry + p / 10) }));
  const options = { method: 'nested', particles: [2], hessian: true, seed: 1 };
  expect(await solveManyOnCluster({ module, export: 'wide' }, points, { ...options, redis })).toEqual(
    solveMany(wide, points, options),
  );
});

test.each([
  [':hunter/2@', 'encodeURIComponent'],
  ['solver:123/hunter@', 'encodeURIComponent'],
  [':hunter%@', 'encodeURIComponent'],
  [':hunter#2@', 'encodeURIComponent'],
  ['solver:hunter@', 'Correct the user and password'],
])('credentials %s get the remedy, and appear nowhere in the error', async (credentials, remedy) => {
  await addUser('~*', '+@all');
  const url = redis.replace('//', `//${credentials}`);
  for (const attempt of [
    () => solveOnCluster({ module }, { ...small, redis: url }),
    () => startWorker(url, fileURLToPath(module)),
  ]) {
    const shown = inspect(await attempt().catch((error) => error), { depth: 9 });
    expect(shown).toContain(remedy);
    expect(shown).not.toContain('hunter');
  }
});

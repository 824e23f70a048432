// npm run bench:cluster. The processor time that a block costs the coordinator and Redis. It needs redis-server.
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { solveOnCluster } from 'nested-pde/cluster';
import { freePort, startRedis, startWorker, stop } from '../test/support/redis.js';
import { hardware, table } from './tools.js';

/** The longest block that the planners cut, which a long run uses throughout. */
const BLOCK_SECONDS = 2;

const module = import.meta.resolve('./cluster-problems.js');
const port = await freePort();
const redis = `redis://127.0.0.1:${port}`;
const server = await startRedis(port, tmpdir());
const worker = await startWorker(redis, fileURLToPath(module));
const client = new Redis(redis);

async function counters() {
  const info = await client.info('all');
  const read = (pattern) => Number(pattern.exec(info)?.[1] ?? 0);
  const { user, system } = process.cpuUsage();
  return [
    read(/cmdstat_rpush:calls=(\d+)/),
    read(/total_net_input_bytes:(\d+)/),
    (user + system) / 1e6,
    read(/used_cpu_sys:([\d.]+)/) + read(/used_cpu_user:([\d.]+)/),
  ];
}

console.log(hardware());
const row = table('Cost of a block', [
  'run',
  'blocks',
  'sent to Redis, MB',
  'coordinator, ms',
  'Redis, ms',
  `cores fed with blocks of ${BLOCK_SECONDS} s`,
]);
const runs = [
  [
    'cir(10), nested',
    { export: 'cir', args: [10] },
    { method: 'nested', particles: [200000, 50, 25, 12], switching: { rate: 0.15 } },
  ],
  ['defaultRisk, multilevel', { export: 'defaultRisk' }, { tolerance: 0.006 }],
  [
    'an American put on two stocks, on a grid',
    { export: 'americanPut' },
    { tolerance: 1e-4, maxSeconds: 25 },
  ],
  [
    'a ring of 100 wells, on an expansion',
    { export: 'ring', args: [100] },
    { tolerance: 1e-3, maxSeconds: 25 },
  ],
];
try {
  for (const [label, source, options] of runs) {
    const before = await counters();
    await solveOnCluster({ module, ...source }, { ...options, redis, seed: 1 });
    const [blocks, bytes, ...seconds] = (await counters()).map((counter, k) => counter - before[k]);
    row(
      label,
      blocks,
      bytes / 1e6,
      ...seconds.map((total) => (1000 * total) / blocks),
      Math.round((BLOCK_SECONDS * blocks) / Math.max(...seconds)),
    );
  }
} finally {
  client.disconnect();
  await stop(worker);
  await stop(server);
}

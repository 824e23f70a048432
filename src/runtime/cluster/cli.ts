#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { messageOf } from '../../core/errors.js';
import { whole } from '../../core/input/checks.js';
import { host } from '../node-host.js';
import { checkAddress, withoutPassword } from './address.js';
import { startWorker } from './worker.js';

const USAGE = `Usage: nested-pde-worker [options] <problem module>...

Runs the blocks that solveOnCluster queues, for the given modules and no others.

  --redis <url>     the Redis server (default: $REDIS_URL, else redis://127.0.0.1:6379)
  --queue <name>    the queue (default: nested-pde)
  --threads <n>     threads to use (default: one a core)`;

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      redis: { type: 'string' },
      queue: { type: 'string' },
      threads: { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(USAGE);
  const misplaced = positionals.find((word) => /^rediss?:/.test(word));
  if (misplaced) throw new Error(`${withoutPassword(misplaced)} is no module. Put --redis before it.`);
  if (positionals.length === 0) throw new Error(`Name at least one problem module.\n\n${USAGE}`);
  const address = checkAddress({
    redis: values.redis ?? (process.env.REDIS_URL || undefined),
    queue: values.queue,
  });
  const threads =
    values.threads === undefined
      ? host.cores()
      : whole('--threads', Number(values.threads) || values.threads);
  const stop = await startWorker(address, positionals.map(host.resolve), threads, console.error);
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.once(signal, () => void stop().finally(() => process.exit()));
  console.log(
    `Serving ${positionals.join(', ')} on the queue "${address.queue}" at ${address.server}, with ${threads} thread(s).`,
  );
}

main().catch((error: unknown) => {
  console.error(messageOf(error));
  process.exit(1);
});

import type { Redis } from 'ioredis';
import { badInput, ClusterError, messageOf } from '../../core/errors.js';
import { optional, text } from '../../core/input/checks.js';

/** Where a cluster meets. */
export interface QueueOptions {
  /** The URL of the Redis server. The default is `redis://127.0.0.1:6379`. */
  redis?: string;
  /** The name of the queue. The default is `nested-pde`. */
  queue?: string;
}

export interface Address {
  url: string;
  queue: string;
  /** The server without its password, for messages. */
  server: string;
}

export function checkAddress(options: QueueOptions): Address {
  const url = optional('redis', options.redis, text) ?? 'redis://127.0.0.1:6379';
  const queue = optional('queue', options.queue, text) ?? 'nested-pde';
  if (!/^rediss?:\/\//.test(url) || !URL.canParse(url)) {
    throw badInput('redis', url.replace(/[^/]*@/, '…@'), 'Give a URL such as redis://host:6379.');
  }
  if (/[:\s]/.test(queue)) throw badInput('queue', queue, 'Give a name with no colon or space.');
  return { url, queue, server: new URL(url).host };
}

export async function loadPeers(): Promise<{ bullmq: typeof import('bullmq'); Client: typeof Redis }> {
  try {
    const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]);
    return { bullmq, Client: ioredis.Redis };
  } catch (cause) {
    throw new ClusterError('nested-pde/cluster needs its optional peers. Run: npm install bullmq ioredis', {
      cause,
    });
  }
}

const CONNECT_MS = 5000;

/** Fails at once if the server is not there. Once connected, it reconnects for as long as it takes. */
export async function connect(Client: typeof Redis, { url, server }: Address): Promise<Redis> {
  const client = new Client(url, { lazyConnect: true, maxRetriesPerRequest: null, retryStrategy: () => 250 });
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(reject, CONNECT_MS, new Error('no answer'));
      client.on('error', reject);
      client.connect().then(resolve, reject);
    });
    return client;
  } catch (cause) {
    client.disconnect();
    throw new ClusterError(
      `Cannot reach Redis at ${server} (${messageOf(cause)}). Start it, or correct the redis option.`,
      { cause },
    );
  } finally {
    clearTimeout(timer);
  }
}

export const keyOf = ({ queue }: Address, name: string): string => `bull:${queue}:${name}`;

/** Deletes BullMQ's own bookkeeping if the queue holds no job. It is atomic, so another solve cannot be hurt. */
export async function sweep(client: Redis, address: Address): Promise<void> {
  const keys = ['wait', 'active', 'paused', 'meta', 'id', 'events', 'marker', 'stalled', 'stalled-check'];
  const script =
    "if redis.call('exists', KEYS[1], KEYS[2], KEYS[3]) == 0 then redis.call('del', unpack(KEYS, 4)) end";
  await client.eval(script, keys.length, ...keys.map((name) => keyOf(address, name)));
}

/** Waits for some tidying, but not for a server that may never come back. */
export async function briefly(work: Promise<unknown>, milliseconds: number): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  await Promise.race([
    work.catch(() => undefined),
    new Promise((resolve) => (timer = setTimeout(resolve, milliseconds))),
  ]);
  clearTimeout(timer);
}

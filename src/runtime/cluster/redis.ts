import type { Redis } from 'ioredis';
import { ClusterError, messageOf } from '../../core/errors.js';
import { sandboxRemedy } from '../threads/environment.js';
import type { Address } from './address.js';
import { LEASE_MS, TICK_MS, type Message } from './protocol.js';

export async function loadPeers(): Promise<{ bullmq: typeof import('bullmq'); Client: typeof Redis }> {
  try {
    const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]);
    return { bullmq, Client: ioredis.Redis };
  } catch (cause) {
    const remedy = sandboxRemedy(messageOf(cause)) ?? 'Run: npm install bullmq ioredis';
    throw new ClusterError(`nested-pde/cluster cannot load its optional peers. ${remedy}`, { cause });
  }
}

const CONNECT_MS = 5000;

/** Without INFO and CLIENT, which a locked-down server denies. */
export const BULLMQ_OPTIONS = { skipVersionCheck: true } as const;

const REMEDIES: [RegExp, (address: Address) => string][] = [
  [/WRONGPASS|NOAUTH|invalid password|AUTH /, () => 'Correct the user and password in the redis option.'],
  [/NOPERM|ACL|can't (run|access)/, ({ queue }) => `Grant the user ~bull:${queue}:* +@all -@dangerous.`],
  [/OOM/, () => 'It is at maxmemory. Raise that, or free some keys.'],
  [/DB index/, () => 'Correct the database number in the redis option.'],
  [/READONLY/, () => 'It is a replica. Give the URL of its primary.'],
  [/MISCONF|WRONGTYPE|CROSSSLOT|MOVED/, () => 'Mend the server, or use another queue or a single server.'],
];

/** Whether an error is Redis's own answer, and one that waiting will not cure. */
export const isRefusal = (error: unknown): boolean =>
  /ReplyError/.test((error as Error)?.name) &&
  !/^(LOADING|BUSY|TRYAGAIN|MASTERDOWN|UNBLOCKED)/.test(messageOf(error));

/** A sentence on what Redis refused, and its remedy. The error itself is left behind, since it can hold the password. */
export function describeRefusal(error: unknown, address: Address): string {
  const message = messageOf(error).replace(/ ?script: \w+, on @user_script.*/, '');
  const remedy = REMEDIES.find(([pattern]) => pattern.test(message))?.[1](address) ?? "See the server's log.";
  return `Redis at ${address.server} refused a command (${message}). ${remedy}`;
}

/** Fails at once if the server is not there. Once connected, it reconnects for as long as it takes. */
export async function connect(Client: typeof Redis, address: Address): Promise<Redis> {
  const client = new Client(address.url, {
    lazyConnect: true,
    enableReadyCheck: false,
    maxRetriesPerRequest: null,
    retryStrategy: () => TICK_MS,
  });
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(reject, CONNECT_MS, new Error('no answer'));
      client.on('error', reject);
      client
        .connect()
        .then(() => client.exists(keyOf(address, 'meta')))
        .then(resolve, reject);
    });
    return client;
  } catch (error) {
    client.disconnect();
    throw new ClusterError(
      isRefusal(error)
        ? describeRefusal(error, address)
        : `Cannot reach Redis at ${address.server} (${messageOf(error)}). Start it, or correct the redis option.`,
    );
  } finally {
    clearTimeout(timer);
  }
}

export const keyOf = ({ queue }: Address, name: string): string => `bull:${queue}:${name}`;

/** A run's keys: one that exists while it wants replies, and the list of those. Unlike a channel, a list takes any size. */
export const runKeys = (address: Address, run: string): [lease: string, replies: string] => [
  keyOf(address, `run:${run}`),
  keyOf(address, `replies:${run}`),
];

/** A hash of the parts that a run's blocks share. */
export const sharedKey = (address: Address, run: string): string => keyOf(address, `shared:${run}`);

/** A hash of the heartbeats of workers that are busy. */
export const busyKey = (address: Address): string => keyOf(address, 'busy');

/** Adds a reply to a run's list, unless the run has ended. */
export async function sendReply(
  client: Redis,
  address: Address,
  run: string,
  message: Message,
): Promise<void> {
  const script =
    "if redis.call('exists', KEYS[1]) == 1 then redis.call('rpush', KEYS[2], ARGV[1]) redis.call('pexpire', KEYS[2], ARGV[2]) end";
  await client.eval(script, 2, ...runKeys(address, run), JSON.stringify(message), LEASE_MS);
}

/** Deletes BullMQ's own bookkeeping if the queue holds no job. It is atomic, so another solve cannot be hurt. */
export async function sweep(client: Redis, address: Address): Promise<void> {
  const keys = [
    'wait',
    'active',
    'paused',
    'meta',
    'id',
    'events',
    'marker',
    'stalled',
    'stalled-check',
    'busy',
  ];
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

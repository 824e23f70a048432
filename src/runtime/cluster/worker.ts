import { randomUUID } from 'node:crypto';
import { ClusterError, messageOf } from '../../core/errors.js';
import { openThreads } from '../threads/pool.js';
import type { Address } from './address.js';
import { anotherProblem, openCatalogue } from './catalogue.js';
import { LEASE_MS, TICK_MS, type Answer, type Heartbeat, type JobData } from './protocol.js';
import {
  briefly,
  BULLMQ_OPTIONS,
  busyKey,
  connect,
  describeRefusal,
  isRefusal,
  loadPeers,
  runKeys,
  sendReply,
  sharedKey,
  sweep,
} from './redis.js';
import { PartCache } from './shared-parts.js';

/** A dead worker's block is handed on after about this long. */
const LOCK_MS = 4000;
/** Once it has been idle this long, a worker clears what BullMQ leaves behind. */
const TIDY_MS = 100;

/** Serves a queue until the returned function is called. Blocks run on threads, so that locks stay renewed. */
export async function startWorker(
  address: Address,
  urls: string[],
  threads: number,
  log: (line: string) => void,
): Promise<() => Promise<void>> {
  const pool = await openThreads(threads, urls);
  const catalogue = await openCatalogue(urls);
  const { bullmq, Client } = await loadPeers();
  const client = await connect(Client, address);
  await sweep(client, address).catch((error: unknown) =>
    Promise.reject(new ClusterError(describeRefusal(error, address))),
  );
  const sender = { worker: randomUUID(), threads };
  /** The run of each block under way, by what stops it. */
  const held = new Map<AbortController, string>();
  const parts = new PartCache();
  let lastLine = '';
  const report = (line: string): void => {
    if (line !== lastLine) log(line);
    lastLine = line;
  };
  const reportError = (error: unknown): void =>
    report(isRefusal(error) ? describeRefusal(error, address) : `Redis: ${messageOf(error)}`);

  const answer = async ({ run, identity, block: packed }: JobData, signal: AbortSignal): Promise<Answer> => {
    const found = catalogue(identity);
    if ('refusal' in found) return found;
    const unpacked = await parts.unpack(packed, (key) => client.hget(sharedKey(address, run), key));
    if ('missing' in unpacked) return unpacked;
    const { block } = unpacked;
    let differs = '';
    for (const source of found.sources) {
      const reply = await pool.run(
        { source, fingerprint: identity.fingerprint, variant: JSON.stringify(source.args), block },
        signal,
      );
      if ('crash' in reply) return { refusal: `${reply.crash}.` };
      if ('error' in reply && ['module', 'export', 'args'].includes(reply.error.field!))
        return { refusal: `A worker cannot load the problem: ${reply.error.message}` };
      if (!('differs' in reply)) return reply;
      ({ differs } = reply);
    }
    return anotherProblem(`in its ${identity.module.name}, the problem's ${differs} differs`);
  };

  const serve = async ({ data }: { data: JobData }): Promise<void> => {
    const { run, ticket } = data;
    if (!(await client.exists(runKeys(address, run)[0]))) return;
    const controller = new AbortController();
    held.set(controller, run);
    const reply = await answer(data, controller.signal).finally(() => held.delete(controller));
    if (controller.signal.aborted) return;
    if ('refusal' in reply) report(`Refused a job. ${reply.refusal}`);
    await sendReply(client, address, run, { ...sender, ticket, ...reply }).catch((error: unknown) => {
      reportError(error);
      const fault = isRefusal(error)
        ? describeRefusal(error, address)
        : `${messageOf(error)}. Solve fewer points in a call.`;
      return sendReply(client, address, run, { ...sender, ticket, fault });
    });
  };

  let beat = 0;
  const showLife = async (): Promise<void> => {
    if (held.size === 0 || client.status !== 'ready') return;
    const heartbeat: Heartbeat = { ...sender, beat: beat++ };
    await Promise.all([
      client.hset(busyKey(address), sender.worker, JSON.stringify(heartbeat)),
      client.pexpire(busyKey(address), LEASE_MS),
      ...[...held].map(
        async ([controller, run]) => (await client.exists(runKeys(address, run)[0])) || controller.abort(),
      ),
    ]);
  };
  const pulse = setInterval(() => showLife().catch(reportError), TICK_MS);

  // One job more than threads hides the round trip to Redis. Coordinators clear stalled jobs, since BullMQ's own check
  // would write keys to an idle queue.
  const worker = new bullmq.Worker<JobData>(address.queue, serve, {
    ...BULLMQ_OPTIONS,
    connection: client,
    concurrency: threads + 1,
    lockDuration: LOCK_MS,
    skipStalledCheck: true,
    runRetryDelay: TICK_MS,
    drainDelay: 1,
  });
  worker.on('error', reportError);

  // A job can outlive its coordinator, so the last worker to finish one tidies up.
  const tidy = setTimeout(() => sweep(client, address).catch(reportError), TIDY_MS);
  worker.on('completed', () => tidy.refresh());
  worker.on('failed', (_, error) => (reportError(error), tidy.refresh()));
  await worker.waitUntilReady();

  return async () => {
    // Blocks under way are dropped, and their runs queue them again.
    const closing = worker.close();
    for (const controller of held.keys()) controller.abort();
    await briefly(closing, LOCK_MS);
    clearInterval(pulse);
    clearTimeout(tidy);
    await briefly(sweep(client, address), 4 * TICK_MS);
    client.disconnect();
    await pool.close();
  };
}

import { randomUUID } from 'node:crypto';
import { openThreads } from '../threads/pool.js';
import { openCatalogue } from './catalogue.js';
import { channelOf, workerName, type JobData, type Message } from './protocol.js';
import { briefly, connect, loadPeers, sweep, type Address } from './redis.js';

/** A dead worker's block is handed on after about the sum of these. */
const LOCK_MS = 4000;
const STALLED_CHECK_MS = 1000;

/** Serves a queue until the returned function is called. Blocks run on threads, so that locks stay renewed. */
export async function startWorker(
  address: Address,
  urls: string[],
  threads: number,
  log: (line: string) => void,
): Promise<() => Promise<void>> {
  const admit = await openCatalogue(urls);
  const { bullmq, Client } = await loadPeers();
  const client = await connect(Client, address);
  const pool = await openThreads(threads);
  const name = workerName(randomUUID(), threads);
  let lastLine = '';
  const report = (line: string): void => {
    if (line !== lastLine) log(line);
    lastLine = line;
  };

  const answer = async ({ ticket, identity, block }: JobData): Promise<Message> => {
    const admission = await admit(identity);
    if ('refusal' in admission) {
      report(`Refused a job. ${admission.refusal}`);
      return { ticket, worker: name, ...admission };
    }
    const request = { source: admission.source, key: JSON.stringify(admission.source), block };
    return {
      ticket,
      ...(await pool.run(request)),
    };
  };
  const worker = new bullmq.Worker<JobData>(
    address.queue,
    async ({ data }) => void (await client.publish(channelOf(data.run), JSON.stringify(await answer(data)))),
    // One job more than threads hides the round trip to Redis. A block may stall any number of times.
    {
      connection: client,
      name,
      concurrency: threads + 1,
      lockDuration: LOCK_MS,
      stalledInterval: STALLED_CHECK_MS,
      maxStalledCount: 1e9,
      runRetryDelay: 250,
      drainDelay: 1,
    },
  );
  worker.on('error', (error) => report(`Redis: ${error.message}`));

  // A job can outlive its coordinator, so the last worker to finish one tidies up.
  const tidy = setTimeout(() => void sweep(client, address).catch(() => undefined), 100);
  worker.on('completed', () => tidy.refresh());
  worker.on('failed', () => tidy.refresh());
  await worker.waitUntilReady();

  return async () => {
    await briefly(worker.close(), 5000);
    clearTimeout(tidy);
    await briefly(sweep(client, address), 1000);
    client.disconnect();
    await pool.close();
  };
}

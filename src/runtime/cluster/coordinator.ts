import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { sum } from '../../core/arrays.js';
import { ClusterError } from '../../core/errors.js';
import type { Block, BlockResult, Executor } from '../local/blocks.js';
import { resultOf, type Reply } from '../workers/serve.js';
import { channelOf, parseWorkerName, type Identity, type JobData, type Message } from './protocol.js';
import { briefly, connect, keyOf, loadPeers, sweep, type Address } from './redis.js';

const WATCH_MS = 250;

interface Ticket {
  block: Block;
  /** Its latest job, and whether the last look found that job gone. */
  jobId: string;
  missing: boolean;
  resolve(reply: Reply): void;
  reject(error: Error): void;
}

/**
 * Runs blocks as BullMQ jobs. Redis is never trusted to remember anything: a ticket stays open here until its
 * first reply, later replies are ignored, and a job that vanishes without one is queued again.
 */
export class Coordinator implements Executor {
  capacity = 4;
  private readonly id = randomUUID();
  private readonly open = new Map<number, Ticket>();
  private readonly refusals = new Map<string, string>();
  private readonly timer = setInterval(() => this.watch(), WATCH_MS);
  private outbox: number[] = [];
  private tickets = 0;
  private jobs = 0;
  private looking = false;
  private lastAnswer = performance.now();
  private lastWorker = performance.now();
  private failure: Error | null = null;

  private constructor(
    private readonly address: Address,
    private readonly identity: Identity,
    private readonly waitSeconds: number,
    private readonly client: Redis,
    private readonly subscriber: Redis,
    private readonly queue: Queue<JobData>,
  ) {}

  static async open(address: Address, identity: Identity, waitSeconds: number): Promise<Coordinator> {
    const { bullmq, Client } = await loadPeers();
    const client = await connect(Client, address);
    const subscriber = await connect(Client, address).catch((error: unknown) => {
      client.disconnect();
      throw error;
    });
    const queue = new bullmq.Queue<JobData>(address.queue, { connection: client, skipMetasUpdate: true });
    queue.on('error', () => undefined); // An outage is reported by `watch`, once it has lasted.
    const coordinator = new Coordinator(address, identity, waitSeconds, client, subscriber, queue);
    subscriber.on('message', (_, message: string) => coordinator.receive(JSON.parse(message) as Message));
    await briefly(Promise.all([subscriber.subscribe(channelOf(coordinator.id)), coordinator.look()]), 2000);
    return coordinator;
  }

  run(block: Block): Promise<BlockResult> {
    return new Promise<Reply>((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.open.set(this.tickets, { block, jobId: '', missing: false, resolve, reject });
      this.send(this.tickets++);
    }).then(resultOf);
  }

  /** Tickets opened in one turn of the event loop go out in one round trip. */
  private send(ticket: number): void {
    if (this.outbox.push(ticket) > 1) return;
    setImmediate(() => {
      const jobs = this.outbox.flatMap((number) => {
        const entry = this.open.get(number);
        if (!entry) return [];
        Object.assign(entry, { jobId: `${this.id}-${this.jobs++}`, missing: false });
        const data = { run: this.id, ticket: number, identity: this.identity, block: entry.block };
        return [
          { name: 'block', data, opts: { jobId: entry.jobId, removeOnComplete: true, removeOnFail: true } },
        ];
      });
      this.outbox = [];
      if (jobs.length > 0) this.queue.addBulk(jobs).catch(() => undefined); // `look` finds them missing.
    });
  }

  private receive(message: Message): void {
    const ticket = this.open.get(message.ticket);
    if (!ticket) return;
    if ('refusal' in message) {
      this.refusals.set(message.worker, message.refusal);
      setTimeout(() => this.send(message.ticket), 20).unref();
      return;
    }
    this.open.delete(message.ticket);
    ticket.resolve(message);
  }

  private watch(): void {
    if (performance.now() - this.lastAnswer > 1000 * this.waitSeconds + 2 * WATCH_MS && this.looking) {
      this.fail(
        `Redis at ${this.address.server} has not answered for ${this.waitSeconds} seconds. Restart it, or raise waitSeconds.`,
      );
    }
    if (!this.looking) this.look().catch(() => undefined);
  }

  /** Counts the workers, and queues again any job that is gone with no reply. */
  private async look(): Promise<void> {
    this.looking = true;
    const workers = await this.queue.getWorkers().then(
      (clients) => clients.map((client) => parseWorkerName(client.rawname ?? client.name)),
      // A server that hides its client list is taken to have one worker.
      () => [{ name: '', threads: 16 }],
    );
    this.looking = false;
    const now = performance.now();
    // Workers need time to come back after an outage.
    if (workers.length > 0 || now - this.lastAnswer > 4 * WATCH_MS) this.lastWorker = now;
    this.lastAnswer = now;
    this.capacity = 4 + 6 * sum(workers.map(({ threads }) => threads));
    const { queue, server } = this.address;
    if (now - this.lastWorker > 1000 * this.waitSeconds) {
      this.fail(
        `No worker has served the queue "${queue}" at ${server} for ${this.waitSeconds} seconds. Start one with: npx nested-pde-worker --redis <url> --queue ${queue} ${this.identity.module.name}`,
      );
    } else if (workers.length > 0 && workers.every(({ name }) => this.refusals.has(name))) {
      this.fail(
        `Every worker on the queue "${queue}" refuses this problem. ${[...new Set(this.refusals.values())].join(' ')}`,
      );
    }

    const entries = [...this.open].map(([number, ticket]) => ({ number, ticket, jobId: ticket.jobId }));
    const found = await this.client
      .pipeline(entries.map(({ jobId }) => ['exists', keyOf(this.address, jobId)]))
      .exec();
    entries.forEach(({ number, ticket, jobId }, n) => {
      const gone = found?.[n][1] === 0 && ticket.jobId === jobId;
      // The reply can be on its way when the job is first seen gone.
      if (gone && ticket.missing) this.send(number);
      ticket.missing = gone;
    });
  }

  private fail(message: string): void {
    this.failure ??= new ClusterError(message);
    for (const ticket of this.open.values()) ticket.reject(this.failure);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.open.clear();
    await briefly(this.withdraw(), 2000);
    await briefly(this.queue.close(), 200);
    this.client.disconnect();
    this.subscriber.disconnect();
  }

  /** Takes this run's jobs off the queue. One that a worker still holds is removed by that worker. */
  private async withdraw(): Promise<void> {
    if (this.client.status !== 'ready') return;
    for (let pass = 0; pass < 10; pass++) {
      const lists = await Promise.all(
        ['wait', 'active'].map((list) => this.client.lrange(keyOf(this.address, list), 0, -1)),
      );
      const own = lists.flat().filter((jobId) => jobId.startsWith(this.id));
      const removed = await Promise.all(own.map((jobId) => this.queue.remove(jobId)));
      if (removed.every(Boolean)) break;
      await sleep(15);
    }
    await sweep(this.client, this.address);
  }
}

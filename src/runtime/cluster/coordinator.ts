import { randomUUID } from 'node:crypto';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { errorFromData } from '../../core/error-data.js';
import { ClusterError, messageOf } from '../../core/errors.js';
import type { Block, BlockResult, Executor } from '../local/blocks.js';
import type { Address } from './address.js';
import { ProgressWatch } from './progress.js';
import { LEASE_MS, TICK_MS, type Heartbeat, type Identity, type JobData, type Message } from './protocol.js';
import {
  briefly,
  BULLMQ_OPTIONS,
  busyKey,
  connect,
  describeRefusal,
  isRefusal,
  keyOf,
  loadPeers,
  runKeys,
  sharedKey,
  sweep,
} from './redis.js';
import { SharedParts } from './shared-parts.js';

// A work queue on BullMQ. This file posts the blocks of a run and collects their sums, and `worker.ts` runs them on a problem
// from its `catalogue.ts`. `protocol.ts` has the messages, `shared-parts.ts` what they leave out, and `redis.ts` the connection.

/** Blocks kept under way: some to find new workers with, and enough for each thread to hide the slowest. */
const UNDER_WAY = { spare: 4, perThread: 6 };
/** A refused job waits this long before another worker is offered it. */
const RETRY_MS = 20;
/** At its end a run waits this long for Redis, and this long for workers to drop its jobs. */
const CLOSING_MS = { redis: 2000, workers: 4 * TICK_MS };

interface Ticket {
  block: Block;
  /** Its latest job, and whether the last look found that job gone. */
  jobId: string | null;
  missing: boolean;
  resolve(result: BlockResult): void;
  reject(error: Error): void;
}

/**
 * Runs blocks as BullMQ jobs. Redis is never trusted to remember anything: a ticket stays open here until its
 * first reply, later replies are ignored, and a job that vanishes without one is queued again.
 */
export class Coordinator implements Executor {
  private readonly id = randomUUID();
  private readonly open = new Map<number, Ticket>();
  private readonly parts = new SharedParts();
  private readonly progress: ProgressWatch;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private outbox: number[] = [];
  private tickets = 0;
  private jobs = 0;
  private looking = false;
  private closed = false;
  private lastAnswer = performance.now();
  private lastTick = performance.now();
  private lastError = '';
  private failure: Error | null = null;

  private constructor(
    private readonly address: Address,
    private readonly identity: Identity,
    private readonly waitSeconds: number,
    private readonly client: Redis,
    private readonly listener: Redis,
    private readonly queue: Queue<JobData>,
  ) {
    this.progress = new ProgressWatch(address, identity.module.name, waitSeconds);
    for (const source of [client, listener]) source.on('error', (error) => this.onError(error));
    queue.on('error', (error) => this.onError(error));
    // Commands on one connection keep their order, so the lease is there before the first job.
    this.tick();
    void this.listen();
  }

  static async open(address: Address, identity: Identity, waitSeconds: number): Promise<Coordinator> {
    const { bullmq, Client } = await loadPeers();
    const client = await connect(Client, address);
    const listener = await connect(Client, address).catch((error: unknown) => {
      client.disconnect();
      throw error;
    });
    const queue = new bullmq.Queue<JobData>(address.queue, {
      ...BULLMQ_OPTIONS,
      connection: client,
      skipMetasUpdate: true,
    });
    return new Coordinator(address, identity, waitSeconds, client, listener, queue);
  }

  get capacity(): number {
    return UNDER_WAY.spare + UNDER_WAY.perThread * this.progress.threads;
  }

  run(block: Block): Promise<BlockResult> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.open.set(this.tickets, { block, jobId: null, missing: false, resolve, reject });
      this.send(this.tickets++);
    });
  }

  /** Tickets opened in one turn of the event loop go out in one round trip. */
  private send(ticket: number): void {
    if (this.outbox.push(ticket) === 1) this.flush().catch((error: unknown) => this.onError(error));
  }

  private async flush(): Promise<void> {
    await setImmediate();
    const jobs = this.outbox.splice(0).flatMap((ticket) => {
      const entry = this.open.get(ticket);
      if (!entry) return [];
      const jobId = `${this.id}-${this.jobs++}`;
      Object.assign(entry, { jobId, missing: false });
      const data = { run: this.id, ticket, identity: this.identity, block: this.parts.pack(entry.block) };
      return [{ name: 'block', data, opts: { jobId, removeOnComplete: true, removeOnFail: true } }];
    });
    if (jobs.length === 0) return;
    const { client } = this;
    const key = sharedKey(this.address, this.id);
    const { added, dropped } = this.parts.takeChanges();
    // The parts are there before the jobs, since both go on one connection.
    await Promise.all([
      added.size > 0 && client.hset(key, added),
      added.size > 0 && client.pexpire(key, LEASE_MS),
      dropped.length > 0 && client.hdel(key, ...dropped),
      this.queue.addBulk(jobs),
    ]);
  }

  private async listen(): Promise<void> {
    while (!this.closed && !this.failure) {
      try {
        const popped = await this.listener.blpop(runKeys(this.address, this.id)[1], 1);
        if (popped) this.receive(JSON.parse(popped[1]) as Message);
      } catch (error) {
        this.onError(error);
        if (!this.closed) await sleep(TICK_MS);
      }
    }
  }

  private receive(message: Message): void {
    const ticket = this.open.get(message.ticket);
    if (!ticket) return;
    if ('fault' in message) return this.fail(`A worker cannot deliver its result. ${message.fault}`);
    this.progress.onReply(message, 'refusal' in message ? message.refusal : undefined);
    if ('missing' in message) this.parts.forget(message.missing);
    if ('refusal' in message || 'missing' in message) {
      ticket.jobId = null;
      setTimeout(() => this.send(message.ticket), RETRY_MS);
      return;
    }
    this.open.delete(message.ticket);
    if ('result' in message) ticket.resolve(message.result);
    else ticket.reject(errorFromData(message.error));
  }

  /** A refusal ends the run. An outage may pass, and is reported once it has lasted. */
  private onError(error: unknown): void {
    if (isRefusal(error)) this.fail(describeRefusal(error, this.address));
    else this.lastError = ` (${messageOf(error)})`;
  }

  private tick(): void {
    const now = performance.now();
    // While this process was itself held up, it could hear nothing.
    if (now - this.lastTick > 4 * TICK_MS) {
      this.lastAnswer = now;
      this.progress.restart();
    }
    this.lastTick = now;
    if (now - this.lastAnswer > 1000 * this.waitSeconds + 2 * TICK_MS)
      this.fail(
        `Redis at ${this.address.server} has not answered for ${this.waitSeconds} seconds${this.lastError}. Restart it, or raise waitSeconds.`,
      );
    if (this.looking) return;
    this.looking = true;
    this.look()
      .catch((error: unknown) => this.onError(error))
      .finally(() => (this.looking = false));
  }

  /** Renews the run's lease, hears the workers, and queues again any job that is gone with no reply. */
  private async look(): Promise<void> {
    const { client, address, progress } = this;
    const [lease, replies] = runKeys(address, this.id);
    const entries = [...this.open].flatMap(([number, ticket]) =>
      ticket.jobId ? [{ number, ticket, jobId: ticket.jobId }] : [],
    );
    const [, heartbeats, active, found, unread] = await Promise.all([
      client.set(lease, '', 'PX', LEASE_MS),
      client.hvals(busyKey(address)),
      client.lrange(keyOf(address, 'active'), 0, -1),
      this.existing(entries.map(({ jobId }) => jobId)),
      client.pexpire(replies, LEASE_MS),
      client.pexpire(sharedKey(address, this.id), LEASE_MS),
    ]);
    if (this.closed) return;
    if (performance.now() - this.lastAnswer > 4 * TICK_MS) progress.restart();
    this.lastAnswer = performance.now();
    for (const heartbeat of heartbeats) progress.onHeartbeat(JSON.parse(heartbeat) as Heartbeat);
    if (progress.fault && !unread) this.fail(progress.fault);
    entries.forEach(({ number, ticket, jobId }, n) => {
      const gone = !found[n] && !unread && ticket.jobId === jobId && this.open.has(number);
      // The reply can be on its way when the job is first seen gone.
      if (gone && ticket.missing) {
        progress.lost++;
        this.send(number);
      }
      ticket.missing = gone;
    });
    // A job whose lock has lapsed was a dead worker's. Whichever run it belongs to will find it gone.
    const locked = await this.existing(active.map((jobId) => `${jobId}:lock`));
    const abandoned = await this.existing(active.filter((_, n) => !locked[n]));
    if (!this.closed)
      await Promise.all(
        active.filter((_, n) => !locked[n]).map((jobId, n) => abandoned[n] && this.queue.remove(jobId)),
      );
  }

  private existing(names: string[]): Promise<number[]> {
    return Promise.all(names.map((name) => this.client.exists(keyOf(this.address, name))));
  }

  private fail(message: string): void {
    this.failure ??= new ClusterError(message);
    for (const ticket of this.open.values()) ticket.reject(this.failure);
  }

  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    this.open.clear();
    this.listener.disconnect();
    await briefly(this.withdraw(), CLOSING_MS.redis);
    await briefly(this.queue.close(), TICK_MS);
    this.client.disconnect();
  }

  /** Ends the lease, at which workers drop this run's blocks, and takes its jobs off the queue. */
  private async withdraw(): Promise<void> {
    const { client, address } = this;
    if (client.status !== 'ready') return;
    await client.del(...runKeys(address, this.id), sharedKey(address, this.id));
    for (const end = performance.now() + CLOSING_MS.workers; performance.now() < end; await sleep(RETRY_MS)) {
      const lists = await Promise.all(
        ['wait', 'active'].map((list) => client.lrange(keyOf(address, list), 0, -1)),
      );
      const own = lists.flat().filter((jobId) => jobId.startsWith(this.id));
      const removed = await Promise.all(own.map((jobId) => this.queue.remove(jobId)));
      if (removed.every(Boolean)) break;
    }
    await sweep(client, address);
  }
}

import { sum } from '../../core/arrays.js';
import type { Address } from './address.js';
import { TICK_MS, type Heartbeat, type Sender } from './protocol.js';

/** Once this many jobs in a row are refused, the run waits only this long for a worker that would take them. */
const REFUSED = { count: 3, waitMs: 1500 };
/** A worker counts towards the threads on the queue for this long after it was last heard. */
const PRESENT_MS = 10_000;

/** Judges from what the workers do whether a run is getting anywhere. Redis's list of clients cannot tell that. */
export class ProgressWatch {
  private readonly workers = new Map<
    string,
    { threads: number; heard: number; beat?: number; refusal?: string }
  >();
  private lastSign = performance.now();
  private lastUseful = performance.now();
  private refused = 0;
  /** Jobs that left the queue with no reply, since the last reply. */
  lost = 0;

  constructor(
    private readonly address: Address,
    private readonly moduleName: string,
    private readonly waitSeconds: number,
  ) {}

  get threads(): number {
    const now = performance.now();
    return sum(
      [...this.workers.values()].map(({ threads, heard, refusal }) =>
        now - heard < PRESENT_MS && !refusal ? threads : 0,
      ),
    );
  }

  /** Starts the wait afresh, as after an outage, from which workers need time to come back. */
  restart(): void {
    this.lastSign = this.lastUseful = performance.now();
  }

  onReply({ worker, threads }: Sender, refusal?: string): void {
    this.workers.set(worker, { ...this.workers.get(worker), threads, heard: performance.now(), refusal });
    this.refused = refusal ? this.refused + 1 : 0;
    if (refusal) return;
    this.lost = 0;
    this.restart();
  }

  /** A worker that is busy is healthy, whether with a long block of this run or with another run's. */
  onHeartbeat({ worker, threads, beat }: Heartbeat): void {
    const known = this.workers.get(worker);
    if (known?.beat === beat) return;
    const now = performance.now();
    this.workers.set(worker, { ...known, threads, heard: now, beat });
    this.lastSign = now;
    if (!known?.refusal) this.lastUseful = now;
  }

  /** Why the run should end, if it should. */
  get fault(): string | undefined {
    const { waitSeconds, lost } = this;
    const { queue, server } = this.address;
    const now = performance.now();
    const stalled = now - this.lastSign > 1000 * waitSeconds + 2 * TICK_MS;
    if (
      this.refused >= REFUSED.count ? now - this.lastUseful > REFUSED.waitMs : stalled && this.refused > 0
    ) {
      const refusals = new Set([...this.workers.values()].flatMap(({ refusal }) => refusal ?? []));
      return `Every worker that takes jobs from the queue "${queue}" fails or refuses them. ${[...refusals].join(' ')}`;
    }
    if (!stalled) return undefined;
    const silence = `No worker has served the queue "${queue}" at ${server} for ${waitSeconds} seconds.`;
    const start = `npx nested-pde-worker --redis <url> --queue ${queue} ${this.moduleName}`;
    if (this.workers.size > 0)
      return `${silence} Those that did have been stopped, frozen or cut off. Start another with: ${start}`;
    if (lost > 0)
      return `${silence} ${lost} jobs left the queue with no reply: a worker is frozen or cannot write to Redis, or Redis evicts keys. See the workers' logs.`;
    return `${silence} If one is running, check that it is not frozen, and has the same server, database number and queue. Else start one with: ${start}`;
  }
}

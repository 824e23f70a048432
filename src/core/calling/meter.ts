import { OutOfTime } from '../signals.js';

/**
 * Ends a block that runs past the deadline or an abort. A caller counts `callsLeft` down, and calls `poll` when none is left.
 * Their number adapts so that the clock is read about once a millisecond.
 */
export class DeadlineTimer {
  callsLeft = 0;
  private callsPerPoll = 1;
  private lastPoll = 0;

  constructor(
    private readonly deadline: number,
    private readonly signal?: AbortSignal,
  ) {}

  poll(): void {
    if (this.deadline === Infinity && !this.signal) {
      this.callsLeft = 1 << 28;
      return;
    }
    const now = performance.now();
    if (now > this.deadline || this.signal?.aborted) throw new OutOfTime();
    this.callsPerPoll = now - this.lastPoll < 1 ? Math.min(2 * this.callsPerPoll + 1, 255) : 0;
    this.lastPoll = now;
    this.callsLeft = this.callsPerPoll;
  }
}

/** Counts calls of the user's functions, and knows the deadline. */
export class Meter {
  f = 0;
  g = 0;
  /** Evaluations of a fit on walls, which call neither. */
  contacts = 0;

  constructor(
    private readonly deadline = Infinity,
    private readonly signal?: AbortSignal,
  ) {}

  /** Does something that each thread does once, and that is therefore no part of any block's count. */
  uncounted<Result>(action: () => Result): Result {
    const { f, g, contacts } = this;
    const result = action();
    Object.assign(this, { f, g, contacts });
    return result;
  }

  /** Each function gets its own, so that a slow f does not inherit the rare polls of a fast g. */
  timer(): DeadlineTimer {
    return new DeadlineTimer(this.deadline, this.signal);
  }
}

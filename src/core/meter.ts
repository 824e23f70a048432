import { OutOfTime } from './signals.js';

/**
 * Ends a block that runs past the deadline. A caller burns `fuel` and calls `poll` when it is gone; the ration
 * adapts so that the clock is read about once a millisecond.
 */
export class Gauge {
  fuel = 0;
  private ration = 1;
  private lastPoll = 0;

  constructor(private readonly deadline: number) {}

  poll(): void {
    if (this.deadline === Infinity) {
      this.fuel = 1 << 28;
      return;
    }
    const now = performance.now();
    if (now > this.deadline) throw new OutOfTime();
    this.ration = now - this.lastPoll < 1 ? Math.min(2 * this.ration + 1, 255) : 0;
    this.lastPoll = now;
    this.fuel = this.ration;
  }
}

/** Counts calls of the user's functions, and knows the deadline. */
export class Meter {
  f = 0;
  g = 0;

  constructor(private readonly deadline = Infinity) {}

  /** Each function gets its own, so that a slow f does not inherit the large ration of a fast g. */
  gauge(): Gauge {
    return new Gauge(this.deadline);
  }
}

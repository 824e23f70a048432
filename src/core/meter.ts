import { OutOfTime } from './signals.js';

/**
 * Counts calls of the user's functions, and ends a block that runs past the deadline. Callers burn `fuel` and
 * call `poll` when it is gone; the ration adapts so that the clock is read about once a millisecond.
 */
export class Meter {
  f = 0;
  g = 0;
  fuel = 0;
  private ration = 1;
  private lastPoll = 0;

  constructor(private readonly deadline = Infinity) {}

  poll(): void {
    if (this.deadline === Infinity) {
      this.fuel = 1 << 28;
      return;
    }
    const now = performance.now();
    if (now > this.deadline) throw new OutOfTime();
    this.ration = now - this.lastPoll < 1 ? Math.min(2 * this.ration, 256) : 1;
    this.lastPoll = now;
    this.fuel = this.ration;
  }
}

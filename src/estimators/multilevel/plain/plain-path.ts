import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import type { Outcome } from '../../../core/model/jumps-and-events.js';

// Plain Monte Carlo: paths of the problem's own process, which call neither f nor any ũ, so that a step costs little more than its
// draws. `plain-walker.ts` steps from each date or jump to the next. Its walls and jumps are those of a fit's paths, with the data
// paid in full. `plain-batches.ts` stratifies exact paths, and `../control/plain-correction.ts` hands them to the Picard sum.

/** Where a plain path stands. */
export class PlainPath implements Clock {
  t = UNSET;
  node = 0;
  readonly heat = 1;
  /** The chance that it is still going, times any discount beyond the `slope`, and what it has been paid, as of the end of its leg. */
  survival = UNSET;
  paid = UNSET;
  end = UNSET;
  /** The weight that its jumps give it, whose mean is 1. */
  likelihood = UNSET;

  /** `slope` is the rate at which values grow back in time. */
  constructor(
    readonly slope: number,
    private readonly level: number,
  ) {}

  /** What it was paid, less the noise of its likelihood that goes with the `level` of u. That has the mean 0. */
  get payments(): number {
    return this.paid - (this.likelihood - 1) * this.level;
  }

  settle({ paid, ended }: Outcome): void {
    this.pay(this, paid);
    if (ended) this.survival = 0;
  }

  /** What a payment of 1 at this time adds. */
  worthAt({ t }: Clock): number {
    return this.survival * this.likelihood * Math.exp(this.slope * (t - this.end));
  }

  pay(clock: Clock, amount: number): void {
    if (amount !== 0) this.paid += amount * this.worthAt(clock);
  }
}

import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import type { Outcome } from '../../../core/model/jumps-and-events.js';

// Plain paths solve a problem with no fit at all. They follow the problem's own process, and call neither f nor any ũ, so a step
// costs little more than its draws. Each condition is a part, as on a learned fit's paths: `plain-walls.ts` for any walls, and
// `exact-survival.ts` where one step will do. `plain-walker.ts` stops on the way for events and for `plain-jumps.ts`.
// `plain-correction.ts` hands them to the Picard sum, which adds f.

/** A condition at work on a plain path. */
export interface PlainCondition {
  /** A step is about to begin. */
  depart?(x: Float64Array): void;
  /** It has brought `x` to time `t`. The path's time is still that of its start. */
  cross?(x: Float64Array, t: number): void;
  wasCrowded?(): boolean;
}

/** Where a plain path stands. */
export class PlainPath implements Clock {
  t = UNSET;
  node = 0;
  readonly heat = 1;
  /** The chance that it is still going, and what it has been paid, as of the end of its leg. */
  survival = UNSET;
  paid = UNSET;
  end = UNSET;
  /** The weight that its jumps give it, whose mean is 1. */
  likelihood = UNSET;

  /** `slope` is the rate at which values grow back in time. */
  constructor(
    private readonly slope: number,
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

  pay({ t }: Clock, amount: number): void {
    if (amount !== 0)
      this.paid += this.survival * this.likelihood * amount * Math.exp(this.slope * (t - this.end));
  }
}

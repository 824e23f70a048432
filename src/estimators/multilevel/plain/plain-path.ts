import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import type { WallLink } from '../../../core/model/space/face.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Outcome } from '../../../core/model/jumps-and-events.js';

// Plain Monte Carlo: paths of the problem's own process, which call neither f nor any ũ, so that a step costs little more than its
// draws. `plain-walker.ts` steps from each date or jump to the next. Its walls and jumps are those of a fit's paths, with the data
// paid in full. `plain-batches.ts` stratifies exact paths, and `../control/plain-correction.ts` hands them to the Picard sum.

/** A part of a path that a wall has handed over to other equations, and all that it needs to go on. */
export interface Handover {
  link: WallLink;
  weight: number;
  /** Where the wall is read. */
  clock: Clock;
  contact: Float64Array;
  /** Where it goes on, whether the events of that time are behind it, and the state of its stream. */
  t: number;
  x: Float64Array;
  isAfterDate: boolean;
  state: Int32Array;
}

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
  /** The first of these are the last walk's. */
  readonly handovers: Handover[] = [];
  handoverCount = 0;
  protected stream: Random | null = null;

  /** `slope` is the rate at which values grow back in time. */
  constructor(
    readonly slope: number,
    private readonly level: number,
  ) {}

  /** What it was paid, less the noise of its likelihood that goes with the `level` of u. That has the mean 0. */
  get payments(): number {
    return this.paid - (this.likelihood - 1) * this.level;
  }

  /** After a jump or an event that has brought it to `x`. */
  settle({ paid, ended, link }: Outcome, x: Float64Array): void {
    this.pay(this, paid);
    if (link) this.handOver(link, 1, this, x, this, x, true);
    if (ended) this.survival = 0;
  }

  handOver(
    link: WallLink,
    chance: number,
    at: Clock,
    contact: Float64Array,
    { t }: Clock,
    x: Float64Array,
    isAfterDate: boolean,
  ): void {
    const blank = (): Handover => ({
      link,
      weight: 0,
      clock: { t },
      contact: x.slice(),
      t,
      x: x.slice(),
      isAfterDate,
      state: new Int32Array(4),
    });
    const own = (this.handovers[this.handoverCount++] ??= blank());
    own.link = link;
    own.weight = chance * this.survival * this.likelihood;
    own.clock.t = at.t;
    own.t = t;
    own.isAfterDate = isAfterDate;
    for (let i = 0; i < x.length; i++) [own.contact[i], own.x[i]] = [contact[i], x[i]];
    for (let k = 0; k < own.state.length; k++) own.state[k] = this.stream!.state[k];
  }

  /** What a payment of 1 at this time adds. */
  worthAt({ t }: Clock): number {
    return this.survival * this.likelihood * Math.exp(this.slope * (t - this.end));
  }

  pay(clock: Clock, amount: number): void {
    if (amount !== 0) this.paid += amount * this.worthAt(clock);
  }
}

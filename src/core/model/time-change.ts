import { UNSET } from '../doubles.js';
import type { Clock } from './functions.js';

/** A short stretch of time in which much happens, and the factor by which the solver's clock lengthens it. */
export interface Burst {
  from: number;
  to: number;
  stretch: number;
}

/**
 * A piecewise linear clock. On it, the equation has f, μ and σσᵀ multiplied by the user's time per unit of its own. So a burst
 * can be made long and mild, and a date can be put where a fit has it.
 */
export class TimeChange {
  /** After `read`: the user's time, and its rate. */
  t = UNSET;
  rate = UNSET;

  /** These are the ends of the pieces on each clock, in order. */
  constructor(
    private readonly users: Float64Array,
    private readonly own: Float64Array,
  ) {}

  /** The clock that lingers over some bursts, which are in order and do not overlap. It agrees with the user's at both ends. */
  static over(first: number, T: number, bursts: Burst[]): TimeChange {
    const users = Float64Array.from([first, ...bursts.flatMap(({ from, to }) => [from, to]), T]);
    let elapsed = 0;
    const marks = users.map(
      (t, k) => k && (elapsed += (t - users[k - 1]) * (k % 2 ? 1 : bursts[k / 2 - 1].stretch)),
    );
    return new TimeChange(
      users,
      marks.map((mark) => T - ((elapsed - mark) / elapsed) * (T - first)),
    );
  }

  /** The user's clock at a time of the solver's. */
  read({ t }: Clock): this {
    const { users, own } = this;
    const k = pieceOf(own, t);
    this.rate = (users[k + 1] - users[k]) / (own[k + 1] - own[k]);
    this.t = Math.min(users[k] + this.rate * Math.max(0, t - own[k]), users[k + 1]);
    return this;
  }

  /** The solver's time at one of the user's. */
  timeOf(t: number): number {
    const { users, own } = this;
    const k = pieceOf(users, t);
    if (t === users[k]) return own[k];
    return own[k + 1] - ((users[k + 1] - t) / (users[k + 1] - users[k])) * (own[k + 1] - own[k]);
  }
}

/** The piece that holds a time. It is never an empty one. */
function pieceOf(ends: Float64Array, t: number): number {
  let low = 0;
  for (let high = ends.length - 1; high - low > 1;) {
    const middle = (low + high) >> 1;
    if ((ends[middle] <= t && ends[middle] < ends[ends.length - 1]) || ends[middle] === ends[0]) low = middle;
    else high = middle;
  }
  return low;
}

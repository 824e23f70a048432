import { countUpTo } from '../../core/arrays.js';
import type { Clock } from '../../core/model/functions.js';
import type { Moment } from './evaluation-point.js';
import type { Context } from './context.js';

/** The dates before T, which cut the horizon into periods. With none, it is one period. */
export class Calendar {
  readonly dates: Float64Array;
  readonly longestPeriod: number;
  private readonly T: number;

  constructor({ model: { T }, dates, horizon }: Context) {
    this.T = T;
    this.dates = Float64Array.from(dates);
    const ends = [...this.dates, T];
    this.longestPeriod =
      ends.length > 1
        ? Math.max(...ends.map((end, k) => end - Math.max(ends[k - 1] ?? -Infinity, T - horizon)))
        : horizon;
  }

  /** The index of the first date after a time. */
  indexAfter({ t }: Clock): number {
    return countUpTo(this.dates, t);
  }

  /** Sets a point's `until` from its time. */
  locate(point: Moment): void {
    const index = this.indexAfter(point);
    point.until = index < this.dates.length ? this.dates[index] : this.T;
  }
}

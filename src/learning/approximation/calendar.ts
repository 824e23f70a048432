import { countUpTo } from '../../core/arrays.js';
import type { Clock } from '../../core/model/functions.js';
import type { Site } from './site.js';
import type { Subject } from './subject.js';

/** The dates before T, which cut the horizon into periods. With none, it is one period. */
export class Calendar {
  readonly dates: Float64Array;
  readonly longestPeriod: number;
  private readonly T: number;

  constructor({ model: { T }, dates, horizon }: Subject) {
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

  /** Sets a site's `until` from its time. */
  locate(site: Site): void {
    const index = this.indexAfter(site);
    site.until = index < this.dates.length ? this.dates[index] : this.T;
  }
}

import { clamp } from '../../core/arrays.js';
import type { Moment } from './evaluation-point.js';

/** Slices that one time reads, which makes the coefficients cubic. */
export const BLENDED = 4;

/** Lagrange's weights on the slices around a time, within its own period. */
export class Timeline {
  first = 0;
  count = 1;
  readonly weights = Float64Array.of(1, 0, 0, 0);
  /** Their derivatives by time. */
  readonly rates = new Float64Array(BLENDED);
  private readonly times: Float64Array;
  /** For each slice, the first and the last of its period. */
  private readonly firsts: Int32Array;
  private readonly lasts: Int32Array;

  constructor(times: number[]) {
    this.times = Float64Array.from(times);
    this.firsts = new Int32Array(times.length);
    this.lasts = new Int32Array(times.length);
    const last = times.length - 1;
    for (let k = 1; k <= last; k++) this.firsts[k] = times[k] === times[k - 1] ? k : this.firsts[k - 1];
    for (let k = last; k >= 0; k--)
      this.lasts[k] = k === last || times[k] === times[k + 1] ? k : this.lasts[k + 1];
  }

  moveTo({ t, until }: Moment): void {
    const { times, weights, rates } = this;
    let low = 0;
    for (let high = times.length; high - low > 1;) {
      const middle = (low + high) >> 1;
      // At a date, `until` says which side is meant.
      if (times[middle] < t || (times[middle] === t && until > t)) low = middle;
      else high = middle;
    }
    const count = (this.count = Math.min(BLENDED, this.lasts[low] - this.firsts[low] + 1));
    const first = (this.first = clamp(low - 1, this.firsts[low], this.lasts[low] + 1 - count));
    for (let n = 0; n < count; n++) {
      let weight = 1;
      let rate = 0;
      for (let other = 0; other < count; other++) {
        if (other === n) continue;
        const perGap = 1 / (times[first + n] - times[first + other]);
        rate = (rate * (t - times[first + other]) + weight) * perGap;
        weight *= (t - times[first + other]) * perGap;
      }
      weights[n] = weight;
      rates[n] = rate;
    }
  }
}

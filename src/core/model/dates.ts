import { countUpTo } from '../arrays.js';

/** Times this close, as a part of the horizon, are one time rounded in two ways. */
const DATE_SLACK = 1e-9;

/** The times that a problem names. A time that only rounding tells from one of them is taken to be that one. */
export class Dates {
  /** In order. */
  private readonly known: number[];
  readonly slack: number;

  constructor(
    readonly t0: number,
    readonly T: number,
  ) {
    this.known = [t0, T];
    this.slack = DATE_SLACK * (T - t0);
  }

  snapped(t: number): number {
    const near = this.known[countUpTo(this.known, t - this.slack)];
    return near <= t + this.slack ? near : t;
  }

  /** Makes a time known, and returns it as it is known. */
  add(t: number): number {
    const date = this.snapped(t);
    const index = countUpTo(this.known, date - this.slack);
    if (this.known[index] !== date) this.known.splice(index, 0, date);
    return date;
  }
}

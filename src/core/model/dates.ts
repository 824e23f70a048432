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

  /** The index of the first that is not clearly before a time. */
  private indexOf(t: number): number {
    let low = 0;
    for (let high = this.known.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.known[middle] < t - this.slack) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  snapped(t: number): number {
    const near = this.known[this.indexOf(t)];
    return near <= t + this.slack ? near : t;
  }

  /** Makes a time known, and returns it as it is known. */
  add(t: number): number {
    const date = this.snapped(t);
    const index = this.indexOf(date);
    if (this.known[index] !== date) this.known.splice(index, 0, date);
    return date;
  }
}

/** A value at each node, and the same at the two times before. */
export class History {
  now: Float64Array;
  last: Float64Array;
  earlier: Float64Array;

  constructor(count: number) {
    [this.now, this.last, this.earlier] = [0, 0, 0].map(() => new Float64Array(count));
  }

  /** Makes room for the next time, and guesses it by going on for this many times the last step. */
  advance(ratio: number): void {
    const [now, last, earlier] = ([this.now, this.last, this.earlier] = [this.earlier, this.now, this.last]);
    for (let p = 0; p < now.length; p++) now[p] = last[p] + ratio * (last[p] - earlier[p]);
  }
}

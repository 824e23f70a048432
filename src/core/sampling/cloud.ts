/** Points stored end to end, with a view of each to lend to the user's functions. */
export class Cloud {
  readonly data: Float64Array;
  readonly points: Float64Array[];

  constructor(
    readonly count: number,
    readonly d: number,
  ) {
    const data = new Float64Array(count * d);
    this.data = data;
    this.points = Array.from({ length: count }, (_, p) => data.subarray(p * d, (p + 1) * d));
  }
}

/** Bytes for one point of a cloud: its coordinates, its view, and `extra` doubles that go with it. */
export const bytesPerPoint = (d: number, extra: number): number => 8 * (d + extra) + 112;

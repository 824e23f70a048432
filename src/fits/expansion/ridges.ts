import { startsOf } from '../../core/arrays.js';
import type { Basis } from './form.js';

/** The ridges of a basis in flat arrays, and where a point falls on each one's spline. */
export class Ridges {
  readonly count: number;
  /** Ridge r has the entries from `starts[r]` up to `starts[r + 1]`. */
  readonly starts: Int32Array;
  readonly coordinates: Int32Array;
  /** w, over the width of a cell. */
  readonly weights: Float64Array;
  /** Those of the ridges that turn, before any turn. */
  readonly resting: Float64Array;
  /** After `locate`: the cell, and the place from its start, which is outside [0, 1] beyond the end cells. */
  readonly cell: Int32Array;
  readonly place: Float64Array;
  private readonly offsets: Float64Array;
  private readonly cells: number;

  constructor({ ridges, cells, turning }: Basis) {
    this.count = ridges.length;
    this.cells = cells;
    this.starts = startsOf(ridges.map(({ weights }) => weights));
    this.coordinates = Int32Array.from(ridges.flatMap(({ coordinates }) => coordinates));
    this.weights = Float64Array.from(
      ridges.flatMap(({ weights, from, to }) => weights.map((weight) => (weight * cells) / (to - from))),
    );
    this.resting = this.weights.slice(0, this.starts[turning]);
    this.offsets = Float64Array.from(ridges, ({ from, to }) => (from * cells) / (to - from));
    this.cell = new Int32Array(this.count);
    this.place = new Float64Array(this.count);
  }

  locate(z: Float64Array): void {
    const { starts, coordinates, weights, offsets, cell, place } = this;
    const last = this.cells - 1;
    for (let r = 0, k = 0; r < cell.length; r++) {
      let along = -offsets[r];
      for (const end = starts[r + 1]; k < end; k++) along += weights[k] * z[coordinates[k]];
      const index = along > 0 ? (along < last ? along | 0 : last) : 0;
      cell[r] = index;
      place[r] = along - index;
    }
  }
}

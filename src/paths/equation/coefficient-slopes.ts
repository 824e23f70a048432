import { dot, nudged, range, startsOf } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Clock, Coefficient, Place } from '../../core/model/functions.js';
import { multiply } from '../../diffusions/stepping/gaussian-step.js';

/** The coordinates that can be moved at once, since no row of a coefficient reads two of them, and the rows that read each. */
interface Pattern {
  groups: number[][];
  readers: number[][];
}

/** Colours the columns of a coefficient's Jacobian greedily, as Curtis, Powell and Reid do. It is read at these places. */
function patternOf(coefficient: Coefficient, places: Place[], steps: Float64Array): Pattern {
  const d = steps.length;
  const width = Math.max(1, coefficient.columns);
  const readers = range(d).map(() => new Set<number>());
  for (const place of coefficient.constant ? [] : places)
    attempt(() => {
      coefficient.update(place, place.x);
      const here = coefficient.values.slice();
      for (let j = 0; j < d; j++) {
        coefficient.update(place, nudged(place.x, j, steps[j]));
        for (let k = 0; k < here.length; k++)
          if (coefficient.values[k] !== here[k]) readers[j].add(Math.floor(k / width));
      }
    }, undefined);
  const groups: { members: number[]; rows: Set<number> }[] = [];
  readers.forEach((own, j) => {
    if (own.size === 0) return;
    const rows = [...own];
    let group = groups.find((other) => !rows.some((i) => other.rows.has(i)));
    if (!group) groups.push((group = { members: [], rows: new Set() }));
    group.members.push(j);
    for (const i of rows) group.rows.add(i);
  });
  return { groups: groups.map(({ members }) => members), readers: readers.map((own) => [...own]) };
}

/** A Jacobian is kept while it predicts the change along one direction to within this part. */
const SAME_JACOBIAN = 1e-5;
/** With fewer groups than this, that test saves nothing. */
const LEAST_GROUPS_TO_TEST = 5;

/**
 * The derivatives by x of a coefficient, whose rows are first reduced to one number each. It takes one call for each group of
 * coordinates, so a few if each row reads few.
 */
export class CoefficientSlopes {
  private readonly groups: Int32Array[];
  /** The rows that read coordinate j are those from `starts[j]` up to `starts[j + 1]`, with these slopes. */
  private readonly starts: Int32Array;
  private readonly rows: Int32Array;
  private readonly slopes: Float64Array;
  private readonly here: Float64Array;
  private readonly there: Float64Array;
  private readonly moved: Float64Array;

  constructor(
    private readonly coefficient: Coefficient,
    places: Place[],
    private readonly steps: Float64Array,
  ) {
    const { groups, readers } = patternOf(coefficient, places, steps);
    this.groups = groups.map((group) => Int32Array.from(group));
    this.starts = startsOf(readers);
    this.rows = Int32Array.from(readers.flat());
    this.slopes = new Float64Array(this.rows.length);
    [this.here, this.there, this.moved] = range(3).map(() => new Float64Array(steps.length));
  }

  get varies(): boolean {
    return this.groups.length > 0;
  }

  /** The rows of a dense coefficient are multiplied by `noise`. */
  private read(clock: Clock, x: Float64Array, noise: Float64Array | null, out: Float64Array): void {
    const { coefficient } = this;
    coefficient.update(clock, x);
    if (noise) multiply(coefficient, noise, out);
    else out.set(coefficient.values);
  }

  /** Adds Σᵢ weights[i]·∂rowᵢ/∂x to `out`. */
  addTo(
    out: Float64Array,
    weights: Float64Array,
    clock: Clock,
    x: Float64Array,
    noise: Float64Array | null = null,
  ): void {
    const { starts, rows, slopes } = this;
    if (!this.varies) return;
    this.read(clock, x, noise, this.here);
    if (noise || this.groups.length < LEAST_GROUPS_TO_TEST || !this.stillHolds(clock, x))
      this.difference(clock, x, noise);
    for (let j = 0, k = 0; j < out.length; j++) {
      let total = 0;
      for (const end = starts[j + 1]; k < end; k++) total += weights[rows[k]] * slopes[k];
      out[j] += total;
    }
  }

  private difference(clock: Clock, x: Float64Array, noise: Float64Array | null): void {
    const { starts, rows, slopes, here, there, moved, steps } = this;
    moved.set(x);
    for (const group of this.groups) {
      for (let n = 0; n < group.length; n++) moved[group[n]] += steps[group[n]];
      this.read(clock, moved, noise, there);
      for (let n = 0; n < group.length; n++) {
        const j = group[n];
        const perStep = 1 / (moved[j] - x[j]);
        for (let k = starts[j]; k < starts[j + 1]; k++)
          slopes[k] = (there[rows[k]] - here[rows[k]]) * perStep;
        moved[j] = x[j];
      }
    }
  }

  /** Whether the last Jacobian holds here too, as that of a dense linear drift does. */
  private stillHolds(clock: Clock, x: Float64Array): boolean {
    const { starts, rows, slopes, here, there, moved, steps } = this;
    for (let j = 0; j < x.length; j++) moved[j] = x[j] + steps[j] * Math.cos(j * j);
    this.read(clock, moved, null, there);
    for (let i = 0; i < x.length; i++) there[i] -= here[i];
    const change = dot(there, there);
    for (let j = 0; j < x.length; j++) {
      const step = moved[j] - x[j];
      for (let k = starts[j], end = starts[j + 1]; k < end; k++) there[rows[k]] -= step * slopes[k];
    }
    return dot(there, there) < SAME_JACOBIAN ** 2 * change;
  }
}

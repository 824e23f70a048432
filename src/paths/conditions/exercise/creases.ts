import { clear, dot } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { findCrease } from '../../../core/calling/smoothness.js';
import { UNSET } from '../../../core/doubles.js';
import { enclosureAt, type Enclosure } from '../../../core/model/space/enclosure.js';
import type { WallFace } from '../../../core/model/space/face.js';
import type { Data } from '../../../core/model/functions.js';
import type { Path } from '../../equation/path.js';

// Where a payoff jumps or has a concave kink, u meets it at an angle. A path that is watched only at its nodes then loses the root
// of its step, and where the peak is the only place to stop it never does. So such a crease is bridged, as a wall is.

/** A crease is looked for this many standard deviations of the step to each side. */
const REACH = 4;
/** It is a wall's own, if it lies within this part of that. */
const ON_WALL = 1e-3;

/** Finds the crease near a node: on a wall that reflects, or else across the level set of ũ. */
export class Creases {
  /** After `chanceUntil`: a point of the crease. */
  readonly point: Float64Array;
  private readonly normal: Float64Array;
  /** The last gradient of ũ that was not 0. */
  private readonly slope: Float64Array;
  /** a·normal, scaled to one standard deviation in a unit of time. */
  private readonly direction: Float64Array;
  /** How many of those away the crease is, with its sign, or NaN. */
  private offset = NaN;
  private deviation = UNSET;

  constructor(
    private readonly path: Path,
    private readonly payoff: Data,
  ) {
    const { d } = path.linearisation.context.model;
    [this.point, this.normal, this.slope, this.direction] = [0, 0, 1, 0].map((entry) =>
      new Float64Array(d).fill(entry),
    );
  }

  private aim(): void {
    const { normal, direction, path } = this;
    const { values, columns } = path.noise.factor();
    clear(direction);
    for (let j = 0; j < columns; j++) {
      let along = 0;
      for (let i = 0; i < normal.length; i++) along += values[i * columns + j] * normal[i];
      for (let i = 0; i < normal.length; i++) direction[i] += values[i * columns + j] * along;
    }
    for (let i = 0; columns === 0 && i < normal.length; i++) direction[i] = values[i] * values[i] * normal[i];
    this.deviation = Math.sqrt(dot(direction, normal));
    for (let i = 0; i < normal.length; i++) direction[i] /= this.deviation;
  }

  depart(x: Float64Array): void {
    const { normal, slope, path } = this;
    const { context, approximation } = path.linearisation;
    const enclosure = enclosureAt(context.model, path);
    const reach = REACH * Math.sqrt(path.stepLength);
    // No node lies on such a wall, so ũ may know nothing of a payoff that is there alone.
    for (const wall of enclosure.walls) {
      if (wall.absorbs) continue;
      wall.face.gradient(x, normal);
      this.aim();
      if (wall.face.distance(x) < reach * this.deviation && this.search(x, reach, enclosure) === wall) return;
    }
    const { gradient } = approximation.jet;
    if (dot(gradient, gradient) > 0) slope.set(gradient);
    normal.set(slope);
    this.aim();
    if (this.search(x, reach, enclosure)?.absorbs) this.offset = NaN;
  }

  /** Looks along the direction. Returns the wall on which a crease lies, one that absorbs first. */
  private search(x: Float64Array, reach: number, { domain, walls }: Enclosure): WallFace | undefined {
    const { point, direction, path } = this;
    const place = (s: number): Float64Array => {
      for (let i = 0; i < x.length; i++) point[i] = x[i] + s * reach * direction[i];
      return point;
    };
    const inside = (s: number): Float64Array => domain?.project(place(s)) ?? place(s);
    const found =
      this.deviation > 0 ? attempt(() => findCrease((s) => this.payoff(path, inside(s))), NaN) : NaN;
    this.offset = found * reach;
    if (Number.isNaN(found)) return undefined;
    place(found + Math.sign(found) * ON_WALL);
    const met = walls.filter(({ face }) => face.distance(point) <= 0);
    inside(found);
    return met.find(({ absorbs }) => absorbs) ?? met.at(0);
  }

  /** The chance that the step, which has ended at `x`, touched the crease. */
  chanceUntil(x: Float64Array): number {
    const { offset, normal, point } = this;
    if (Number.isNaN(offset)) return 0;
    const product = (offset * (dot(normal, point) - dot(normal, x))) / this.deviation;
    return product > 0 ? Math.exp((-2 * product) / this.path.stepLength) : 1;
  }
}

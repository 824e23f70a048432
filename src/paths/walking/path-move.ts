import { UNSET } from '../../core/doubles.js';
import { Cloud } from '../../core/sampling/cloud.js';
import type { Random } from '../../core/sampling/random.js';
import { Move, type Diffusion } from '../../diffusions/stepping/diffusion.js';

/** The step of one path from a node to the next. */
export class PathMove extends Move {
  /** Half the length of the step before, or 0 at the start. */
  before = UNSET;
  readonly start: Float64Array;
  readonly end: Float64Array;

  constructor(d: number) {
    super(new Cloud(1, d), 1);
    [this.start] = this.from.points;
    [this.end] = this.to.points;
  }

  /** Takes `start` to `end` by a process. An exact one has no use for merged draws, and takes the two parts in turn. */
  follow(diffusion: Diffusion, random: Random): void {
    if (this.merged === 1 || !diffusion.exact) return diffusion.advance(this, random);
    const { t, dt, split, start, end } = this;
    this.merged = 1;
    this.dt = split * dt;
    diffusion.advance(this, random);
    for (let i = 0; i < start.length; i++) start[i] = end[i];
    this.t += this.dt;
    this.dt = dt - this.dt;
    diffusion.advance(this, random);
    this.t = t;
    this.dt = dt;
  }
}

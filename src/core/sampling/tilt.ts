import normalCdf from '@stdlib/stats-base-dists-normal-cdf';
import type { Draws } from '../api/problem.js';
import { clear } from '../arrays.js';
import { UNSET } from '../doubles.js';
import { Random } from './random.js';

// Importance sampling by a defensive mixture of exponential tilts (Hesterberg). A tilt θ gives the Brownian motion the drift
// θ/√horizon, and shifts the first draws of each jump. With the shares βₖ, a path weighs 1/(α + Σ βₖ exp(θₖ·W − ½|θₖ|²t)) at any time.
// That is exact for any sampler, since it is taken on the normals that were really drawn, and it is never above 1/α.

/** The share α of the paths that are left as they are. */
const UNTILTED = 0.5;
/** The draws of a jump that can be tilted. One often picks its kind, and the next its size. */
export const JUMP_SLOTS = 2;
/** The largest uniform. */
const BELOW_ONE = 1 - 2 ** -53;

/** A stream for one path at a time. Each of `shifts` has an entry for each of `width` normals of a step, and then those of jumps. */
export class Tilt extends Random {
  /** 0 leaves only the shifts, so that a path follows the skeleton of its tilt. */
  noise = 1;
  /** ½|θ|² of the path's own tilt, as far as it has acted. */
  cost = UNSET;
  private own: ArrayLike<number> | null = null;
  /** For each slot: the sums of its normals and of 1, times the root of their share of the horizon and times that share. */
  private readonly sums: Float64Array;
  private readonly times: Float64Array;
  private root = UNSET;
  private ratio = UNSET;
  /** The normals of the step that are still to be tilted, and those that have been. */
  private left = 0;
  private used = 0;

  constructor(
    public shifts: ArrayLike<number>[],
    private readonly width: number,
    private readonly horizon: number,
  ) {
    super();
    [this.sums, this.times] = [0, 0].map(() => new Float64Array(width + JUMP_SLOTS));
  }

  /** Begins a path, on the given tilt or else on a draw from the mixture. */
  begin(own?: ArrayLike<number>): void {
    const { shifts } = this;
    const index = Math.floor((shifts.length * (this.uniform() - UNTILTED)) / (1 - UNTILTED));
    this.own = own ?? (index < 0 ? null : shifts[index]);
    clear(this.sums);
    clear(this.times);
    this.ratio = 1;
    this.cost = this.left = 0;
  }

  /** Begins a step that is drawn in this many parts. Any further normals in it, as a rejection method draws, are plain. */
  step(dt: number, parts: number): void {
    this.root = Math.sqrt(dt / parts / this.horizon);
    this.left = parts * this.width;
    this.used = 0;
  }

  private shifted(normal: number, slot: number, root: number): number {
    const shift = this.own ? root * this.own[slot] : 0;
    const value = this.noise * normal + shift;
    this.sums[slot] += root * value;
    this.times[slot] += root * root;
    this.cost += 0.5 * shift * shift;
    return value;
  }

  override normals(out: Float64Array, count: number): void {
    super.normals(out, count);
    for (let k = 0; k < count && this.used < this.left; k++)
      out[k] = this.shifted(out[k], this.used++ % this.width, this.root);
  }

  /** The jumps of the path that have drawn anything. */
  get landings(): number {
    return this.times[this.width];
  }

  /** The draws for one landing of a jump. */
  readonly landing = (free: Draws): Draws => {
    let n = 0;
    const normal = (): number =>
      n < JUMP_SLOTS ? this.shifted(free.normal(), this.width + n++, 1) : free.normal();
    const uniform = (): number =>
      n < JUMP_SLOTS ? Math.min(normalCdf(normal(), 0, 1) || Number.MIN_VALUE, BELOW_ONE) : free.uniform();
    return { normal, uniform };
  };

  /** The factor by which the path's weight has changed since this was last asked. */
  reweigh(): number {
    const { shifts, sums, times } = this;
    if (shifts.length === 0) return 1;
    let density = UNTILTED;
    for (const shift of shifts) {
      let exponent = 0;
      for (let k = 0; k < sums.length; k++) exponent += shift[k] * (sums[k] - 0.5 * shift[k] * times[k]);
      density += ((1 - UNTILTED) / shifts.length) * Math.exp(exponent);
    }
    const factor = 1 / (density * this.ratio);
    this.ratio = 1 / density;
    return factor;
  }
}

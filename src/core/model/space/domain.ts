import { clamp, range } from '../../arrays.js';
import { Mark } from '../../mark.js';
import type { Face } from './face.js';
import type { Dynamics } from '../../api/problem.js';

// The geometry of the domain: a box, cut by the level sets of signed distances. `face.ts` is one wall with its normal and its
// projection, `enclosure.ts` all of them at one time, and `zero-order.ts` finds the order at which a distance vanishes.

const BISECTIONS = 50;

/** Where the process lives, if that is not all of space. The solver calls the user's functions nowhere else. */
export class Domain {
  /** It is the part of a box that is inside all `shapes`. `anchor` is a point of it. */
  constructor(
    readonly lower: Float64Array,
    readonly upper: Float64Array,
    readonly shapes: Face[],
    private readonly anchor: Float64Array,
    /** The coordinates that have a bound, or may have one. */
    readonly bounded = Int32Array.from(
      range(lower.length).filter((i) => lower[i] > -Infinity || upper[i] < Infinity),
    ),
  ) {}

  contains(x: Float64Array): boolean {
    const { bounded, lower, upper, shapes } = this;
    for (let k = 0; k < bounded.length; k++) {
      const i = bounded[k];
      if (x[i] < lower[i] || x[i] > upper[i]) return false;
    }
    for (let k = 0; k < shapes.length; k++) if (!(shapes[k].distance(x) >= 0)) return false;
    return true;
  }

  /** Moves `x` into the box. */
  clamp(x: Float64Array): void {
    const { bounded, lower, upper } = this;
    for (let k = 0; k < bounded.length; k++)
      x[bounded[k]] = clamp(x[bounded[k]], lower[bounded[k]], upper[bounded[k]]);
  }

  /** Moves `x` to a near point inside, and returns it. */
  project(x: Float64Array): Float64Array {
    this.clamp(x);
    if (this.shapes.length === 0) return x;
    for (const shape of this.shapes) if (shape.distance(x) < 0) shape.snap(x);
    this.clamp(x);
    // In a corner, one face can push a point out through another.
    return this.contains(x) ? x : this.retreat(x, this.anchor);
  }

  /** Moves `x` straight towards a point inside, as far as the boundary. Fingerprints depend on how. */
  retreat(x: Float64Array, inside: ArrayLike<number>): Float64Array {
    const [outer, inner] = [x.slice(), Float64Array.from(inside)];
    for (let n = 0; n < BISECTIONS; n++) {
      for (let i = 0; i < x.length; i++) x[i] = (outer[i] + inner[i]) / 2;
      (this.contains(x) ? inner : outer).set(x);
    }
    x.set(inner);
    return x;
  }
}

const NON_NEGATIVE = new Mark<{ keeps(coordinate: number): boolean }>('non-negative');

/** Marks a process that keeps some coordinates from going below 0. The mark travels with the pair. */
export function nonNegative(
  dynamics: Dynamics,
  keeps: (coordinate: number) => boolean = () => true,
): Dynamics {
  const mark = { keeps };
  return {
    mu: NON_NEGATIVE.attach(dynamics.mu as Dynamics['mu'] & object, mark),
    sigma: NON_NEGATIVE.attach(dynamics.sigma as Dynamics['sigma'] & object, mark),
  };
}

/** For each of d coordinates, 0 if the process keeps it non-negative and otherwise −∞, provided that neither half has been replaced. */
export function floorsOf({ mu, sigma }: Dynamics, d: number): Float64Array {
  const mark = NON_NEGATIVE.ofPair(mu, sigma);
  return new Float64Array(d).map((_, i) => (mark?.keeps(i) ? 0 : -Infinity));
}

import { normOf } from '../../arrays.js';
import type { InputError } from '../../errors.js';
import type { Clock } from '../functions.js';

/** One smooth part of the boundary: a side of a box, or a shape. */
export interface Face {
  /** The coordinate that a side of a box bounds, or −1. */
  readonly coordinate: number;
  /** Positive inside. */
  distance(x: Float64Array): number;
  /** The same as the user wrote it, and why it cannot be used, if it cannot. */
  written?: { distance(x: Float64Array): number; refusal: InputError | null };
  /** Writes the gradient of that. */
  gradient(x: Float64Array, out: Float64Array): void;
  /** Moves `x` onto the face, from either side, as nearly as it can from inside. */
  snap(x: Float64Array): void;
}

export type WallLink = (clock: Clock, x: Float64Array, all: Float64Array) => number;

/** A face with its condition. */
export interface WallFace {
  face: Face;
  /** Dirichlet's, or else Neumann's. */
  absorbs: boolean;
  /** With a `link` it takes the equations' values, or else their g. */
  data: (clock: Clock, x: Float64Array, all?: Float64Array) => number;
  /** Set if its value reads other equations. It is the same function, unchecked. */
  link?: WallLink;
  /** The data, if they were given as a number. */
  constant?: number;
  /** A flux that reads u. `data` is then 0, which is what a jump across the wall pays. */
  robin?: (clock: Clock, x: Float64Array, u: number) => number;
  moves?: boolean;
}

export const fluxAt = ({ data, robin }: WallFace, clock: Clock, x: Float64Array, u: number): number =>
  robin ? robin(clock, x, u) : data(clock, x);

/** A flux is differenced over this part of u and of its usual size. */
const FLUX_NUDGE = 1e-6;

/** ∂flux/∂u. */
export function fluxSlopeAt(
  { robin }: WallFace,
  clock: Clock,
  x: Float64Array,
  u: number,
  size: number,
): number {
  const nudge = FLUX_NUDGE * (Math.abs(u) + size);
  return robin ? (robin(clock, x, u + nudge) - robin(clock, x, u)) / nudge : 0;
}

/** `inward` is 1 for a lower end, and −1 for an upper one. */
export const sideOfBox = (coordinate: number, level: number, inward: number): Face => ({
  coordinate,
  distance: (x) => inward * (x[coordinate] - level),
  gradient: (_x, out) => void (out.fill(0)[coordinate] = inward),
  snap: (x) => void (x[coordinate] = level),
});

/** A shape is differenced over this part of the way from the start, and of the coordinates themselves. */
const STEP = { travel: 1e-6, size: 1e-9 };
/** Newton's method stops at a move this small, in those steps, or after this many. It aims as far inside. */
const SNAP = { close: 1e-5, iterations: 24 };

export function shapeFace(distance: (x: Float64Array) => number, start: Float64Array): Face {
  const slope = start.slice();
  const stepAt = (x: Float64Array): number => {
    let step = 0;
    for (let i = 0; i < x.length; i++)
      step = Math.max(step, STEP.travel * Math.abs(x[i] - start[i]), STEP.size * Math.abs(x[i]));
    return step || STEP.size;
  };
  const gradient = (x: Float64Array, out: Float64Array): void => {
    const step = stepAt(x);
    for (let i = 0; i < x.length; i++) {
      const entry = x[i];
      const above = ((x[i] = entry + step), distance(x));
      const below = ((x[i] = entry - step), distance(x));
      x[i] = entry;
      out[i] = (above - below) / (2 * step);
    }
  };
  return {
    coordinate: -1,
    distance,
    gradient,
    snap(x) {
      for (let n = 0; n < SNAP.iterations; n++) {
        // Near the face the gradient hardly changes, and costs 2d calls.
        if (n % 3 === 0) gradient(x, slope);
        const length = normOf(slope);
        const close = SNAP.close * stepAt(x);
        const gap = distance(x) / length;
        if (!(Math.abs(gap) < Infinity) || (gap >= 0 && gap <= 2 * close)) return;
        for (let i = 0; i < x.length; i++) x[i] += ((close - gap) * slope[i]) / length;
      }
    },
  };
}

import type { Fit } from '../../paths/approximation/approximation.js';

// What is known of a problem before any training. `viscosity.ts` decides on the method of vanishing viscosity, `subspace.ts` looks
// for the few directions that a system may vary along, and `on-paths.ts` has the tasks that all mesh-free fits share.

/** What the process looks like before any fit: points that it visits, and the sizes of x and u. */
export interface Outline {
  smooth: boolean;
  proportional: boolean;
  points: { t: number; x: Float64Array }[];
  spread: number[];
  magnitude: number;
  /** How far off in each coordinate lie data that f can carry to the start. Empty if there are none. */
  pull: number[];
}

/** What a first look along the linearised process has found, for any trainer to start from. */
export interface Setup<Blank extends Fit = Fit> {
  /** A fit with nothing learned, whose scales are those of that process. */
  blank: Blank;
  /** The noise to add at first, as `viscosity.ts` tells. */
  viscosity: number[];
  /** Cells on a path. */
  steps: number;
  /** Whether u varies along more directions than a few units could hold. */
  intricate: boolean;
  /** How many affine pieces g is the largest or least of, or 0. */
  pieces: number;
  /** The few directions along which alone a system varies, if it has such. */
  directions?: number[][];
}

/** A spread below this part of its mean is rounding. */
const LEAST_SPREAD = 1e-9;

/** The scale of each coordinate, from its mean and spread on some points. One that stands still there takes the outline's. */
export const scalesOf = (moments: number[][], { spread, proportional }: Outline): number[] =>
  moments.map(([centre, own], i) =>
    own > LEAST_SPREAD * Math.abs(centre) ? own : spread[i] * ((proportional && Math.abs(centre)) || 1),
  );

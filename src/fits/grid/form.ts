import { partsOf, type Fit, type PackedSystem } from '../../paths/approximation/approximation.js';
import { pack, packDoubles, unpack, unpackDoubles } from '../../numerics/packing.js';

// The grid, as plain data: an approximation for one or two coordinates. At each of some times, ũ is a product of cubic
// B-splines on uneven knots, and goes on linearly beyond them. Between those times its coefficients are linear or quadratic.
// `grid.ts` evaluates it, on an `Axis` for each coordinate, and `stepping/` fits it.

/** Beyond this dimension a grid that fits in memory is too coarse to beat a network. */
export const MOST_AXES = 2;

/** After T or a date, this many steps are linear in time. A parabola through a rough slice would swing. */
export const LINEAR_STEPS = 3;

/** How a grid differs from the coarser one before it. Each has the units of u. */
export interface Changes {
  /** The most near the starts, and the most wherever paths go. */
  near: number;
  largest: number;
  /** Its mean over time and over where paths go: in size, or for a surface the root of that of its square. */
  usual: number;
  /** What the remainders of f and of choices on dates, on that difference, add up to along the paths. */
  remainder: number;
  /** What the difference at the end of the `layers` comes to at the starts. */
  layers: number;
}

export interface GridFit extends Fit, PackedSystem {
  /** For each coordinate, in order. There is a coefficient for each knot, and one more beyond each end. */
  knots: number[][];
  /** Set if those are not the problem's coordinates, but its products with these. */
  directions?: number[][];
  /** From T backwards. A date is there twice: just after it, and then just before. */
  times: number[];
  /** The coefficients less `level`, by time, then by the second coordinate, then by the first. */
  packed: string;
  changes: Changes;
  /**
   * Short stretches of time, from and to, just before a jump in the data. There r is large in a few cells that paths seldom meet,
   * and sampling it would add far more noise than it removes error. So paths read nothing there, and `changes` bounds what they miss.
   */
  layers: number[][];
  /** Never stored. For a neighbouring problem, ũ goes this `part` of the way from these coefficients to others on the same knots. They `reach` all its walls, or else go on linearly. */
  towards?: PackedSystem & { part: number; reach: boolean };
}

/** Second differences magnify rounding, and the fine cells of a single axis need double precision for them. */
const isDouble = (knots: number[][]): boolean => knots.length === 1;

export const packCoefficients = (knots: number[][], values: Float64Array): string =>
  isDouble(knots) ? packDoubles(values) : pack(values);

const unpacked = new WeakMap<number[], Map<string, Float64Array>>();

/** The coefficients less the level. All copies of a fit share them. */
export function coefficientsOf({ knots, times, packed }: GridFit): Float64Array {
  const known = unpacked.get(times) ?? new Map<string, Float64Array>();
  unpacked.set(times, known);
  if (!known.has(packed))
    known.set(packed, isDouble(knots) ? unpackDoubles(packed) : Float64Array.from(unpack(packed)));
  return known.get(packed)!;
}

/** The grid of each equation. */
export function gridsOf(fit: GridFit): GridFit[] {
  const { towards } = fit;
  return partsOf(fit).map((own, k) => ({
    ...fit,
    ...own,
    ...(towards && { towards: { ...towards, ...partsOf(towards)[k] } }),
  }));
}

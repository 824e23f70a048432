// The least of a function over a box, a few of its coordinates at a time. `quadratic-model.ts` fits a quadratic to it and
// `box-qp.ts` minimises that. For any other function, `line-search.ts` has one coordinate and `multistart.ts` several.

/** A function of `a`, which its searches move. */
export interface Objective {
  readonly a: Float64Array;
  evaluate(): number;
}

/** The bounds of a search, which are all finite. */
export interface Box {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** A point inside that is moderate, and the usual size of each coordinate. */
  readonly centre: Float64Array;
  readonly scale: Float64Array;
  /** Whether a bound of each coordinate only stands in for infinity. */
  readonly isOpen: Uint8Array;
}

/** A search in some coordinates. It starts from `a` with this value, leaves its best there, and returns the value of that. */
export interface BlockSearch {
  readonly indices: number[];
  minimise(value: number): number;
}

/** An open range is spread by sinh, which reaches this many scales at its ends. */
const OPEN_REACH = 16;
const SPREAD = Math.asinh(4 * OPEN_REACH);

const spreadOf = (scales: number): number =>
  Math.abs(scales) >= OPEN_REACH ? Math.sign(scales) * SPREAD : scales && Math.asinh(4 * scales);

/** The entry at a part of a coordinate's range. */
export function entryAt({ lower, upper, centre, scale, isOpen }: Box, i: number, part: number): number {
  if (!isOpen[i]) return part < 1 ? lower[i] + part * (upper[i] - lower[i]) : upper[i];
  const from = spreadOf((lower[i] - centre[i]) / scale[i]);
  const power = Math.exp(from + part * (spreadOf((upper[i] - centre[i]) / scale[i]) - from));
  const entry = centre[i] + (scale[i] / 8) * (power - 1 / power);
  return Math.max(lower[i], Math.min(upper[i], entry));
}

/** The length on which a coordinate is searched near an entry. */
export const widthAt = ({ lower, upper, centre, scale, isOpen }: Box, i: number, entry: number): number =>
  Math.min(upper[i] - lower[i], isOpen[i] ? scale[i] + Math.abs(entry - centre[i]) : Infinity);

import { indexOfLargest, mean, quantile, rootMeanSquare, sum } from '../../../../core/arrays.js';

/** The mass of the data is read at these numbers of standard deviations. */
const DEPTHS = [3, 4, 5, 6, 7, 8, 9, 10];
/** The chance of going beyond each. */
const chanceBeyond = (z: number): number => Math.exp(-0.5 * z * z) / (z * Math.sqrt(2 * Math.PI));

/** Beyond this the search would hold up the start. Heavy tails then show in the samples alone. */
const MOST_COORDINATES = 20_000;
/** A coordinate is taken to be log-normal if its upper tail is this many times as long as its lower, unless the reverse holds of its logarithm, as of a variance that touches 0. */
const SKEWED = 2;

function isLogNormal(values: number[]): boolean {
  const sorted = Float64Array.from(values).sort();
  const [low, middle, high] = [0.07, 0.5, 0.95].map(
    (share) => sorted[Math.floor(share * (values.length - 1))],
  );
  return (
    low * high > 0 &&
    Math.sign(high) * Math.log(middle / low) < SKEWED * Math.abs(Math.log(high / middle)) &&
    Math.abs(high - middle) ** Math.sign(high) > Math.abs(middle - low) ** Math.sign(high) * SKEWED
  );
}

/** How far `data` stray at each depth, in the direction in which they grow fastest. Empty if that is not known. */
export function tailSizesOf(
  data: (x: Float64Array) => number,
  ends: Float64Array[],
  proportional: boolean,
): number[] {
  if (ends[0].length > MOST_COORDINATES) return [];
  const columns = Array.from(ends[0], (_, i) => ends.map((end) => end[i]));
  const signs = columns.map((values) =>
    proportional || isLogNormal(values) ? Math.sign(quantile(values, 0.5)) : 0,
  );
  const near = ends.map((x) => x.map((entry, i) => (signs[i] ? Math.log(Math.abs(entry)) : entry)));
  const centre = near[0].map((_, i) => mean(near.map((y) => y[i])));
  const far = near.map((y) => y.map((entry, i) => 2 * entry - centre[i]));
  const at = (y: Float64Array): number =>
    data(y.map((entry, i) => (signs[i] ? signs[i] * Math.exp(entry) : entry)));
  const middle = at(centre);
  const top = far[indexOfLargest(far.map((y) => Math.abs(at(y) - middle) || 0))];
  // Depth is measured across the level sets of the data: how far each pilot path's own move carries them.
  const here = at(top);
  const slopeAlong = (move: (i: number) => number): number =>
    at(top.map((entry, i) => entry + 1e-3 * move(i))) - here;
  const deviation =
    rootMeanSquare(near.map((y, path) => slopeAlong((i) => y[i] - near[path ^ 1][i]))) / Math.SQRT2;
  const depth = slopeAlong((i) => top[i] - centre[i]) / deviation;
  if (!(depth > 1)) return [];
  const sizes = DEPTHS.map(
    (z) => Math.abs(at(centre.map((entry, i) => entry + ((top[i] - entry) * z) / depth)) - middle) || 0,
  );
  return sizes.every(Number.isFinite) ? sizes : [];
}

/** The part of their mean that lies beyond each depth. Empty unless it grows outwards, as for e^{6W}, whose mean comes from six deviations. */
export function tailMassOf(sizes: number[]): number[] {
  const masses = sizes.map((size, k) => chanceBeyond(DEPTHS[k]) * size);
  return masses[1] > masses[0] ? masses : [];
}

/** What the data at all depths add to this many samples that may not have met them. Each size counts from the depth before it on. */
export const undrawnSizeOf = (sizes: number[], count: number): number =>
  sum(sizes.map((size, k) => size * Math.min(1, count * chanceBeyond(DEPTHS[k] - 1))));

/** A sum over whole depths stands for an integral, and rests on a deviation that is known to a tenth. */
const MARGIN = 20;

/** A bound on the part of those masses that this many samples are unlikely to have met. */
export const missedMass = (masses: number[], count: number): number =>
  MARGIN * sum(masses.filter((_, k) => count * chanceBeyond(DEPTHS[k]) < 1));

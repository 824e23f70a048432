import { range, rootMeanSquare } from '../../arrays.js';
import { bisect } from '../../bisect.js';

// A wall's distance is used as if it crossed 0 with a slope. One that was written as x³ does not, so its cube root is taken.

/** Rays from the start go out by this ratio, from `first` to `last` times the size of its coordinates. */
const RAYS = { count: 8, first: 1e-4, ratio: 1.6, last: 1e4 };
/** A distance that has fallen to this on the way is dying out, and has met no wall. */
const UNDERFLOW = 1e-150;
/** The order is read between these parts of the way back from the wall, and orders this close are the same. */
const DEPTHS = [1e-4, 1e-6];
const ALIKE = 0.05;
const BISECTIONS = 48;

/** How a distance meets 0: as this power of the true one, or else with this fault. */
export type ZeroOrder = { power: number; fault?: undefined } | { power?: undefined; fault: string };

function orderAlong(along: (s: number) => number): number | 'flat' | null {
  let [inside, outside] = [0, RAYS.first];
  for (; along(outside) > 0; outside *= RAYS.ratio) if ((inside = outside) > RAYS.last) return null;
  ({ inside, outside } = bisect((s) => along(s) > 0, inside, outside, BISECTIONS));
  if (inside < DEPTHS[0] * RAYS.first) return null;
  const [far, near] = DEPTHS.map((depth) => along(inside * (1 - depth)));
  if (far < UNDERFLOW) return null;
  if (DEPTHS.every((depth) => along(outside * (1 + depth)) === 0)) return 'flat';
  return Math.log(far / near) / Math.log(DEPTHS[0] / DEPTHS[1]);
}

export function zeroOrderOf(distance: (x: Float64Array) => number, start: Float64Array): ZeroOrder {
  const lengths = start.map((entry) => Math.abs(entry) || rootMeanSquare(start) || 1);
  const orders = range(RAYS.count).flatMap((ray) => {
    // Uneven directions, which meet no corner.
    const direction = lengths.map(
      (length, i) => (ray % 2 ? -length : length) * Math.cos((1.3 + 2.4 * i) * (ray >> 1) + 0.3 * i),
    );
    try {
      return orderAlong((s) => distance(start.map((entry, i) => entry + s * direction[i]))) ?? [];
    } catch {
      return [];
    }
  });
  if (orders.includes('flat')) return { fault: 'It is 0 outside, so the wall cannot be told from there.' };
  const powers = (orders as number[]).filter(Number.isFinite);
  if (powers.some((power) => power < ALIKE)) return { fault: 'It jumps at the wall.' };
  if (powers.some((power) => Math.abs(power / powers[0] - 1) > ALIKE))
    return { fault: 'It meets 0 with a slope in some places and without one in others.' };
  return {
    power: powers.every((power) => Math.abs(power - 1) < ALIKE) ? 1 : Number(powers[0].toPrecision(2)),
  };
}

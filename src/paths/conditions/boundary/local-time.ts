import normalCdf from '@stdlib/stats-base-dists-normal-cdf';
import { UNSET } from '../../../core/doubles.js';

/** From here on, Laplace's continued fraction with this many terms is good to rounding, and the plain quotient is not. */
const CONTINUED = { from: 5, terms: 24 };

/** Mills's ratio of a normal's tail to its density. */
function millsRatio(z: number): number {
  if (z < CONTINUED.from) return normalCdf(-z, 0, 1) * Math.sqrt(2 * Math.PI) * Math.exp(0.5 * z * z);
  let fraction = z;
  for (let k = CONTINUED.terms; k > 0; k--) fraction = z + k / fraction;
  return 1 / fraction;
}

/** The local time L of one step on a reflecting wall. A stiff Robin wall absorbs, so a step that only may have touched it must count too. */
export class LocalTime {
  /** The chance that the free step ended beyond the wall, given where the reflected one did. */
  chance = UNSET;
  /** The sum of the two ends' distances from the wall, or L itself if there is no noise to bridge. */
  private reach = UNSET;
  private deviation = UNSET;

  /** L is the distance that the step was pushed back. */
  setPush(push: number): void {
    this.chance = 1;
    this.reach = push;
    this.deviation = 0;
  }

  /** L is that of a reflected Brownian bridge of this variance, between two distances from the wall. */
  setBridge(before: number, after: number, variance: number): void {
    this.chance = 1 / (1 + Math.exp((2 * before * after) / variance));
    this.reach = before + after;
    this.deviation = Math.sqrt(variance);
  }

  /** E[(exp(cL) − 1)/c], from the heat kernel of a half-line under Robin's condition. */
  weighted(slope: number): number {
    const { reach, deviation } = this;
    if (deviation === 0) return slope === 0 ? reach : Math.expm1(slope * reach) / slope;
    return 2 * this.chance * deviation * millsRatio(reach / deviation - slope * deviation);
  }
}

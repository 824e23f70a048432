import cdf from '@stdlib/stats-base-dists-normal-cdf';

/** The ratio of variance to squared mean at which the exponential form takes over. Either serves from 1 to 2. */
const SWITCH = 1.5;

/**
 * Andersen's quadratic-exponential variate: an increasing function of a standard normal that is never negative, and has
 * this mean and standard deviation. It tends to mean + deviation × normal away from 0.
 */
export function nonNegativeStep(mean: number, deviation: number, normal: number): number {
  if (!(mean > 0 && deviation > 1e-16 * mean)) return Math.max(mean, 0);
  const ratio = (deviation * deviation) / (mean * mean);
  if (ratio <= SWITCH) {
    const square = (2 - ratio + Math.sqrt(2 * (2 - ratio))) / ratio;
    const root = Math.sqrt(square) + normal;
    return (mean * root * root) / (1 + square);
  }
  const positive = 2 / (ratio + 1);
  // The tangent of the normal tail at 0 settles most cases.
  if (0.5 - 0.4 * Math.max(normal, 0) >= positive) return 0;
  const above = cdf(-normal, 0, 1);
  return above < positive ? (mean / positive) * Math.log(positive / above) : 0;
}

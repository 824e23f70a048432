import { covariance } from '../../../core/model/functions.js';
import type { Model } from '../../../core/model/model.js';

// The method of images, which makes a step of any length exact between the walls of a box.

/** The images of a bridge between two walls are summed until they are below e to minus this. */
const FAINT = 30;

/** The chance that a Brownian bridge of this variance stays between two walls, from its two distances to the lower. */
function survivalBetween(before: number, after: number, width: number, variance: number): number {
  let total = 0;
  for (let k = Math.ceil(Math.sqrt((FAINT * variance) / 2) / width) + 1, last = -k; k >= last; k--) {
    const shift = k * width;
    total +=
      Math.exp((-2 * shift * (shift + after - before)) / variance) -
      Math.exp((-2 * (shift + before) * (shift + after)) / variance);
  }
  return Math.max(0, total);
}

/** The chance that a Brownian bridge from `start` to `end` stays between two bounds, of which either may be infinite. */
export function survivalIn(
  lower: number,
  upper: number,
  start: number,
  end: number,
  variance: number,
): number {
  if (!(end > lower && end < upper)) return 0;
  if (upper - lower < Infinity) return survivalBetween(start - lower, end - lower, upper - lower, variance);
  const wall = lower > -Infinity ? lower : upper;
  return 1 - Math.exp((-2 * (start - wall) * (end - wall)) / variance);
}

/** Whether the walls are a box that pays nothing, around independent Brownian motions or their exponentials. */
export function hasExactExits(model: Model, proportional: boolean): boolean {
  const { walls, mu, sigma, x0, t0, timeChange } = model;
  if (timeChange || model.moving || !(proportional || (mu.constant && sigma.constant))) return false;
  if (!walls.every(({ face, absorbs, constant }) => absorbs && constant === 0 && face.coordinate >= 0))
    return false;
  const walled = model.domain!.bounded;
  sigma.update({ t: t0 }, x0);
  return walled.every(
    (i) =>
      (!proportional || x0[i] > 0) &&
      covariance(sigma, i, i) > 0 &&
      (sigma.columns === 0 || walled.every((j) => j >= i || covariance(sigma, i, j) === 0)),
  );
}

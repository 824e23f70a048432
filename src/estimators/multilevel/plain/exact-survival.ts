import { covariance } from '../../../core/model/functions.js';
import type { Model } from '../../../core/model/model.js';
import type { PlainCondition, PlainPath } from './plain-path.js';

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

/** For a box that pays nothing, around independent Brownian motions or their exponentials: one step of any length is exact. */
export class ExactSurvival implements PlainCondition {
  private readonly coordinates: Int32Array;
  /** For each of those, in logarithms if the process is proportional: the walls, the variance in a unit of time, and the start. */
  private readonly lower: Float64Array;
  private readonly upper: Float64Array;
  private readonly variances: Float64Array;
  private readonly start: Float64Array;

  static appliesTo(model: Model, proportional: boolean): boolean {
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

  constructor(
    { domain, sigma, x0, t0 }: Model,
    private readonly path: PlainPath,
    private readonly proportional: boolean,
  ) {
    const { bounded, lower, upper } = domain!;
    sigma.update({ t: t0 }, x0);
    this.coordinates = bounded;
    this.lower = Float64Array.from(bounded, (i) => this.chart(lower[i]));
    this.upper = Float64Array.from(bounded, (i) => this.chart(upper[i]));
    this.variances = Float64Array.from(
      bounded,
      (i) => covariance(sigma, i, i) / (proportional ? x0[i] ** 2 : 1),
    );
    this.start = new Float64Array(bounded.length);
  }

  private chart(entry: number): number {
    return this.proportional ? Math.log(Math.max(entry, 0)) : entry;
  }

  depart(x: Float64Array): void {
    for (let k = 0; k < this.start.length; k++) this.start[k] = x[this.coordinates[k]];
  }

  cross(x: Float64Array, t: number): void {
    const { coordinates, lower, upper, path } = this;
    for (let k = 0; k < coordinates.length && path.survival > 0; k++) {
      const start = this.chart(this.start[k]);
      const end = this.chart(x[coordinates[k]]);
      const variance = this.variances[k] * (t - path.t);
      if (!(end > lower[k] && end < upper[k])) path.survival = 0;
      else if (upper[k] - lower[k] < Infinity)
        path.survival *= survivalBetween(start - lower[k], end - lower[k], upper[k] - lower[k], variance);
      else {
        const wall = lower[k] > -Infinity ? lower[k] : upper[k];
        path.survival *= 1 - Math.exp((-2 * (start - wall) * (end - wall)) / variance);
      }
    }
  }
}

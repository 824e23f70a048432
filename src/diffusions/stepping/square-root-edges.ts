import { nudged, range, spaced } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../core/calling/infer-reads.js';
import { covariance } from '../../core/model/functions.js';
import type { Model, Start } from '../../core/model/model.js';
import { nonNegativeStep } from './non-negative-step.js';

/** A coordinate whose variance vanishes at 0 as a square-root process's does: it is at most `bound` times the coordinate. */
export interface SquareRootEdge {
  coordinate: number;
  bound: number;
}

/** The variance over the coordinate is compared at this part of a spread and at a whole one, and may differ by this factor. */
const NEAR_EDGE = 1e-6;
const LIKENESS = 10;
/** The bound is this many times the largest ratio seen. */
const BOUND_MARGIN = 2;
/** Further than this many standard deviations from 0, a step is left as it is. */
const FAR = 5;

/** The edges that Euler paths through these visits have crossed. */
export function findSquareRootEdges(
  { d, sigma }: Model,
  [start]: Start[],
  visits: PathPoint[],
  spread: number[],
): SquareRootEdge[] {
  return range(d).flatMap((i) => {
    if (sigma.constant || start.x[i] < 0 || visits.every(({ x }) => x[i] > 0)) return [];
    const [near, far] = [NEAR_EDGE * spread[i], spread[i]].map((value) =>
      Math.max(
        ...spaced(visits, 4).map((point) =>
          attempt(
            () => (
              sigma.update(point, nudged(point.x, i, value - point.x[i])),
              covariance(sigma, i, i) / value
            ),
            NaN,
          ),
        ),
      ),
    );
    return near < LIKENESS * far && far < LIKENESS * near
      ? { coordinate: i, bound: BOUND_MARGIN * Math.max(near, far) }
      : [];
  });
}

/**
 * Near such an edge, Euler's normal is replaced by a variate of the same mean and variance that keeps the coordinate
 * non-negative. That cuts the bias tenfold where Feller's condition fails. Where the variance exceeds its bound the normal
 * stays, so the scheme converges whether or not the edge is real.
 */
export class SkewedNormals {
  readonly values: Float64Array;
  private readonly coordinates: Int32Array;
  private readonly bounds: Float64Array;

  constructor(
    private readonly model: Pick<Model, 'd' | 'mu' | 'sigma'>,
    edges: SquareRootEdge[],
  ) {
    this.values = new Float64Array(model.sigma.columns || model.d);
    this.coordinates = Int32Array.from(edges, ({ coordinate }) => coordinate);
    this.bounds = Float64Array.from(edges, ({ bound }) => bound);
  }

  /** Fills `values` from the normals at `at`, for a step from `x` with the coefficients as they stand. */
  skew(x: Float64Array, step: { h: number; increment: number }, normals: Float64Array, at: number): void {
    const { values, coordinates, bounds } = this;
    const { mu, sigma } = this.model;
    const { columns, values: entries } = sigma;
    for (let j = 0; j < values.length; j++) values[j] = normals[at + j];
    for (let n = 0; n < coordinates.length; n++) {
      const i = coordinates[n];
      const first = columns ? 0 : i;
      const end = columns || i + 1;
      let variance = 0;
      let noise = 0;
      for (let j = first, k = i * columns + first; j < end; j++, k++) {
        variance += entries[k] * entries[k];
        noise += entries[k] * values[j] * step.increment;
      }
      const mean = x[i] + mu.values[i] * step.h;
      const deviation = Math.sqrt(variance * step.h);
      if (!(mean > 0 && mean < FAR * deviation && variance <= bounds[n] * x[i])) continue;
      const change =
        (nonNegativeStep(mean, deviation, noise / deviation) - mean - noise) / (variance * step.increment);
      for (let j = first, k = i * columns + first; j < end; j++, k++) values[j] += change * entries[k];
    }
  }
}

/** Those of a process that is known to keep some coordinates above their `floors` of 0. */
export const edgesAt = (floors: Float64Array): SquareRootEdge[] =>
  Array.from(floors).flatMap((floor, coordinate) => (floor === 0 ? { coordinate, bound: Infinity } : []));

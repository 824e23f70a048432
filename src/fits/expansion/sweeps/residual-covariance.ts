import { dot, listOf, normOf, sum } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import { principalAxesOf } from '../../../numerics/principal-axes.js';
import { normalised, outside } from '../../../numerics/vectors.js';

/** The leading directions that are kept, and the turns of the iteration that finds them. */
const LEADING = 4;
const ITERATIONS = 12;
/** A direction stands out if it holds this `share` of the trace, and this many `times` that of a mean direction. */
const STANDING_OUT = { share: 0.15, times: 3 };
/** It is new if this part of it lies outside those that are known. */
const LEAST_NOVELTY = 0.5;
/** And it must be spread over this many coordinates, since one that has fewer is the tail of a sparse ridge. */
const LEAST_SPREAD = 2.5;
/** Each pair of dense directions takes two ridges more, and every one costs d at a point. */
const MOST_DIRECTIONS = 6;

/** The covariance of the residuals of a fit of gradients, as its trace and its leading eigenvectors. */
export interface ResidualCovariance {
  trace: number;
  /** The root of the sum of its squared entries. */
  norm: number;
  /** The leading eigenvectors, each times the root of its eigenvalue. */
  leading: number[][];
}

export function sketchOf(matrix: Float64Array[], random: Random): ResidualCovariance {
  const times = (vector: number[]): number[] => matrix.map((row) => dot(row, vector));
  const found: number[][] = [];
  while (found.length < Math.min(LEADING, matrix.length)) {
    let vector = listOf(matrix.length, () => random.uniform() - 0.5);
    for (let n = 0; n < ITERATIONS; n++) vector = normalised(outside(times(vector), found));
    found.push(vector);
  }
  return {
    trace: sum(matrix.map((row, i) => row[i])),
    norm: Math.sqrt(sum(matrix.map((row) => dot(row, row)))),
    leading: found.map((vector) => {
      const root = Math.sqrt(Math.max(0, dot(vector, times(vector))));
      return vector.map((entry) => root * entry);
    }),
  };
}

export const traceOf = (sketches: ResidualCovariance[]): number => sum(sketches.map(({ trace }) => trace));

/** The root of the number of directions over which the residuals are spread. */
export function breadthOf(sketches: ResidualCovariance[]): number {
  const norm = sum(sketches.map(({ norm }) => norm));
  return norm > 0 ? traceOf(sketches) / norm : 1;
}

/** Orthonormal directions: those that are known, and any new ones along which the residuals stand out. */
export function withLeadingDirections(known: number[][], sketches: ResidualCovariance[]): number[][] {
  const vectors = sketches.flatMap(({ leading }) => leading);
  const d = vectors[0].length;
  const least = traceOf(sketches) * Math.max(STANDING_OUT.share, STANDING_OUT.times / d);
  const { values, axis } = principalAxesOf(vectors);
  const directions = [...known];
  for (let k = 0; k < values.length && values[k] > least; k++) {
    const direction = normalised(axis(k));
    const rest = outside(direction, directions);
    const isDense = LEAST_SPREAD * sum(direction.map((entry) => entry ** 4)) < 1;
    if (isDense && normOf(rest) > LEAST_NOVELTY && directions.length < MOST_DIRECTIONS)
      directions.push(normalised(rest));
  }
  return directions;
}

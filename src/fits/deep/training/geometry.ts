import { dot, listOf, quantile, range } from '../../../core/arrays.js';
import {
  applySquare,
  largestEigenvalueOf,
  mapEigenvalues,
  multiplySquares,
  setIdentity,
  solveSquares,
} from '../../../numerics/square.js';
import type { DeepFit } from '../form.js';
import type { Parts } from '../parts.js';
import type { PathNode } from './rollout.js';

/** This share of the offsets of a normal lie within one deviation, which a few lost paths do not move. */
const WITHIN_DEVIATION = 0.68;
/** An offset counts as no more than this many of those, in its root mean square. */
const WINSORISED = 3;
/** Paths with no noise are all one, so a spread is at least this part of the fit's scale. */
const LEAST_SPREAD = 0.03;
/** Whitening takes no eigenvalue of the correlation to be less than this part of the largest. */
const LEAST_EIGENVALUE = 0.02;
/** An error of the gradient counts in full along the noise, since it makes the correction's variance, and this much in any direction. */
const ACROSS_NOISE = 0.1;

/** Where a fit's paths go, in its coordinates z. The matrices are d × d. */
export interface Geometry {
  spreads: Float64Array;
  /** Takes an offset to one whose covariance is about I. */
  whitening: Float64Array;
  /** The quadratic form by which errors of the gradient count. */
  metric: Float64Array;
  /** The largest variance of the noise, and the usual largest speed of an offset, both in spreads and for a unit of time. */
  diffusivity: number;
  speed: number;
}

function secondMoments(vectors: Float64Array[], d: number): Float64Array {
  const moments = new Float64Array(d * d);
  for (const vector of vectors)
    for (let i = 0; i < d; i++)
      for (let j = 0; j < d; j++) moments[i * d + j] += (vector[i] * vector[j]) / vectors.length;
  return moments;
}

/** From nodes of paths that follow the fit's process as it is. */
export function geometryOf({ frame, coordinates }: DeepFit, parts: Parts, nodes: PathNode[]): Geometry {
  const d = frame.scale.length;
  const { chart, offset, quadratics } = parts;
  const readings = nodes.map((node) => {
    parts.moveTo(node, node.x);
    return {
      offset: offset.slice(),
      increment: node.increment.map((entry, i) => entry * chart.slope[i]),
      velocity: node.drift.map((entry, i) => entry * chart.slope[i] - (quadratics?.velocity[i] ?? 0)),
    };
  });
  const least = listOf(
    d,
    (i) => LEAST_SPREAD * (coordinates.logarithmic ? 1 : frame.scale[i] / coordinates.unit[i]),
  );
  const deviations = listOf(d, (i) =>
    Math.max(least[i], quantile([0, ...readings.map((own) => Math.abs(own.offset[i]))], WITHIN_DEVIATION)),
  );
  const covariance = secondMoments(
    readings.map((own) => {
      const scaled = own.offset.map((entry, i) => entry / deviations[i]);
      const excess = Math.max(1, Math.sqrt(dot(scaled, scaled) / d) / WINSORISED);
      return own.offset.map((entry) => entry / excess);
    }),
    d,
  );
  const spreads = Float64Array.from(least, (own, i) => Math.sqrt((covariance[i * d + i] += own * own)));
  const inSpreads = (matrix: Float64Array, power: number): Float64Array =>
    matrix.map((entry, k) => entry * (spreads[Math.floor(k / d)] * spreads[k % d]) ** power);
  const correlationTo = (power: number): Float64Array =>
    mapEigenvalues(
      inSpreads(covariance, -1),
      d,
      (value, largest) => (Math.max(value, 0) + LEAST_EIGENVALUE * largest) ** power,
    );
  const inverseRoot = correlationTo(-0.5);
  const noise = inSpreads(
    secondMoments(
      readings.map(({ increment }) => increment),
      d,
    ),
    -1,
  );
  const [half, whitenedNoise] = range(2).map(() => new Float64Array(d * d));
  multiplySquares(half, inverseRoot, noise, d);
  multiplySquares(whitenedNoise, half, inverseRoot, d);
  const loudest = largestEigenvalueOf(whitenedNoise, d);
  const metric = correlationTo(1).map((entry, k) =>
    loudest > 0 ? ACROSS_NOISE * entry + noise[k] / loudest : entry,
  );
  const speeds = readings.map(({ velocity }) =>
    Math.max(...velocity.map((entry, i) => Math.abs(entry) / spreads[i])),
  );
  return {
    spreads,
    whitening: inverseRoot.map((entry, k) => entry / spreads[k % d]),
    metric: inSpreads(metric, 1),
    diffusivity: Math.max(...listOf(d, (i) => noise[i * d + i])),
    speed: quantile([0, ...speeds], WITHIN_DEVIATION),
  };
}

/** A direction has half its weight where u's mean squared slope is this part of the largest. */
const HALF_RELEVANCE = 1e-3;

/**
 * The whitening, with each direction weighted by how much u varies along it, as in the method of active subspaces. The network then
 * learns nothing spurious along the others, however far paths stray in them. `nodes` have their corrections.
 */
export function activeWhitening({ whitening }: Geometry, { chart }: Parts, nodes: PathNode[]): Float64Array {
  const d = chart.z.length;
  const [inverse, product] = [setIdentity(new Float64Array(d * d), d), new Float64Array(d * d)];
  solveSquares(whitening.slice(), inverse, d);
  const slopes = nodes.map(({ x, gradient, correctionGradient }) => {
    const whitened = new Float64Array(d);
    chart.moveTo(x);
    applySquare(
      whitened,
      inverse,
      gradient.map((entry, i) => (entry + correctionGradient[i]) / chart.slope[i]),
      true,
    );
    return whitened;
  });
  const weights = mapEigenvalues(secondMoments(slopes, d), d, (value, largest) =>
    largest > 0 ? Math.max(value, 0) / (Math.max(value, 0) + HALF_RELEVANCE * largest) : 1,
  );
  multiplySquares(product, weights, whitening, d);
  return product.every(Number.isFinite) ? product : whitening;
}

/** A fit with the spread that its paths have shown. */
export const withSpreads = (fit: DeepFit, { spreads }: Geometry): DeepFit =>
  fit.proportional && !fit.coordinates.logarithmic
    ? fit
    : { ...fit, spread: fit.coordinates.unit.map((unit, i) => unit * spreads[i]) };

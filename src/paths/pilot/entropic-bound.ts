import { quantile, range, spaced } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { covariance } from '../../core/model/functions.js';
import { largestEigenvalueOf, mapEigenvalues, multiplySquares } from '../../numerics/square.js';
import { driverCurvatureAt } from '../equation/curvature.js';
import type { Pilot, Visit } from './ensemble.js';

// The entropic dual bound of a control problem. If the control acts only where noise does, so that f's curvature in Du is at most
// σσᵀ/λ, the comparison principle and the Cole–Hopf transform put a least cost between two means of the same sample V of the correction:
//
//     −λ·ln E exp(−V/λ)  ≤  u − ũ  ≤  E V.
//
// That holds to all orders, and a rare path on which the policy fails counts only for its cost, where Newton's remainder has its square.

export interface EntropicBound {
  /** λ, which is negative if u is a reward. */
  temperature: number;
  /** A usual V, at which the logarithm is replaced by its tangent. Any value gives a bound. */
  centre: number;
}

/** Exponents above this overflow the sums, as they should. */
const MOST_EXPONENT = 300;

/** A sample of the gap between the two bounds. */
export function entropicGapOf({ temperature, centre }: EntropicBound, correction: number): number {
  const exponent = Math.min((centre - correction) / temperature, MOST_EXPONENT);
  return Math.abs(temperature) * (Math.expm1(exponent) - exponent);
}

/** The nodes at which λ is read, and the margin for those between them. */
const NODES = 24;
const MARGIN = 0.95;
/** Noise counts as at least this part of its largest variance in every direction, which is above the rounding of a curvature. */
const LEAST_NOISE = 1e-4;
/** If the least λ is below this part of any other, as where a control is at its limit, the bound is far looser than Newton's remainder. */
const EVENNESS = 0.3;

/** Null unless the problem allows one, and has a single start. */
export function entropicBoundOf({ walker: { linearisation }, paths, random }: Pilot): EntropicBound | null {
  const { context, fit } = linearisation;
  const { optima, starts, drawStart, layout } = context;
  const readsValue = paths.some(({ growths }) => growths.some((growth) => growth !== 0));
  if (!optima || !(optima.temperature > 0) || starts.length > 1 || drawStart || readsValue) return null;
  const n = layout.gradient.length;
  /** The largest eigenvalue of the curvature, relative to the noise. */
  const coldnessAt = (node: Visit): number => {
    const curvature = driverCurvatureAt(linearisation, node, fit.spread, random).map(
      (entry) => -optima.sense * entry,
    );
    const sigma = linearisation.covariance.factor();
    const noise = curvature.map((_, k) => {
      const [i, j] = [layout.gradient[Math.floor(k / n)], layout.gradient[k % n]];
      return covariance(sigma, i, j) / (fit.spread[i] * fit.spread[j]);
    });
    const whitening = mapEigenvalues(
      noise,
      n,
      (value, largest) => Math.max(value, LEAST_NOISE * largest) ** -0.5,
    );
    const [half, whitened] = range(2).map(() => new Float64Array(n * n));
    multiplySquares(half, whitening, curvature, n);
    multiplySquares(whitened, half, whitening, n);
    return largestEigenvalueOf(whitened, n);
  };
  const temperatures = spaced(paths, NODES).map(({ node }) => 1 / attempt(() => coldnessAt(node), NaN));
  const temperature = MARGIN * Math.min(...temperatures);
  const isEven = [...temperatures, optima.temperature].every(
    (own) => own > 0 && temperature > EVENNESS * own,
  );
  if (!isEven) return null;
  return {
    temperature: optima.sense * temperature,
    centre: quantile(finiteOnly(paths.map(({ correction }) => correction)), 0.5) ?? 0,
  };
}

import type { Architecture } from '../../numerics/neural/perceptron.js';
import { paddedSingles } from '../../numerics/workspace.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import type { Coordinates } from '../../paths/approximation/chart.js';
import { TIME_FEATURES, type Spans } from './time-features.js';

// The deep network, as plain data. With z as the standardised coordinates, and δ = z − c(t) as the offset from a central path,
//
//     ũ = level + softmin Qᵣ(t, δ) + unit · N(δ, features of t).
//
// Each Qᵣ is the quadratic that trajectory optimisation gives around one route. A problem that is not one of control has none, and
// its c is 0. N is a perceptron with an output for each equation.

/** Between their times, the path and the coefficients are cubic. */
export interface Quadratics {
  times: number[];
  routes: number;
  /** That of the soft minimum, −λ·ln Σ exp(−Qᵣ/λ). It is negative for a soft maximum. */
  temperature: number;
  /** For each time, in double precision: c, and each route's level. */
  path: string;
  /** For each time and route: the slopes, and the upper triangle of the Hessian by rows. */
  packed: string;
}

export interface Weights {
  /** The units in a layer. With 0 there is no network. */
  width: number;
  unit: number;
  /** One for each equation. */
  levels: number[];
  /** The matrices of `matricesOf`. */
  packed: string;
}

export interface DeepFit extends Fit {
  coordinates: Coordinates;
  /** Null if ũ is the same at all times. */
  spans: Spans | null;
  quadratics: Quadratics | null;
  weights: Weights;
}

export const architectureOf = ({
  coordinates,
  weights,
}: Pick<DeepFit, 'coordinates' | 'weights'>): Architecture => ({
  inputs: paddedSingles(coordinates.origin.length + TIME_FEATURES),
  width: weights.width,
  outputs: weights.levels.length,
});

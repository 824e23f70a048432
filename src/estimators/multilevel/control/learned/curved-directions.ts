import { range } from '../../../../core/arrays.js';
import type { Place } from '../../../../core/model/functions.js';
import { randomSigns, type Random } from '../../../../core/sampling/random.js';
import { applySquare, mapEigenvalues } from '../../../../numerics/square.js';
import { callCost, nodeWorkOf, shapeOf } from '../../../../paths/equation/cost.js';
import type { Linearisation } from '../../../../paths/equation/linearisation.js';
import { driverCurvatureAt } from '../../../../paths/equation/curvature.js';

/** An eigenvalue below this part of the largest is the noise of differences. */
const LEAST_EIGENVALUE = 1e-4;
/** The work of the two decompositions, over the cube of their size. */
const EIGEN_WORK = 30;

/** A random direction, and the vector by which the derivative along it is multiplied. Both are in lengths, by the entries of Du that f reads. */
export interface Probe {
  direction: Float64Array;
  dual: Float64Array;
  /** How many directions it stands for. */
  rank: number;
}

/** Whether finding f's curvature costs less than a path of these cells. */
export function paysToAim({ context, fit }: Linearisation, cells: number): boolean {
  const { rows, gradient } = context.layout;
  const work = gradient.length ** 2 * (callCost(shapeOf(context)) + EIGEN_WORK * gradient.length);
  return rows.length === 0 && gradient.length > 1 && work < cells * nodeWorkOf(context, fit);
}

/**
 * Importance sampling of a direction. The remainder reads Dv only along the eigenvectors of f's Hessian in Du, as those that a control
 * acts on. With A as the fourth root of its size and ξ as random signs, A⁺ξ (Aξ·Dv) has the mean of that part of Dv. Null where f is flat.
 */
export function curvedProbe(
  linearisation: Linearisation,
  place: Place,
  lengths: Float64Array,
  random: Random,
): Probe | null {
  const n = linearisation.context.layout.gradient.length;
  const [signs, direction, dual] = range(3).map(() => new Float64Array(n));
  const curvature = driverCurvatureAt(linearisation, place, lengths, random);
  const largest = curvature.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  if (!(largest > 0 && largest < Infinity)) return null;
  let rank = 0;
  const powerOf = (power: number): Float64Array =>
    mapEigenvalues(curvature, n, (value) =>
      Math.abs(value) > LEAST_EIGENVALUE * largest ? ((rank += 0.5), Math.abs(value / largest) ** power) : 0,
    );
  randomSigns(signs, 1, random);
  applySquare(direction, powerOf(0.25), signs);
  applySquare(dual, powerOf(-0.25), signs);
  return { direction, dual, rank };
}

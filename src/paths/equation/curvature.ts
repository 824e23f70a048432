import type { Place } from '../../core/model/functions.js';
import { randomSigns, type Random } from '../../core/sampling/random.js';
import type { Linearisation } from './linearisation.js';

/** The secant spans these parts of an entry of Du and of its usual size, so that it sees a kink that is near. */
const SECANT = { own: 0.3, usual: 0.1 };

/** The Hessian of f in the entries of Du that it reads, each times its coordinate's length. It leaves the linearisation at the place. */
export function driverCurvatureAt(
  linearisation: Linearisation,
  place: Place,
  lengths: ArrayLike<number>,
  random: Random,
): Float64Array {
  const { context, fit, jet, operator } = linearisation;
  const { gradient } = context.layout;
  const n = gradient.length;
  const curvature = new Float64Array(n * n);
  linearisation.moveTo(place, place.x, false);
  const drift = operator.drift.slice();
  const signs = randomSigns(new Float64Array(n), 1, random);
  gradient.forEach((j, column) => {
    const entry = jet.gradient[column];
    const step = signs[column] * (SECANT.own * Math.abs(entry) * lengths[j] + SECANT.usual * fit.frame.size);
    jet.gradient[column] += step / lengths[j];
    linearisation.lineariseAtJet();
    jet.gradient[column] = entry;
    gradient.forEach((i, row) => {
      const half = (operator.drift[i] - drift[i]) / (2 * step * lengths[i]);
      curvature[row * n + column] += half;
      curvature[column * n + row] += half;
    });
  });
  return curvature;
}

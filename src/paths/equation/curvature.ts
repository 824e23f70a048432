import { rootMeanSquare } from '../../core/arrays.js';
import type { Place } from '../../core/model/functions.js';
import { randomSigns, type Random } from '../../core/sampling/random.js';
import type { Linearisation } from './linearisation.js';

/** The secant spans these parts of an entry of Du and of its usual size, so that it sees a kink that is near. */
const SECANT = { own: 0.3, usual: 0.1 };

/**
 * The Hessian of f in the entries of Du that it reads, each times its coordinate's length. `span` is that of the secants in those, if it is known.
 * It leaves the linearisation at the place.
 */
export function driverCurvatureAt(
  linearisation: Linearisation,
  place: Place,
  lengths: ArrayLike<number>,
  random: Random,
  span?: number,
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
    const step =
      signs[column] * (span ?? SECANT.own * Math.abs(entry) * lengths[j] + SECANT.usual * fit.frame.size);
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

/** f is linear in u if a change of this part of u's size moves no slope by more than this part of it. */
const LINEAR = { change: 0.1, rounding: 1e-3 };

export function isLinearInValueAt(linearisation: Linearisation, place: Place): boolean {
  const { operator, jet, fit, point } = linearisation;
  linearisation.moveTo(place, place.x, false);
  const [before, { growth }] = [operator.drift.slice(), operator];
  jet.value += LINEAR.change * (fit.frame.size + Math.abs(jet.value));
  linearisation.lineariseAtJet();
  const scale =
    rootMeanSquare(before) +
    rootMeanSquare(point.generator.drift) +
    Math.abs(growth) * rootMeanSquare(fit.spread);
  return (
    Math.abs(operator.growth - growth) <= LINEAR.rounding * Math.abs(growth) &&
    before.every((entry, i) => Math.abs(operator.drift[i] - entry) <= LINEAR.rounding * scale)
  );
}

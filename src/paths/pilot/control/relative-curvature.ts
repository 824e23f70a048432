import { quantile, range, spaced } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { covarianceAlong, covarianceMatrix } from '../../../core/model/functions.js';
import { largestEigenvalueOf, mapEigenvalues, multiplySquares } from '../../../numerics/square.js';
import { driverCurvatureAt } from '../../equation/curvature.js';
import type { Pilot, Visit } from '../ensemble.js';
import { tracePaths } from '../visited.js';

// The curvature C of f in Du, relative to the noise: two numbers with least·σσᵀ ≤ C ≤ most·σσᵀ, for a u that is a cost. They come
// from generalised eigenvalues at a few nodes, and are then tried on secants at many.

export type CurvatureRange = [least: number, most: number];

/** The nodes at which eigenvalues are taken. In more coordinates than this they are too dear, and secants can only show that all are equal. */
const NODES = 12;
const MOST_COORDINATES = 24;
/** A matrix counts as at least this part of its largest eigenvalue in every direction, which is above the rounding of a curvature. */
const LEAST_EIGENVALUE = 1e-4;
/** Values within this part of each other are one constant. Otherwise the largest has the other margin, for the nodes between. */
const MARGIN = { constant: 2e-3, varying: 0.05 };
/** If the largest curvature is 0 at some node, or below this part of that at another, a bound is far looser than Newton's remainder. */
const EVENNESS = 0.3;
/** Secants are tried on this many paths, whose noise is multiplied by `heat`. They span up to `reach` times a usual Du, or as little. */
const SECANTS = { paths: 24, heat: 1.5, reach: 10, short: 1e-3, rounding: 1e-10 };

/** The largest eigenvalue of one positive matrix, relative to another. */
export function largestRatioOf(matrix: Float64Array, unit: Float64Array, d: number): number {
  const whitening = mapEigenvalues(
    unit,
    d,
    (value, largest) => Math.max(value, LEAST_EIGENVALUE * largest) ** -0.5,
  );
  const [half, whitened] = range(2).map(() => new Float64Array(d * d));
  multiplySquares(half, whitening, matrix, d);
  multiplySquares(whitened, half, whitening, d);
  return largestEigenvalueOf(whitened, d);
}

function rangeAt({ walker: { linearisation }, random }: Pilot, node: Visit, sense: number): CurvatureRange {
  const { spread } = linearisation.fit;
  const { gradient, d } = linearisation.context.layout;
  const curvature = new Float64Array(d * d);
  driverCurvatureAt(linearisation, node, spread, random).forEach((entry, k) => {
    curvature[gradient[Math.floor(k / gradient.length)] * d + gradient[k % gradient.length]] = -sense * entry;
  });
  const noise = covarianceMatrix(linearisation.covariance.factor(), spread);
  return [1 / largestRatioOf(noise, curvature, d), largestRatioOf(curvature, noise, d)];
}

/** A second difference of −f along some change of Du, the same form of σσᵀ, and the rounding of the first. */
type Secant = Record<'curvature' | 'noise' | 'rounding', number>;

/** One along a random direction, at every node of some paths. */
function secantsOn({ walker, cells, random }: Pilot, paths: number, sizeOf: () => number): Secant[] {
  const { linearisation } = walker;
  const { fit, jet, driver, point, source, context } = linearisation;
  const { gradient, gradientStart } = context.layout;
  const [change, moved] = [new Float64Array(fit.spread.length), jet.entries.slice()];
  const secants: Secant[] = [];
  const driverAt = (sign: number): number => {
    moved.set(jet.entries);
    for (let k = 0; k < gradient.length; k++) moved[gradientStart + k] += sign * change[gradient[k]];
    return driver.tryAt(point, point.x, moved);
  };
  walker.heat = SECANTS.heat;
  tracePaths(walker, paths, cells, random, () => {
    const size = fit.frame.size * sizeOf();
    random.normals(change, change.length);
    for (let i = 0; i < change.length; i++) change[i] *= size / fit.spread[i];
    const [up, down] = [driverAt(1), driverAt(-1)];
    secants.push({
      curvature: 2 * source[0] - up - down,
      noise: covarianceAlong(linearisation.covariance.factor(), change, change),
      rounding: SECANTS.rounding * (Math.abs(up) + Math.abs(down)),
    });
  });
  walker.heat = 1;
  return secants;
}

/** The ratios of short secants on one path: positive for a cost, negative for a reward, and 0 for an f that is linear in Du. */
export const shortRatiosOf = (pilot: Pilot): number[] =>
  secantsOn(pilot, 1, () => SECANTS.short).map(({ curvature, noise, rounding }) =>
    Math.abs(curvature) > rounding ? curvature / noise : 0,
  );

/** The range on a fit's paths, whose least is 0 unless that is a constant. Null if the control acts where no noise does. */
export function curvatureRangeOf(pilot: Pilot, shortRatios: number[]): CurvatureRange | null {
  const { model, optima } = pilot.walker.linearisation.context;
  const sense = Math.sign(quantile(shortRatios, 0.5));
  const ranges =
    model.d > MOST_COORDINATES
      ? shortRatios.map((ratio) => [sense * ratio, sense * ratio])
      : spaced(pilot.paths, NODES).map(({ node }) => attempt(() => rangeAt(pilot, node, sense), [NaN, NaN]));
  const [lows, highs] = [0, 1].map((end) => ranges.map((own) => own[end]));
  const isConstant = (values: number[]): boolean =>
    Math.min(...values) > (1 - MARGIN.constant / 2) * Math.max(...values);
  if (model.d > MOST_COORDINATES && !isConstant(highs)) return null;
  const most = Math.max(...highs) * (1 + MARGIN[isConstant(highs) ? 'constant' : 'varying']);
  if (![...highs, 1 / (optima?.temperature ?? 0)].every((own) => own > EVENNESS * most)) return null;
  const least = isConstant(lows) ? Math.min(...lows) * (1 - MARGIN.constant) : 0;
  const secants = secantsOn(pilot, SECANTS.paths, () => SECANTS.reach ** (2 * pilot.random.uniform() - 1));
  const liesBetween = (lower: number): boolean =>
    secants.every(
      ({ curvature, noise, rounding }) =>
        sense * curvature + rounding >= lower * noise && sense * curvature - rounding <= most * noise,
    );
  if (least > EVENNESS * most && liesBetween(least)) return [least, most];
  return liesBetween(0) ? [0, most] : null;
}

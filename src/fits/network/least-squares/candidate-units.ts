import { dot, drawnBySize, listOf, meanAndSpread, rootMeanSquare } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import type { Random } from '../../../core/sampling/random.js';
import type { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import type { Linearisation } from '../../../paths/equation/linearisation.js';
import { directionOf, FEATURE, featuresOf, linearCount, RADIAL, RIDGE } from '../form.js';
import { networkOf } from './jacobian.js';

/** Candidates of each kind: radial, along one linear feature (for each, up to `mostAxial` in all), and ridges. */
const POOL = { radial: 24, axial: 6, mostAxial: 100, ridge: 44 };
/** A unit's input varies over the anchors by a spread between these, and by up to `time` of that through time. */
const STEEPNESS = { least: 0.25, most: 1.75, time: 0.8 };

/** A unit that may be added. */
export interface Candidate {
  axis: number;
  /** On the features. */
  weights: Float64Array;
}

/** A node at which a unit may have its kink, with the size of its weighted residual. */
export interface Anchor {
  point: EvaluationPoint;
  features: Float64Array;
  size: number;
}

/** The gradient of the residual along the linear features. */
function residualGradient(linearisation: Linearisation, point: EvaluationPoint): number[] {
  const { frame, smooth } = networkOf(linearisation).fit;
  // At T it is the mismatch with g that has the kinks.
  const atEnd = point.t === linearisation.context.model.T && !smooth;
  const residual = (x: Float64Array): number =>
    attempt(() => (atEnd ? linearisation.mismatchAt(x) : linearisation.residualAt(point, x)).value, NaN);
  const here = residual(point.x);
  return listOf(
    linearCount(frame),
    (k) =>
      residual(point.x.map((entry, i) => entry + 0.01 * frame.scale[i] * directionOf(frame, k, i))) - here,
  );
}

/**
 * Units of each kind, each with its kink at an anchor that is drawn in proportion to its residual. Of the ridges, a
 * quarter point anywhere, and the rest follow the residual's gradient.
 */
export function drawCandidates(linearisation: Linearisation, anchors: Anchor[], random: Random): Candidate[] {
  const { fit } = networkOf(linearisation);
  const { one, radius, linear } = FEATURE;
  const lines = linearCount(fit.frame);
  const sizes = anchors.map(({ size }) => size);
  const kinds = [
    ...listOf(lines > 0 ? POOL.ridge : 0, () => RIDGE),
    ...listOf(fit.frame.radial || lines === 0 ? POOL.radial : 0, () => RADIAL),
    ...listOf(
      lines > 1 ? Math.min(POOL.axial * lines, POOL.mostAxial) : 0,
      (k) => (k + fit.axes.length) % lines,
    ),
  ];
  return kinds.flatMap((axis, n) => {
    const anchor = anchors[drawnBySize(sizes, random.uniform()).index];
    const direction = new Float64Array(linear + lines);
    random.normals(direction, direction.length);
    const guided = axis === RIDGE && n % 4 > 0;
    if (guided) direction.set(residualGradient(linearisation, anchor.point), linear);

    const weights = new Float64Array(direction.length);
    const read = featuresOf(fit, axis);
    const addFeatures = (from: number, to: number, size: number): void => {
      const part = direction.map((entry, j) => (j >= from && j < to && read.includes(j) ? entry : 0));
      const [, spread] = meanAndSpread(anchors.map(({ features }) => dot(features, part)));
      if (spread > 1e-6 * rootMeanSquare(part))
        part.forEach((entry, j) => (weights[j] += (size * entry) / spread));
    };
    const steepness = STEEPNESS.least * (STEEPNESS.most / STEEPNESS.least) ** random.uniform();
    addFeatures(one + 1, radius, steepness * STEEPNESS.time * random.uniform());
    if (!guided) addFeatures(radius, linear, steepness);
    addFeatures(linear, Infinity, steepness);
    weights[one] = -dot(weights, anchor.features);
    return weights.every(Number.isFinite) ? [{ axis, weights }] : [];
  });
}

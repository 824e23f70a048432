import { quantile, sum } from '../../core/arrays.js';
import { attempt, finiteOnly, guardedDriver } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import type { Linearisation } from '../equation/linearisation.js';
import type { Visit } from './ensemble.js';

// Newton's remainder R(v) = f(ũ + v) − f(ũ) − f′(ũ)·v, tried on a random jet v at each of some nodes.

/** The remainder is tried on this multiple of the defect correction, which reaches a kink from most nodes. */
const OVERSHOOT = 10;
/** A kink leaves a remainder in proportion to the correction. More than this many is a pole of f, which samples show. */
const MOST_REMAINDER = 15;
/** Curvature is read on this part of the size of u, since the usual correction is 0 where a fit errs only on rare paths. */
const CURVATURE_STEP = 0.1;
/** A jet's direction is random, so few nodes show all that f can make of it. */
const QUANTILE = 0.9;

/** The outlier is half the remainder, over the horizon, that this `correction` would leave if it began at a kink. */
export function remainderSizesOf(
  linearisation: Linearisation,
  nodes: Visit[],
  correction: number,
  random: Random,
): { remainderOutlier: number; curvature: number } {
  const { source, approximation, context, slots } = linearisation;
  const { fit } = approximation;
  const [jet, operator, generator] = [
    linearisation.jet,
    linearisation.operator,
    linearisation.point.generator,
  ].map(({ entries }) => entries);
  const driver = guardedDriver(context.model, context.layout, context.meter);
  const { width, gradientStart, hessianStart } = context.layout;
  const step = CURVATURE_STEP * fit.frame.size;
  const slopeSize = step / Math.sqrt(hessianStart - gradientStart);
  /** The size of each entry of v, in two trials. */
  const trials = [
    (): number => (OVERSHOOT * correction) / Math.sqrt(width),
    (k: number): number => (k >= gradientStart && k < hessianStart ? slopeSize : 0),
  ];
  const remaindersAt = (node: Visit): number[] => {
    linearisation.moveTo(node, node.x);
    const lengths = context.layout.lengths(
      fit.spread.map((entry, i) => entry * (fit.proportional ? node.x[i] : 1)),
    );
    const normals = jet.slice();
    random.normals(normals, normals.length);
    return trials.map((sizeOf) => {
      const v = normals.map((normal, k) => (normal * sizeOf(k)) / lengths[k]);
      const tangent = sum(v.map((entry, k) => entry * (operator[slots[k]] - generator[slots[k]])));
      const corrected = v.map((entry, k) => entry + jet[k]);
      return Math.abs(node.weight) * Math.abs(driver(node.t, node.x, corrected) - source[0] - tangent);
    });
  };
  const remainders = nodes.map((node) => attempt(() => remaindersAt(node), [NaN, NaN]));
  const [overshot, curved] = trials.map((_, k) =>
    quantile([0, ...finiteOnly(remainders.map((own) => own[k]))], QUANTILE),
  );
  return {
    remainderOutlier: Math.min(overshot / (2 * OVERSHOOT), MOST_REMAINDER * correction),
    curvature: curved / step ** 2,
  };
}

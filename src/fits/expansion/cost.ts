import { sum } from '../../core/arrays.js';
import type { Shape } from '../../paths/approximation/shape.js';
import { callCost, factorsNoise, KERNEL, nodeWorkWith, wideWidth } from '../../paths/equation/cost.js';
import type { Basis, ExpansionFit } from './form.js';

/** The slices that are blended at a time cost this many times one. */
const BLENDED_COST = 3;

/** The work for the jet of an expansion at one time. */
function sliceCost({ origin: { length: d }, ridges, turning }: Basis): number {
  return (
    (10 + 2 * turning) * d + 1.5 * KERNEL * d * d + sum(ridges.map(({ weights }) => 14 + 3 * weights.length))
  );
}

export const expansionNodeWork = (shape: Shape, { basis }: ExpansionFit): number =>
  nodeWorkWith(shape, {
    width: wideWidth(shape, factorsNoise(shape)),
    work: BLENDED_COST * sliceCost(basis),
    calls: 0,
  });

/** The work for one slice: its points, each with the tangent of f, Hₓ and six jets, and its regressions. */
export function marchStepWork(shape: Shape, fit: ExpansionFit, points: number): number {
  const { d } = shape.layout;
  const ridges =
    sum(fit.basis.ridges.map(({ weights }) => 25 + 5 * weights.length)) + 12 * fit.basis.turning * d;
  const point =
    (shape.landings ? 2 : 1) * expansionNodeWork(shape, fit) +
    2 * sliceCost(fit.basis) +
    d * (callCost(shape) / 2 + 60) +
    ridges;
  return points * (point + 8 * KERNEL * d * d) + 3 * KERNEL * d ** 3;
}

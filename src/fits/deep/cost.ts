import { weightCountOf } from '../../numerics/neural/perceptron.js';
import { isDense } from '../../paths/approximation/approximation.js';
import type { Shape } from '../../paths/approximation/shape.js';
import { callCost, nodeWorkWith, wideWidth } from '../../paths/equation/cost.js';
import { architectureOf, type DeepFit } from './form.js';

// The work that a deep network takes, on paths and in training.

/** That of one multiplication and addition in single precision: in a batch, and in a row by itself. */
const SINGLE = { batch: 0.06, row: 0.1 };

const weightsIn = (fit: DeepFit): number => (fit.weights.width > 0 ? weightCountOf(architectureOf(fit)) : 0);

/** Of all but the perceptron, at one point. */
const placeWork = ({ spread: { length: d }, quadratics }: DeepFit): number =>
  100 + 10 * d + (quadratics?.routes ?? 0) * (100 + 12 * d + d * d);

export function deepNodeWork(shape: Shape, fit: DeepFit): number {
  const { layout, noiseColumns, landings = 0 } = shape;
  const readsHessian = layout.rows.length > 0;
  const directions = (!readsHessian && noiseColumns) || layout.d;
  const value = placeWork(fit) + SINGLE.row * weightsIn(fit);
  const width = wideWidth(shape, readsHessian && isDense(layout, noiseColumns));
  const derivatives =
    (SINGLE.row + directions * SINGLE.batch) * weightsIn(fit) + 0.3 * directions * placeWork(fit);
  return nodeWorkWith(shape, { width, work: value, calls: 0 }) + derivatives * (landings > 0 ? 1.2 : 1);
}

/** Of a node in training: on its path, and on the way back. Conditions make ũ be evaluated a few more times. */
export function trainingNodeWork(shape: Shape, fit: DeepFit, hasConditions: boolean): number {
  const { layout, noiseColumns } = shape;
  const back =
    4 * placeWork(fit) +
    6 * SINGLE.batch * weightsIn(fit) +
    layout.d * (4 * callCost(shape) + 3 * layout.d * noiseColumns);
  return (hasConditions ? 1.8 : 1) * deepNodeWork(shape, fit) + back + 1000;
}

/** Of one step of the optimiser on this many rows. */
export const descentWork = (fit: DeepFit, rows: number): number =>
  weightsIn(fit) * (SINGLE.batch * (6 * rows + 10 * fit.weights.width) + 20) + rows * 12 * fit.spread.length;

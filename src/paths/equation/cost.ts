import { sum } from '../../core/arrays.js';
import { shapeCountOf } from '../../core/model/space/enclosure.js';
import { movingWallsCost, terminalCost } from '../../core/work.js';
import { isDense, type Fit } from '../approximation/approximation.js';
import type { Context } from '../approximation/context.js';
import type { Shape } from '../approximation/shape.js';
import { jumpDrawsOf } from './jump-term.js';

// Work in rough nanoseconds, and memory, from sizes alone. The constants are fitted to profiles of one machine.

/** The work for one multiplication and addition in the dense kernels. */
export const KERNEL = 0.13;

/** The work of drawing a jump. */
const LANDING = 300;
export const shapeOf = ({ layout, model, intensities = [], horizon }: Context): Shape => ({
  layout,
  noiseColumns: model.sigma.columns,
  shapes: shapeCountOf(model),
  moving: model.moving !== null,
  landings: sum(jumpDrawsOf(intensities, horizon)),
});

/** The width of a wide jet. */
export const wideWidth = ({ layout: { d } }: Shape, dense: boolean): number =>
  1 + d + (dense ? (d * (d + 1)) / 2 : d);

/** The work for one call of f. */
export const callCost = ({ layout }: Shape): number => 15 + layout.d + layout.rows.length;

/** Whether the noise of each step must be factored, since f changes a dense covariance. */
export const factorsNoise = ({ layout, noiseColumns }: Shape): boolean =>
  layout.rows.length > 0 && isDense(layout, noiseColumns);

/** The work at a node, for a fit whose jet has this `width`, and takes this `work` and these `calls` of g. */
export function nodeWorkWith(
  shape: Shape,
  { width, work, calls }: Record<'width' | 'work' | 'calls', number>,
): number {
  const { layout, noiseColumns, shapes = 0, landings = 0 } = shape;
  const { d } = layout;
  return (
    600 +
    30 * width +
    0.8 * calls * terminalCost(d) +
    (1 + layout.width) * callCost(shape) +
    shapes * (calls + layout.width + 4 * d) * terminalCost(d) +
    (factorsNoise(shape) ? d ** 3 / 2 : d * noiseColumns) +
    work +
    layout.others.length * work +
    landings * (LANDING + 20 * d + work) +
    movingWallsWork(shape)
  );
}

export const movingWallsWork = ({ moving, layout }: Shape): number =>
  moving ? movingWallsCost(layout.d) : 0;

export const nodeWorkOf = (context: Context, fit: Fit): number =>
  context.formOf(fit).nodeWork(shapeOf(context), fit);

/** A contact with a wall takes this part of the work at a node. */
export const CONTACT_PART = 0.5;

/** The nodes that its meter has counted so far. Each calls f once, and once more for each entry that f reads. */
export const nodesCountedIn = ({ layout, meter }: Context): number =>
  meter.f / (1 + layout.width) + CONTACT_PART * meter.contacts;

export const workCountedIn = (context: Context, fit: Fit): number =>
  nodesCountedIn(context) * nodeWorkOf(context, fit);

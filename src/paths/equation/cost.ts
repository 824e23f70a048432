import { sum } from '../../core/arrays.js';
import { shapeCountOf } from '../../core/model/space/enclosure.js';
import type { Layout } from '../../core/model/layout.js';
import { movingWallsCost, SECOND, terminalCost } from '../../core/work.js';
import { isDense } from '../approximation/approximation.js';
import type { Context } from '../approximation/context.js';
import type { Basis, ExpansionFit } from '../../fits/expansion/form.js';
import type { GridFit } from '../../fits/grid/form.js';
import { formsWholeHessian, TIME_TERMS, type Frame, type NetworkFit } from '../../fits/network/form.js';
import { jumpDrawsOf } from './jump-term.js';

// Work in rough nanoseconds, and memory, from sizes alone. The constants are fitted to profiles of one machine.

/** The sizes of a problem on which the costs depend. */
export interface Shape {
  layout: Layout;
  /** Columns of σ, or 0 if it is diagonal. */
  noiseColumns: number;
  /** Walls that are given by a distance. */
  shapes?: number;
  moving?: boolean;
  /** The landings of jumps at which ũ is evaluated for each node. */
  landings?: number;
}

/** The work for one multiplication and addition in the dense kernels. */
export const KERNEL = 0.13;

/** The work at a node of a path on a grid, for each axis, beyond the calls of f. */
const GRID_NODE = 400;
/** That for each coordinate, if its axes are slanted. */
const SLANTED_COORDINATE = 25;
/** That of drawing a jump. */
const LANDING = 300;
/** The slices that are blended at a time cost this many times one. */
const BLENDED_COST = 3;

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

/** The work for the jet of an expansion at one time. */
export function sliceCost({ origin: { length: d }, ridges, turning }: Basis): number {
  return (
    (10 + 2 * turning) * d + 1.5 * KERNEL * d * d + sum(ridges.map(({ weights }) => 14 + 3 * weights.length))
  );
}

/** The work for the jet of a network, and the calls of g that go with it. */
function networkCost(
  { layout, noiseColumns }: Shape,
  { smooth, axes, frame }: NetworkOutline,
  width: number,
): Record<'work' | 'calls', number> {
  const { d, crossCount } = layout;
  const features =
    noiseColumns > 0 && width === 1 + 2 * d && axes.length > 0 ? 1 + frame.directions!.length : 0;
  const read = frame.directions?.length === 0 ? 0 : 3 * d + width;
  return {
    work: (TIME_TERMS + axes.length) * (4 + 1.5 * KERNEL * (15 + read)) + features * 1.5 * KERNEL * d * d,
    calls: smooth ? 1 + 2 * (d + crossCount + noiseColumns) : 0,
  };
}

type NetworkOutline = Pick<NetworkFit, 'smooth' | 'axes'> & { frame: Pick<Frame, 'directions'> };

export const blankNetwork = (smooth: boolean): NetworkOutline => ({
  smooth,
  axes: [],
  frame: { directions: [] },
});

/** The work at one node of a path: ũ, the tangent of f, and the step. */
export const evaluationCost = (shape: Shape, fit: ExpansionFit | GridFit | NetworkOutline): number =>
  nodeCost(shape, fit) + (shape.moving ? movingWallsCost(shape.layout.d) : 0);

function nodeCost(shape: Shape, fit: ExpansionFit | GridFit | NetworkOutline): number {
  const { layout, noiseColumns, shapes = 0, landings = 0 } = shape;
  const { d, rows } = layout;
  if ('knots' in fit)
    return (
      (GRID_NODE * fit.knots.length + (fit.directions ? SLANTED_COORDINATE * d : 0)) *
        (1 + (landings + layout.others.length) / 2) +
      (1 + layout.width) * callCost(shape)
    );
  const factorsNoise = rows.length > 0 && isDense(layout, noiseColumns);
  const width = wideWidth(
    shape,
    'basis' in fit ? factorsNoise : formsWholeHessian(layout, noiseColumns, fit.frame),
  );
  const { work, calls } =
    'basis' in fit ? { work: BLENDED_COST * sliceCost(fit.basis), calls: 0 } : networkCost(shape, fit, width);
  return (
    600 +
    30 * width +
    0.8 * calls * terminalCost(d) +
    (1 + layout.width) * callCost(shape) +
    shapes * (calls + layout.width + 4 * d) * terminalCost(d) +
    (factorsNoise ? d ** 3 / 2 : d * noiseColumns) +
    work +
    layout.others.length * work +
    landings * (LANDING + 20 * d + work)
  );
}

/** About what the first usable fit takes. */
export const firstFitWork = (shape: Shape, smooth: boolean): number =>
  0.1 * SECOND + 8000 * evaluationCost(shape, blankNetwork(smooth));

/** The work of the nodes at which f was called so often. Each calls it once, and once more for each entry that f reads. */
export const workOfCalls = (
  context: Context,
  fit: Parameters<typeof evaluationCost>[1],
  calls: number,
): number => (calls / (1 + context.layout.width)) * evaluationCost(shapeOf(context), fit);

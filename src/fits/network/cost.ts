import { SECOND } from '../../core/work.js';
import { isDense } from '../../paths/approximation/approximation.js';
import type { Shape } from '../../paths/approximation/shape.js';
import { KERNEL, nodeWorkWith, wideWidth } from '../../paths/equation/cost.js';
import type { Demands } from '../trainer.js';
import { formsWholeHessian, MOST_COORDINATES, TIME_TERMS, type Frame, type NetworkFit } from './form.js';

// The work and the memory that a network takes, on paths and in training.

type Outline = Pick<NetworkFit, 'smooth' | 'axes'> & { frame: Pick<Frame, 'directions'> };

/** A smooth network also calls g, on a stencil. */
export function networkNodeWork(shape: Shape, { smooth, axes, frame }: Outline): number {
  const { layout, noiseColumns } = shape;
  const { d, crossCount } = layout;
  const width = wideWidth(shape, formsWholeHessian(layout, noiseColumns, frame));
  const features =
    noiseColumns > 0 && width === 1 + 2 * d && axes.length > 0 ? 1 + frame.directions!.length : 0;
  const read = frame.directions?.length === 0 ? 0 : 3 * d + width;
  return nodeWorkWith(shape, {
    width,
    work: (TIME_TERMS + axes.length) * (4 + 1.5 * KERNEL * (15 + read)) + features * 1.5 * KERNEL * d * d,
    calls: smooth ? 1 + 2 * (d + crossCount + noiseColumns) : 0,
  });
}

export const blankNodeWork = (shape: Shape, smooth: boolean): number =>
  networkNodeWork(shape, { smooth, axes: [], frame: { directions: [] } });

/** Rows for each parameter, and beyond those. With fewer, a step fits its own rows and not the equation. */
const ROWS = { perParameter: 2.5, extra: 100 };

export const rowsFor = (parameters: number): number => Math.ceil(ROWS.perParameter * parameters + ROWS.extra);

/** Beyond this, a step takes seconds and gains little. */
const MOST_PARAMETERS = 1200;

/** With room for fewer, the network is of no use. */
const LEAST_PARAMETERS = 100;
/** A first usable fit takes about this work, and that of these nodes. */
const FIRST_FIT = { work: 0.1 * SECOND, nodes: 8000 };

export const firstFitWork = ({ shape, smooth, megabytes }: Demands): number =>
  mostParameters(shape, megabytes) < LEAST_PARAMETERS
    ? Infinity
    : FIRST_FIT.work + FIRST_FIT.nodes * blankNodeWork(shape, smooth);

/** The work for one row of the Jacobian and its part of JᵀJ. */
export const rowCost = ({ parameters: { length } }: NetworkFit): number =>
  1500 + 14 * length + (KERNEL * length ** 2) / 2;

/** The work of a step beyond its evaluations: its rows, and a factor and trials for each try. */
export function stepWork(fit: NetworkFit, tries: number, landings = 0): number {
  const { length } = fit.parameters;
  const rows = rowsFor(length);
  return (
    rows * (rowCost(fit) + landings * (500 + 8 * length)) +
    tries * (rows * (1 + landings) * (800 + 3 * length) + (KERNEL * length ** 3) / 4)
  );
}

/** The same for a search for new units. */
export const growthWork = ({ axes }: NetworkFit): number => 1e3 * (150 + axes.length) ** 2;

/** The most parameters for which a step's workspace fits in the memory given. */
export function mostParameters(shape: Shape, megabytes: number): number {
  const bytes = (count: number): number =>
    8 *
    (rowsFor(count) *
      (count +
        2 *
          wideWidth(
            shape,
            isDense(shape.layout, shape.noiseColumns) &&
              (shape.layout.rows.length > 0 || shape.layout.d <= MOST_COORDINATES),
          ) +
        shape.layout.d) +
      2 * count ** 2);
  let count = MOST_PARAMETERS;
  while (count > 0 && bytes(count) > megabytes * 2 ** 20) count -= 20;
  return count;
}

import type { Layout } from '../../core/model/layout.js';
import { SECOND, terminalCost } from '../../core/work.js';
import { isDense } from '../approximation/approximation.js';
import type { Subject } from '../approximation/subject.js';
import { TIME_TERMS, type NetworkFit } from '../network/form.js';

// Work in rough nanoseconds, and memory, from sizes alone. The constants are fitted to profiles of one machine.

/** Rows for each parameter, and beyond those. With fewer, a step fits its own rows and not the equation. */
const ROWS = { perParameter: 2.5, extra: 100 };

export const rowsFor = (parameters: number): number => Math.ceil(ROWS.perParameter * parameters + ROWS.extra);

/** The sizes of a problem on which the costs depend. */
export interface Shape {
  layout: Layout;
  /** Columns of σ, or 0 if it is diagonal. */
  noiseColumns: number;
  /** Walls that are given by a distance. */
  shapes?: number;
}

/** Beyond this, a step takes seconds and gains little. */
const MOST_PARAMETERS = 1200;

/** With room for fewer, the network is of no use. */
export const LEAST_PARAMETERS = 100;

/** The work for one multiplication and addition in the dense kernels. */
const KERNEL = 0.13;

export const shapeOf = ({ layout, model }: Subject): Shape => ({
  layout,
  noiseColumns: model.sigma.columns,
  shapes: model.domain?.shapes.length,
});

/** The width of a wide jet. */
function widthOf({ layout, noiseColumns }: Shape): number {
  const { d } = layout;
  return 1 + d + (isDense(layout, noiseColumns) ? (d * (d + 1)) / 2 : d);
}

/** The work at one node of a path: ũ, the tangent of f, and the step. */
export function evaluationCost(shape: Shape, { smooth, axes }: Pick<NetworkFit, 'smooth' | 'axes'>): number {
  const { layout, noiseColumns, shapes = 0 } = shape;
  const { d, crossCount, rows } = layout;
  const width = widthOf(shape);
  const terminalCalls = smooth ? 1 + 2 * (d + crossCount + noiseColumns) : 0;
  const factoring = rows.length > 0 && isDense(layout, noiseColumns) ? d ** 3 / 2 : d * noiseColumns;
  const network = (TIME_TERMS + axes.length) * (4 + 1.5 * KERNEL * (15 + 3 * d + width));
  return (
    600 +
    30 * width +
    0.8 * terminalCalls * terminalCost(d) +
    (1 + layout.width) * (15 + d) +
    shapes * (terminalCalls + layout.width + 4 * d) * terminalCost(d) +
    factoring +
    network
  );
}

/** The work for one row of the Jacobian and its part of JᵀJ. */
export const rowCost = ({ parameters: { length } }: NetworkFit): number =>
  1500 + 14 * length + (KERNEL * length ** 2) / 2;

/** The work of a step beyond its evaluations: its rows, and a factor and trials for each try. */
export function stepWork(fit: NetworkFit, tries: number): number {
  const { length } = fit.parameters;
  const rows = rowsFor(length);
  return rows * rowCost(fit) + tries * (rows * (800 + 3 * length) + (KERNEL * length ** 3) / 4);
}

/** The same for a search for new units. */
export const growthWork = ({ axes }: NetworkFit): number => 1e3 * (150 + axes.length) ** 2;

/** About what the first usable fit takes. */
export const firstFitWork = (shape: Shape, smooth: boolean): number =>
  0.1 * SECOND + 8000 * evaluationCost(shape, { smooth, axes: [] });

/** The most parameters for which a step's workspace fits in the memory given. */
export function mostParameters(shape: Shape, megabytes: number): number {
  const bytes = (count: number): number =>
    8 * (rowsFor(count) * (count + 2 * widthOf(shape) + shape.layout.d) + 2 * count ** 2);
  let count = MOST_PARAMETERS;
  while (count > 0 && bytes(count) > megabytes * 2 ** 20) count -= 20;
  return count;
}

import type { Layout } from '../../core/model/layout.js';
import type { Approximation } from '../approximation/approximation.js';
import type { Covariance } from '../approximation/covariance.js';
import type { Context } from '../approximation/context.js';
import { Expansion } from '../../fits/expansion/expansion.js';
import type { ExpansionFit, Slice } from '../../fits/expansion/form.js';
import { gridsOf, type GridFit } from '../../fits/grid/form.js';
import { Grid } from '../../fits/grid/grid.js';
import { SlantedGrid } from '../../fits/grid/slanted-grid.js';
import { isWarpOnly, type NetworkFit } from '../../fits/network/form.js';
import { Network } from '../../fits/network/network.js';

/** The stored form of an approximation. */
export type Fit = NetworkFit | ExpansionFit | GridFit;

export const isExpansion = (fit: Fit): fit is ExpansionFit => 'basis' in fit;
export const isGrid = (fit: Fit): fit is GridFit => 'knots' in fit;

/** A fit as a function, with the derivatives of `layout` among those that it gives. */
export const approximationFrom = (
  context: Context,
  fit: Fit,
  layout: Layout,
  covariance: Covariance,
): Approximation => {
  if (isGrid(fit)) return new (fit.directions ? SlantedGrid : Grid)(context, fit, layout);
  return isExpansion(fit)
    ? new Expansion(context, fit, layout, covariance)
    : new Network(context, fit, layout, covariance);
};

export const isBareWarp = (fit: Fit): boolean => 'warped' in fit && isWarpOnly(fit);

const ownSlices = new WeakMap<Slice[], Slice[][]>();

/** The fit of one equation of a system. A network is only a first guess there, and serves them all. */
export function fitOfEquation(fit: Fit, k: number): Fit {
  if (isGrid(fit)) return gridsOf(fit)[k];
  if (!isExpansion(fit) || !fit.slices[0]?.others?.[k]) return fit;
  // Slices are unpacked once for each list.
  const known = ownSlices.get(fit.slices) ?? [];
  ownSlices.set(fit.slices, known);
  return { ...fit, slices: (known[k] ??= fit.slices.map(({ t, others }) => ({ t, ...others![k]! }))) };
}

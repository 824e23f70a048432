import type { Layout } from '../../core/model/layout.js';
import type { Approximation } from '../approximation/approximation.js';
import type { Covariance } from '../approximation/covariance.js';
import type { Subject } from '../approximation/subject.js';
import { Expansion } from '../expansion/expansion.js';
import type { ExpansionFit, Slice } from '../expansion/form.js';
import { latticesOf, type LatticeFit } from '../lattice/form.js';
import { Lattice } from '../lattice/lattice.js';
import { SlantedLattice } from '../lattice/slanted-lattice.js';
import { isWarpOnly, type NetworkFit } from '../network/form.js';
import { Network } from '../network/network.js';

/** The stored form of an approximation. */
export type Fit = NetworkFit | ExpansionFit | LatticeFit;

export const isExpansion = (fit: Fit): fit is ExpansionFit => 'basis' in fit;
export const isLattice = (fit: Fit): fit is LatticeFit => 'knots' in fit;

/** A fit as a function, with the derivatives of `layout` among those that it gives. */
export const approximationFrom = (
  subject: Subject,
  fit: Fit,
  layout: Layout,
  covariance: Covariance,
): Approximation => {
  if (isLattice(fit)) return new (fit.directions ? SlantedLattice : Lattice)(subject, fit, layout);
  return isExpansion(fit)
    ? new Expansion(subject, fit, layout, covariance)
    : new Network(subject, fit, layout, covariance);
};

export const isBareWarp = (fit: Fit): boolean => 'warped' in fit && isWarpOnly(fit);

const ownSlices = new WeakMap<Slice[], Slice[][]>();

/** The fit of one equation of a system. A network is only a first guess there, and serves them all. */
export function fitOfEquation(fit: Fit, k: number): Fit {
  if (isLattice(fit)) return latticesOf(fit)[k];
  if (!isExpansion(fit) || !fit.slices[0]?.others?.[k]) return fit;
  // Slices are unpacked once for each list.
  const known = ownSlices.get(fit.slices) ?? [];
  ownSlices.set(fit.slices, known);
  return { ...fit, slices: (known[k] ??= fit.slices.map(({ t, others }) => ({ t, ...others![k]! }))) };
}

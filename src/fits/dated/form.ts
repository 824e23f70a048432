import { weightCountOf, type Architecture } from '../../numerics/neural/perceptron.js';
import { paddedSingles } from '../../numerics/workspace.js';
import type { Fit } from '../../paths/approximation/approximation.js';

// The worth of going on from each date of exercise, as plain data. On date n, for equation k,
//
//     Cₙₖ(x) = levelₙₖ + wₙₖ · h(features of x).
//
// h is the last hidden layer of a perceptron. The equations share it, and so does each block of neighbouring dates. The features are
// the coordinates, the payoff, and the least and the largest of the coordinates that diffuse.

/** The hidden layers of one block of dates. Its inputs are the features less `centre`, over `scale`. */
export interface Body {
  centre: number[];
  scale: number[];
  packed: string;
}

export interface Readout {
  /** w, with a row for each unit and a padded column for each equation, and then a row of the levels. */
  packed: string;
  /** The root mean square of what its regression has left. */
  residual: number;
}

export interface DatedFit extends Fit {
  width: number;
  equations: number;
  /** Null until they are first fitted. */
  bodies: (Body | null)[];
  readouts: (Readout | null)[];
}

/** The features beyond the coordinates. */
export const EXTRA_FEATURES = 3;

export const architectureOf = ({
  spread,
  width,
  equations,
}: Pick<DatedFit, 'spread' | 'width' | 'equations'>): Architecture => ({
  inputs: paddedSingles(spread.length + EXTRA_FEATURES + 1),
  width,
  outputs: paddedSingles(equations),
});

/** The block of a date. The last date of each is fitted first. */
export const blockOf = ({ bodies, readouts }: DatedFit, date: number): number =>
  Math.floor((date * bodies.length) / readouts.length);

/** The work of one weight in a batch, and of one call of a payoff. */
export const WORK = { weight: 0.07, payoff: 45 };

export const dateWorkOf = (fit: Pick<DatedFit, 'spread' | 'width' | 'equations'>): number =>
  WORK.weight * weightCountOf(architectureOf(fit)) +
  (fit.equations + 1) * (WORK.payoff + 2 * fit.spread.length) +
  15 * fit.spread.length;

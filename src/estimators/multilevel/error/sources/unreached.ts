import { sum } from '../../../../core/arrays.js';
import { missedMass } from '../../inspection/far/tail-mass.js';
import { boundOf, type ErrorSource } from './source.js';
import { gainFrom, withUnfound, type Optima } from '../../../../paths/approximation/optima.js';

// Parts of the value that lie where the samples have not been. The inspection found their size.

/** Levels have begun to carry far data once their sizes add up to this part of it. */
const SEEN_PART = 0.1;

/** What f may carry from far off, until the levels show that it has begun to. */
export const farDataError: ErrorSource = ({ design, sizes }) => {
  const { unseen } = design.control ?? design.inspection.scales;
  // A control variate brings the data into the first Picard iteration.
  const carried = sum(sizes.slice(design.control ? 1 : 2));
  return boundOf({
    fixed: carried < SEEN_PART * unseen ? unseen : 0,
  });
};

/** The part of the data's mean that lies further out than the samples have been. */
export const tailError: ErrorSource = ({ design, scheme, terms }) => {
  if (scheme.controlVariate === 'approximation') return boundOf({});
  const count = design.batch * (terms[design.dataLevel]?.[0].count ?? 0);
  return boundOf({ fixed: missedMass(design.inspection.scales.tailMass, count) });
};

/** Paths that nothing steers meet a route whose effort is below this many temperatures. */
const PLAIN_REACH = 5;

/** A scheme with no fit follows the nearest optimum, and what its noise reaches. */
function beyondPlainPaths({ routes, temperature }: Optima): number {
  const nearest = routes.find(({ isNearest }) => isNearest)!;
  const missed = routes.filter((route) => route !== nearest && route.effort > PLAIN_REACH * temperature);
  return gainFrom(
    withUnfound(missed).map(({ cost }) => cost - nearest.cost),
    temperature,
  );
}

/** What the other local optima of a control problem may gain. That can only lower a cost, or raise a reward. */
export const otherOptimaError: ErrorSource = ({ design, learned, target }) => {
  const { optima } = design.inspection;
  if (!optima) return boundOf({});
  const fixed = learned ? (learned.missedOptima ?? 0) : beyondPlainPaths(optima);
  const isValue = target === 'value' && design.neighbours === 0;
  return boundOf({ fixed, side: !isValue ? 'either' : optima.sense > 0 ? 'below' : 'above' });
};

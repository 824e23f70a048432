import { sum } from '../../../../core/arrays.js';
import { missedMass } from '../../inspection/far/tail-mass.js';
import { boundOf, type ErrorSource } from './source.js';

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

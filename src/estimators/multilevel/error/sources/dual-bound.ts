import { brief } from '../../../../core/errors.js';
import { isSystem } from '../../plan.js';
import { boundOf, type ErrorSource } from './source.js';
import { errorOf } from './terms.js';

/** The interval reaches this many standard errors above the dual bound, besides the noise of the terms. */
const DUAL_ERRORS = 1.5;

/** The truth lies between the value of the fitted stopping rule and the dual bound, so the estimate is their middle. */
export const dualGapError: ErrorSource = ({ dualGap, design }) => {
  if (!dualGap) return boundOf({});
  const halfGap = (dualGap.mean + DUAL_ERRORS * errorOf(dualGap)) / 2;
  // In a system a coupling of either sign may carry it, so it can lie on either side.
  const isOneSided = !isSystem(design.inspection);
  return boundOf({
    fixed: isOneSided ? halfGap : 2 * halfGap,
    offset: isOneSided && halfGap < Infinity ? halfGap : 0,
    advice: `The value of the fitted stopping rule and the dual bound lie ${brief(dualGap.mean)} apart. More time buys a better fit, which closes that.`,
  });
};

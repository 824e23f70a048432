import { ruleAllowance } from '../../../../error/budget.js';
import { isSystem } from '../../plan.js';
import { boundOf, type ErrorSource } from './source.js';
import { errorOf } from './terms.js';

/** The interval reaches this many standard errors above the dual bound, besides the noise of the terms. */
const DUAL_ERRORS = 1.5;

/** The truth lies between the value of the fitted stopping rule and the dual bound. */
export const dualGapError: ErrorSource = ({ dualGap, design }) =>
  boundOf(
    dualGap
      ? {
          fixed: dualGap.mean + DUAL_ERRORS * errorOf(dualGap),
          // A coupling, or a gain that falls with the value where it lands, may carry the loss with either sign.
          side: isSystem(design.inspection) || design.inspection.constraints!.gains ? 'either' : 'above',
        }
      : {},
  );

/** A difference between neighbouring problems has no dual bound of its own, and takes the rule's loss from the value. */
export const stoppingRuleError: ErrorSource = ({ rule }) =>
  boundOf(rule ? { fixed: ruleAllowance(rule).size } : {});

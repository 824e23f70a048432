import { brief } from '../../../../core/errors.js';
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
          // In a system, a coupling of either sign may carry the loss.
          side: isSystem(design.inspection) ? 'either' : 'above',
          advice: `The value of the fitted stopping rule and the dual bound lie ${brief(dualGap.mean)} apart. More time buys a better fit, which closes that.`,
        }
      : {},
  );

/** A difference between neighbouring problems has no dual bound of its own, and takes the rule's loss from the value. */
export const stoppingRuleError: ErrorSource = ({ rule }) =>
  boundOf(rule ? { fixed: ruleAllowance(rule).size } : {});

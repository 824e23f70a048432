import { ruleAllowance, type Side } from '../../../../error/budget.js';
import { isSystem } from '../../plan.js';
import { boundOf, type ErrorSource } from './source.js';
import { errorOf } from './terms.js';
import type { SamplingDesign } from '../../sampling/design.js';

/** The interval reaches this many standard errors above the dual bound, besides the noise of the terms. */
const DUAL_ERRORS = 1.5;

/** An entropic gap is a mean of exponentials. Above this many temperatures, the paths that carry it are too rare to be sampled. */
const MOST_ENTROPIC_GAP = 3;

function sideOf({ entropic, inspection }: SamplingDesign): Side {
  if (entropic) return entropic.temperature > 0 ? 'below' : 'above';
  // A coupling, or a gain that falls with the value where it lands, may carry the loss with either sign.
  return isSystem(inspection) || inspection.constraints!.gains ? 'either' : 'above';
}

/** The truth lies between the value of the fit's rule to stop, or of its policy, and the dual bound. */
export const dualGapError: ErrorSource = ({ dualGap, design }) => {
  if (!dualGap) return boundOf({});
  const fixed = dualGap.mean + DUAL_ERRORS * errorOf(dualGap);
  const isUnsampled = design.entropic && !(fixed < MOST_ENTROPIC_GAP * Math.abs(design.entropic.temperature));
  return boundOf(isUnsampled ? { unbounded: true } : { fixed, side: sideOf(design) });
};

/** A difference between neighbouring problems has no dual bound of its own, and takes the rule's loss from the value. */
export const stoppingRuleError: ErrorSource = ({ rule }) =>
  boundOf(rule ? { fixed: ruleAllowance(rule).size } : {});

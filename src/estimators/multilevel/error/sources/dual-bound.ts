import { sum } from '../../../../core/arrays.js';
import { ruleAllowance, TWO_SIDED, type Side } from '../../../../error/budget.js';
import { tangentGapOf } from '../../../../paths/pilot/control/entropic-bound.js';
import { isSystem } from '../../plan.js';
import { boundOf, type ErrorSource } from './source.js';
import { errorOf, summed } from './terms.js';
import type { SamplingDesign } from '../../sampling/design.js';

/** The interval reaches this many standard errors above the dual bound, besides the noise of the terms. */
const DUAL_ERRORS = 1.5;

function sideOf({ policySense, onDates, inspection }: SamplingDesign): Side {
  if (onDates) return 'above';
  if (policySense !== 0) return policySense > 0 ? 'below' : 'above';
  // A coupling, or a gain that falls with the value where it lands, may carry the loss with either sign.
  return isSystem(inspection) || inspection.constraints!.gains ? 'either' : 'above';
}

/** The truth lies between the value of the fit's rule to stop, or of its policy, and the dual bound. */
export const dualGapError: ErrorSource = ({ dualGap, design }) => {
  if (!dualGap) return boundOf({});
  return boundOf({ fixed: dualGap.mean + DUAL_ERRORS * errorOf(dualGap), side: sideOf(design) });
};

/** The samples of an entropic bound are those of a tangent to its logarithm, which errs to one side. */
export const tangentError: ErrorSource = ({ design: { entropic }, terms, standardError }) => {
  if (!entropic || terms.length === 0) return boundOf({});
  const mean = sum(summed(terms[0]).map((term) => term.mean));
  const fixed = tangentGapOf(entropic, mean + Math.sign(entropic.rates[1]) * TWO_SIDED * standardError);
  return boundOf(
    fixed < Infinity ? { fixed, side: entropic.rates[1] > 0 ? 'above' : 'below' } : { unbounded: true },
  );
};

/** A difference between neighbouring problems has no dual bound of its own, and takes the rule's loss from the value. */
export const stoppingRuleError: ErrorSource = ({ rule }) =>
  boundOf(rule ? { fixed: ruleAllowance(rule).size } : {});

/** Where the answer is the fit's policy, the remainder is no part of its value, but what it loses. */
export const policyError: ErrorSource = ({ design, terms }) =>
  boundOf(
    design.isPolicy ? { fixed: Math.abs(sum(summed(terms.slice(1).flat()).map(({ mean }) => mean))) } : {},
  );

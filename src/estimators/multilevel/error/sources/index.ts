import { controlError, roundingError } from './arithmetic.js';
import { dualGapError, policyError, stoppingRuleError, tangentError } from './dual-bound.js';
import type { ErrorSource } from './source.js';
import { stepError } from './step-bias.js';
import { truncationError } from './truncation.js';
import { farDataError, otherOptimaError, tailError } from './unreached.js';

/** Truncation is told from rounding by the first two, and steps matter only beside all the others. */
export const ERROR_SOURCES = {
  rounding: roundingError,
  control: controlError,
  truncation: truncationError,
  farData: farDataError,
  tail: tailError,
  otherOptima: otherOptimaError,
  dualGap: dualGapError,
  tangent: tangentError,
  stoppingRule: stoppingRuleError,
  policy: policyError,
  steps: stepError,
} satisfies Record<string, ErrorSource>;

export type ErrorName = keyof typeof ERROR_SOURCES;

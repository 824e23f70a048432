import { errorToData, type ErrorData } from '../../../core/error-data.js';
import { EvaluationError } from '../../../core/errors.js';
import type { Moments } from '../../../core/sampling/moments.js';
import { UnusableEstimate } from '../../../core/signals.js';
import { blamedOnOvershoot } from '../../../diffusions/overshoot.js';
import { failsOnData, isAstray, throwReachable } from '../inspection/reachable-faults.js';
import type { Sampled } from '../scheme.js';
import { layoutOf } from './design.js';
import type { Setting } from './draws.js';

/** Root jets, point after point. Null if they overflowed, or if the user's functions failed. */
export interface SamplingSums {
  moments: Moments | null;
  /** An error that the user gets if no scheme does without it. */
  failure?: ErrorData;
  /** The message of one that was met where the solver had steered the paths, and that only a warning mentions. */
  strayFailure?: string;
}

/** The sums of a block that has thrown. It throws again if the problem itself goes where a function has failed. */
export function failedSums(
  error: unknown,
  { scheme, learned, target }: Sampled,
  [model, { starts }, inspection, meter]: Setting,
): SamplingSums {
  if (error instanceof UnusableEstimate) {
    if (error.overflow) return { moments: null };
    const isPlain = layoutOf(inspection).fan === 1 && inspection.constraints === null;
    if (isPlain && failsOnData(model, starts, inspection, meter)) throw error.failure;
    return {
      moments: null,
      ...(learned ? { strayFailure: error.message } : { failure: errorToData(error.failure) }),
    };
  }
  if (!(error instanceof EvaluationError)) throw error;
  if (isAstray(error, starts, inspection)) return { moments: null };
  const differentiates = layoutOf(inspection).fan > 1 || target === 'derivatives';
  const mayBeSteered = learned !== null || inspection.constraints !== null;
  if (scheme.tilted || (mayBeSteered && differentiates)) {
    throwReachable(model, starts, inspection, meter);
    return { moments: null, strayFailure: error.message };
  }
  // A fit's paths may take steps that stay inside.
  const reworded = blamedOnOvershoot(model, starts, error);
  if (reworded === error || !mayBeSteered) throw error;
  return { moments: null, failure: errorToData(reworded) };
}

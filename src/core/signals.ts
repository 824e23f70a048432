import type { EvaluationError } from './errors.js';

// Thrown to leave a block early. None of these reaches the user.

/** The clock ran out inside a block. */
export class OutOfTime extends Error {}

/** What set-up took for granted: that f reads no more than it seemed to, or that σ is invertible. */
export type Assumption = 'gradient' | 'hessian' | 'values' | 'invertible';

export class BrokenAssumption extends Error {
  constructor(readonly assumption: Assumption) {
    super(assumption);
  }
}

/** f failed on an estimate of u or its derivatives, at a point where tamer arguments work. */
export class UnusableEstimate extends Error {
  constructor(
    readonly failure: EvaluationError,
    readonly overflow: boolean,
  ) {
    super(failure.message);
  }
}

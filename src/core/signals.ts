import type { EvaluationError } from './errors.js';

// Thrown to leave a block early. None of these reaches the user.

/** The clock ran out inside a block. */
export class OutOfTime extends Error {}

/** The arguments of f that it was taken to read only in part. */
export type ReadPart = 'gradient' | 'hessian' | 'values';

/**
 * What set-up took for granted from a few probes, and real paths go on checking: that f reads no more than it seemed to, that σ is
 * invertible, that a jump is affine, that f is linear in u, or that the least payoff is never worth stopping for. The run starts afresh without one that fails.
 */
export type Assumption = ReadPart | 'invertible' | 'affine' | 'linear' | 'worthless';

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

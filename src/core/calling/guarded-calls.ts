import { EvaluationError } from '../errors.js';
import { pointwise, type BatchFunction } from '../model/functions.js';
import type { Layout } from '../model/layout.js';
import type { Model } from '../model/model.js';
import { UnusableEstimate } from '../signals.js';
import { DriverCaller } from './evaluator.js';
import type { Meter } from './meter.js';

// An inspection tries the user's functions in places where they need not be defined. There, failure is an answer.

export function attempt<T>(action: () => T, fallback: T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof EvaluationError || error instanceof UnusableEstimate) return fallback;
    throw error;
  }
}

/** A function's value, or NaN where it fails. */
export type Guarded = (t: number, x: Float64Array) => number;

export function guarded(fn: BatchFunction): Guarded {
  const at = pointwise(fn);
  return (t, x) => attempt(() => at({ t }, x), NaN);
}

export type GuardedDriver = (t: number, x: Float64Array, jet: Float64Array) => number;

export function guardedDriver(model: Model, layout: Layout, meter: Meter): GuardedDriver {
  const driver = new DriverCaller(model, layout, meter);
  const out = new Float64Array(1);
  return (t, x, jet) => attempt(() => (driver.call({ t }, [x], jet, out), out[0]), NaN);
}

/** Above this dimension a driver that is tried blindly gets no Hessian, and fails if it reads one. */
export const BLIND_HESSIAN = 256;

/** f before it is known what it reads: on a constant u and Du of this size, and a D²u of its opposite. */
export function blindDriver({ problem, d, equation }: Model, size: number, u = size): Guarded {
  const du = new Float64Array(d).fill(size);
  const d2u = new Float64Array(d <= BLIND_HESSIAN ? d * d : 0).fill(0 - size);
  const all = equation ? new Float64Array(equation.count).fill(u) : undefined;
  return (t, x) => {
    try {
      return problem.f(t, x, u, du, d2u, all);
    } catch {
      return NaN;
    }
  };
}

/** The calls that did not fail. */
export const finiteOnly = (values: number[]): number[] => values.filter(Number.isFinite);

export const rangeOf = (values: number[]): number =>
  Math.max(0, Math.max(...finiteOnly(values)) - Math.min(...finiteOnly(values)));

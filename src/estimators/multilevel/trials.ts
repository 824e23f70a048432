import { EvaluationError } from '../../core/errors.js';
import { DriverCaller, type BatchFunction } from '../../core/evaluator.js';
import type { Layout } from '../../core/layout.js';
import type { Meter } from '../../core/meter.js';
import type { Model } from '../../core/model.js';
import { WildArguments } from '../../core/signals.js';

// A survey tries the user's functions in places where they need not be defined. There, failure is an answer.

export function attempt<T>(action: () => T, fallback: T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof EvaluationError || error instanceof WildArguments) return fallback;
    throw error;
  }
}

/** A function's value, or NaN where it fails. */
export type Trial = (t: number, x: Float64Array) => number;

export function trialOf(fn: BatchFunction): Trial {
  const out = new Float64Array(1);
  return (t, x) => attempt(() => (fn({ t }, [x], out, 0), out[0]), NaN);
}

export type DriverTrial = (t: number, x: Float64Array, jet: Float64Array) => number;

export function driverTrialOf(model: Model, layout: Layout, meter: Meter): DriverTrial {
  const driver = new DriverCaller(model, layout, meter);
  const out = new Float64Array(1);
  return (t, x, jet) => attempt(() => (driver.call({ t }, [x], jet, out), out[0]), NaN);
}

/** The trials that did not fail. */
export const known = (values: number[]): number[] => values.filter(Number.isFinite);

export const widthOf = (values: number[]): number =>
  Math.max(0, Math.max(...known(values)) - Math.min(...known(values)));

import type { Draws } from '../api/problem.js';
import type { Clock, Data } from './functions.js';

// Jumps and dated events, which both move the state at once, after their checks.

/** Writes where a point goes. */
export type Destination = (clock: Clock, x: Float64Array, out: Float64Array, random?: Draws) => void;

/** A ready-made jump, which multiplies one of some coordinates by a factor that does not depend on the state. */
export interface PriceLaw {
  coordinates: number[];
  /** For each of them. */
  rate: number;
  /** The factor's mean less 1, and its logarithm from one uniform or, faster, from any draws. */
  meanChange: number;
  logFactorAt(uniform: number): number;
  logFactor(random: Draws): number;
}

export interface JumpLaw {
  rate: Data;
  /** The rate, if it is known not to vary. */
  constantRate?: number;
  to: Destination;
  compensated: boolean;
  gain: ((clock: Clock, x: Float64Array, u: number, there: number) => number) | null;
  prices?: PriceLaw;
}

export interface EventRule {
  dates: number[];
  pays?: Data;
  ends?(clock: Clock, x: Float64Array): boolean;
  to?: Destination;
}

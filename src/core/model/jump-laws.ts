import type { Draws } from '../api/problem.js';
import type { Clock, Data } from './functions.js';

// Jumps and dated events, which both move the state at once, after their checks.

/** Writes where a point goes. For an event it may instead say, by false, that the point stays. */
export type Destination = (
  clock: Clock,
  x: Float64Array,
  out: Float64Array,
  random?: Draws,
) => boolean | void;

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

/** The most jumps of one kind that a path may expect. A path holds all its times at once, at about 150 bytes a jump. */
export const MOST_JUMPS = 500_000;

export const TOO_MANY_JUMPS = `A path may expect at most ${MOST_JUMPS} jumps of a kind, which is the rate times the horizon. Replace many small jumps by their mean in mu and their variance in sigma, or cap the rate.`;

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

import { SECOND } from '../core/work.js';

// What a candidate predicts where its samples cannot tell it: before it has a bound, and for training that is yet to come.

/** A method that has had some work and shows no bound yet is expected to need this many times as much, as run times have heavy tails. */
const UNPROVEN = 8;
/** A method that is thought less likely than another to succeed predicts this many times as much. */
export const HANDICAP = 8;
/** So does training, by this factor, for each stage in a row that has brought little. */
const STALL = 3;
/** A stage of training costs about this many times all those before it. */
const NEXT_STAGE = 1.5;

/** The prediction of a method with no bound on its error, which has had this work. One stall is usual before a first bound. */
export const withNoBound = (work: number, stalls = 0): number =>
  UNPROVEN * work * STALL ** Math.max(0, stalls - 1);

/**
 * The prediction of further training, whose best fit needs `sampling` work. A fit's error falls about as 1/work, and so the
 * sampling as 1/work². The least of w + sampling·(work/w)² then grows as the cube root of the sampling.
 */
export function withMoreTraining(work: number, sampling: number, stalls: number): number {
  const stage = NEXT_STAGE * work;
  return Math.cbrt(stage * stage * sampling) * STALL ** stalls;
}

/** A run is expected to last no longer than this `factor` times its work so far, or the `least` work. */
const RUN = { factor: 8, least: 30 * SECOND };

export const longestRun = (work: number): number => Math.max(RUN.factor * work, RUN.least);

/**
 * Predictions for a goal that is relaxed until the best of them is at most `most`. A run whose tolerance is out of reach then
 * aims at the least error in the time that it has.
 */
export function relaxed(predictions: number[], most: number): number[] {
  const least = Math.min(...predictions);
  return least > most && least < Infinity ? predictions.map((own) => (own / least) * most) : predictions;
}

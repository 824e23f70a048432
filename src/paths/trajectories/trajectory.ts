import { clamp, countUpTo, listOf } from '../../core/arrays.js';

/** A path with no noise, in a `Hamiltonian`'s coordinates. Each list has an entry for each time. */
export interface Trajectory {
  times: number[];
  states: Float64Array[];
  /** The p that steers the step after a time. */
  costates: Float64Array[];
  /** The cost from each time on. */
  values: Float64Array;
}

/** Over about this last part of the horizon, steps shorten towards T, where a steep g makes the feedback stiff. */
const GRADED_PART = 0.15;

/** Twice the steps give a grid that holds this one. */
export const gradedTimes = (from: number, to: number, steps: number): number[] =>
  listOf(steps + 1, (k) => {
    const left = 1 - k / steps;
    return k === 0 ? from : to - ((to - from) * left * left * (1 + GRADED_PART)) / (left + GRADED_PART);
  });

/** Each step is at most this many times the mean. */
export const LONGEST_STEP = 1 + GRADED_PART;

export const standingAt = (y: Float64Array, times: number[]): Trajectory => ({
  times,
  states: times.map(() => y),
  costates: times.map(() => new Float64Array(y.length)),
  values: new Float64Array(times.length),
});

/** By linear interpolation. */
export function resampled(
  { times: known, states, costates, values }: Trajectory,
  times: number[],
): Trajectory {
  const places = times.map((t) => {
    const k = clamp(countUpTo(known, t) - 1, 0, known.length - 2);
    return { k, part: (t - known[k]) / (known[k + 1] - known[k]) };
  });
  const blended = (vectors: Float64Array[]): Float64Array[] =>
    places.map(({ k, part }) => vectors[k].map((entry, i) => entry + part * (vectors[k + 1][i] - entry)));
  return {
    times,
    states: blended(states),
    costates: blended(costates),
    values: Float64Array.from(places, ({ k, part }) => values[k] + part * (values[k + 1] - values[k])),
  };
}

/** The furthest apart that two trajectories on one grid come in any coordinate, over the furthest that either goes from its start. */
export function distanceBetween(first: Trajectory, second: Trajectory): number {
  const [start] = first.states;
  let [gap, reach] = [0, 0];
  first.states.forEach((own, k) => {
    const other = second.states[k];
    for (let i = 0; i < own.length; i++) {
      gap = Math.max(gap, Math.abs(own[i] - other[i]));
      reach = Math.max(reach, Math.abs(own[i] - start[i]), Math.abs(other[i] - start[i]));
    }
  });
  return gap / (reach + LEAST_REACH);
}

/** A trajectory counts as going at least this many lengths. */
const LEAST_REACH = 0.1;

import { dot, listOf } from '../../core/arrays.js';
import type { Clock } from '../../core/model/functions.js';
import type { Destination } from '../../core/model/jump-laws.js';
import type { Model } from '../../core/model/model.js';
import { scatter } from './probe-points.js';
import { addOutcome, type Sketch } from './sketch.js';

// Stored files hold these sketches. Changing what goes into them needs a new format version.

/** Starts the sketches of the jumps and the events, and returns what adds their outcomes at a point. */
export function jumpProbe(
  { jumps, events, d }: Model,
  ofJumps: Sketch,
  ofEvents: Sketch,
): (t: number, x: Float64Array, u: number) => void {
  const weights = listOf(d, (i) => scatter(-6, i));
  const landing = new Float64Array(d);
  let [visits, drawn] = [0, 0];
  const draws = { uniform: () => 0.5 + 0.5 * scatter(drawn++, -7), normal: () => 3 * scatter(drawn++, -7) };
  const moveOf = (to: Destination, clock: Clock, x: Float64Array): number => {
    to(clock, x, landing, draws);
    return dot(weights, landing);
  };
  for (const { compensated } of jumps) ofJumps.add(Number(compensated));
  for (const { dates } of events) [dates.length, ...dates].forEach((value) => ofEvents.add(value));
  return (t, x, u) => {
    visits++;
    for (const { rate, to, gain } of jumps) {
      addOutcome(ofJumps, () => rate({ t }, x));
      addOutcome(ofJumps, () => moveOf(to, { t }, x));
      if (gain) addOutcome(ofJumps, () => gain({ t }, x, u, u * (1 + 0.1 * scatter(visits, -8))));
    }
    for (const { dates, pays, ends, to } of events) {
      const clock = { t: dates[visits % dates.length] };
      addOutcome(ofEvents, () => pays?.(clock, x) ?? 0);
      addOutcome(ofEvents, () => Number(ends?.(clock, x) ?? false));
      addOutcome(ofEvents, () => (to ? moveOf(to, clock, x) : 0));
    }
  };
}

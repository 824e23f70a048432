import type { Place } from '../model/functions.js';
import { eventDatesOf, Events } from '../model/jumps-and-events.js';
import type { Model } from '../model/model.js';
import { enclosureAt, nearestOn } from '../model/space/enclosure.js';
import { fluxAt } from '../model/space/face.js';
import { FreeDraws } from '../sampling/draws.js';
import { terminalOf } from './evaluator.js';
import { guarded } from './guarded-calls.js';
import type { Meter } from './meter.js';

/** Reads one field of a problem at a place, as a few numbers. `n` names any random draws, or a date. It may reuse what it returns. */
export type Reader = (place: Place, n: number) => ArrayLike<number>;

export type ReadField = 'mu' | 'sigma' | 'f' | 'g' | 'exercise.payoff' | 'boundary' | 'jumps' | 'events';

/** What the functions that read u are tried on: f itself, and two values for a flux and a gain. */
export interface TrialValues {
  f(place: Place): number;
  u: number;
  there: number;
}

/** Every function of a model, by the field that the user gave it in. Whatever compares or searches them all starts from this. */
export function readersOf(
  model: Model,
  { f, u, there }: TrialValues,
  meter: Meter,
): Record<ReadField, Reader> {
  const { mu, sigma, jumps, exercise } = model;
  const g = guarded(terminalOf(model, meter));
  const draws = new FreeDraws();
  const events = new Events(model);
  const dates = eventDatesOf(model);
  const moved = model.x0.slice();
  return {
    mu: (place) => (mu.update(place, place.x), mu.values),
    sigma: (place) => (sigma.update(place, place.x), sigma.values),
    f: (place) => [f(place)],
    g: ({ x }) => [g(model.T, x)],
    'exercise.payoff': (place) => [exercise?.payoff(place, place.x) ?? 0],
    // For each wall: its distance, and its data at the nearest point.
    boundary: (place) =>
      enclosureAt(model, place).walls.flatMap((wall, k) => {
        const foot = nearestOn(model, k, place, place.x);
        return [wall.face.distance(place.x), foot ? fluxAt(wall, place, foot, u) : 0];
      }),
    // For each jump: its rate, its gain and its move.
    jumps: (place, n) =>
      jumps.flatMap(({ rate, to, gain }) => {
        const { x } = place;
        draws.random.seed(n);
        to(place, x, moved, draws);
        return [rate(place, x), gain?.(place, x, u, there) ?? 0, ...moved.map((entry, i) => entry - x[i])];
      }),
    // For one date: what it pays, whether it ends the path, and where that goes.
    events({ x }, n) {
      if (dates.length === 0) return [];
      moved.set(x);
      events.pass({ t: dates[n % dates.length] }, moved);
      return [events.paid, Number(events.ended), ...moved];
    },
  };
}

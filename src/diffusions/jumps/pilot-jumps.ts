import { listOf } from '../../core/arrays.js';
import type { Place } from '../../core/model/functions.js';
import { eventDatesBeforeT, Events } from '../../core/model/jumps-and-events.js';
import type { Model } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import { Cloud } from '../../core/sampling/cloud.js';
import { FreeDraws } from '../../core/sampling/draws.js';
import { Move, type Diffusion } from '../stepping/diffusion.js';

/** A pilot path looks for jumps this many times, and takes at most so many in a look. */
const LOOKS = 4;
/** A pilot only has to show where paths go, so one of its steps takes no more jumps than this. */
const JUMPS_PER_STEP = 50;

/** Takes a place through the jumps of a time, with their rates held as they are at its start. `landed` is called after each. */
export function jumpRoughly(
  { jumps }: Model,
  place: Place,
  dt: number,
  draws: FreeDraws,
  landed: () => void,
): void {
  const { x } = place;
  for (const { rate, to, compensated } of jumps) {
    const expected = Math.min(rate(place, x) * dt, JUMPS_PER_STEP);
    const pieces = Math.ceil(expected);
    const landing = x.slice();
    for (let n = 0; n < pieces; n++) {
      to(place, x, landing, draws);
      // The compensator is taken from the same draw, which keeps the mean and about the variance.
      const chance = expected / pieces;
      const share = (draws.uniform() < chance ? 1 : 0) - (compensated && chance < 0.5 ? chance : 0);
      for (let i = 0; i < x.length; i++) x[i] += share * (landing[i] - x[i]);
      landed();
    }
  }
}

/** Adds jumps and the moves of events to a process, roughly. A path goes on where a contract would end. */
export function withPilotJumps(model: Model, diffusion: Diffusion): Diffusion {
  const { d, jumps } = model;
  if (jumps.length + model.events.length === 0) return diffusion;
  const dates = eventDatesBeforeT(model);
  const events = new Events({
    ...model,
    events: model.events.map((event) => ({ ...event, ends: undefined })),
  });
  const part = new Move(new Cloud(1, d), 1);
  const [x] = part.from.points;
  const draws = new FreeDraws();
  return {
    ...diffusion,
    advance(move, random) {
      const { t, dt } = move;
      const looks = listOf(jumps.length > 0 ? LOOKS - 1 : 0, (k) => t + ((k + 1) / LOOKS) * dt);
      const stops = [...looks, ...dates.filter((date) => date >= t && date < t + dt), t + dt].sort(
        (a, b) => a - b,
      );
      x.set(move.from.data);
      random.fork(draws.random.state);
      stops.forEach((stop, k) => {
        const from = stops[k - 1] ?? t;
        Object.assign(part, { t: from, dt: stop - from, steps: move.steps, merged: move.merged });
        if (stop > from) diffusion.advance(part, random);
        if (stop > from) x.set(pulledIn(model, { t: stop }, part.to.data));
        jumpRoughly(model, { t: stop, x }, stop - from, draws, () => pulledIn(model, { t: stop }, x));
        if (k < stops.length - 1) events.pass({ t: stop }, x);
      });
      move.to.data.set(x);
    },
  };
}

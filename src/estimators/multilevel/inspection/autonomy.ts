import { spaced } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { readersOf } from '../../../core/calling/readers.js';
import { InputError, show } from '../../../core/errors.js';
import { prefixOf } from '../../../core/model/model.js';
import type { PilotData } from './pilot-data.js';

/** Functions are tried at this many times, from a `first` part of a path's lifetime on, each `ratio` times as late as the last. */
const TIMES = { count: 96, first: 1e-3, ratio: 1.17 };
const PLACES = 6;

/** Refuses a problem with no end if any of its functions reads the time. */
export function checkAutonomous({ model, inspection, visits, probes, meter }: PilotData): void {
  const { t0 } = model;
  const { guess } = inspection.scales;
  const driver = probes.find(({ name }) => name === 'f')!;
  const readers = readersOf(
    model,
    { f: (place) => driver.at(place, place.x), u: guess, there: guess + 0.1 },
    meter,
  );
  const places = spaced(visits, PLACES);
  for (const [name, read] of Object.entries(readers))
    for (let n = 0; n < TIMES.count; n++) {
      const { x } = places[n % places.length];
      const later = t0 + TIMES.first * TIMES.ratio ** n * inspection.process.horizon;
      const [first, second] = [t0, later].map((t) => attempt(() => Array.from(read({ t, x }, 1)), [NaN]));
      if (first.every((entry, k) => Object.is(entry + 0, second[k] + 0))) continue;
      const field = prefixOf(model) + name;
      throw new InputError(
        field,
        `${field} changes between t = ${t0} and t = ${later}, at x = ${show(x)}. With T = Infinity nothing may depend on t. Write a discount as −r·u in f, make the time a coordinate with mu 1, or give a finite T.`,
      );
    }
}

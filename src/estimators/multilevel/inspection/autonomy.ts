import { spaced, sum, unevenSum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { InputError, show } from '../../../core/errors.js';
import { fluxAt } from '../../../core/model/space/face.js';
import type { Data } from '../../../core/model/functions.js';
import { prefixOf } from '../../../core/model/model.js';
import { FreeDraws } from '../../../core/sampling/draws.js';
import { Random } from '../../../core/sampling/random.js';
import { nearestOn } from './constraints.js';
import type { PilotData } from './pilot-data.js';

/** Functions are tried at this many times, from a `first` part of a path's lifetime on, each `ratio` times as late as the last. */
const TIMES = { count: 96, first: 1e-3, ratio: 1.17 };
const PLACES = 6;

/** Refuses a problem with no end if any of its functions reads the time. */
export function checkAutonomous({ model, inspection, visits, probes }: PilotData): void {
  const { t0, walls, jumps, exercise } = model;
  const { guess } = inspection.scales;
  const landing = model.x0.slice();
  const onWalls: Data = (clock, x) =>
    sum(
      walls.map((wall, n) => {
        const foot = nearestOn(model, n, clock, x);
        return foot ? fluxAt(wall, clock, foot, guess) + unevenSum(foot) : 0;
      }),
    );
  const ofJumps: Data = (clock, x) =>
    sum(
      jumps.map(({ rate, to, gain }) => {
        to(clock, x, landing, new FreeDraws(new Random().seed(1)));
        return rate(clock, x) + unevenSum(landing) + (gain?.(clock, x, guess, guess + 0.1) ?? 0);
      }),
    );
  const functions: Record<string, Data> = {
    mu: (clock, x) => (model.mu.update(clock, x), unevenSum(model.mu.values)),
    sigma: (clock, x) => (model.sigma.update(clock, x), unevenSum(model.sigma.values)),
    f: probes.find(({ name }) => name === 'f')!.at,
    boundary: onWalls,
    jumps: ofJumps,
    'exercise.payoff': (clock, x) => exercise?.payoff(clock, x) ?? 0,
  };
  const places = spaced(visits, PLACES);
  for (const [name, value] of Object.entries(functions))
    for (let n = 0; n < TIMES.count; n++) {
      const { x } = places[n % places.length];
      const later = t0 + TIMES.first * TIMES.ratio ** n * inspection.process.horizon;
      const [first, second] = [t0, later].map((t) => attempt(() => value({ t }, x), NaN));
      if (Object.is(first + 0, second + 0)) continue;
      const field = prefixOf(model) + name;
      throw new InputError(
        field,
        `${field} changes between t = ${t0} and t = ${later}, at x = ${show(x)}. With T = Infinity nothing may depend on t. Write a discount as −r·u in f, make the time a coordinate with mu 1, or give a finite T.`,
      );
    }
}

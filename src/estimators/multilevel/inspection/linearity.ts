import { range, spaced } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { readersOf } from '../../../core/calling/readers.js';
import { covariance, type Place } from '../../../core/model/functions.js';
import { eventDatesBeforeT } from '../../../core/model/jumps-and-events.js';
import { equationsOf, hasLinkedWalls, type Model } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { driversOf, liesOnLine, trialValue } from '../plain/linear-driver.js';
import { exerciseDatesOf } from '../plain/plain-periods.js';
import type { Inspection, LinearFacts, LinearForm } from '../plan.js';
import type { PilotData } from './pilot-data.js';
import { plainFactsOf } from './plain-paths.js';

// Whether plain paths can carry the whole equation, at least from each date of exercise to the next.

/** The places at which equations are compared, and at which a right to switch is tried. */
const TRIED_PLACES = 24;
/** A payoff may be off a convex one by this part of the size of u. */
const ROUNDING = 1e-9;

/** The inspection holds a rate to what cannot overflow. One that differs from its by more than this, over the horizon, was beyond that. */
const SAME_RATE = 0.01;

function linearFormOf(model: Model, places: Place[], size: number, { meter }: PilotData): LinearForm | null {
  const drivers = driversOf(model, meter);
  const random = new Random().seed(11);
  const rates: number[] = [];
  let hasSource = false;
  for (const place of places) {
    const sources = drivers.map((f) => f(place, place.x, 0));
    const rate = (drivers[0](place, place.x, size) - sources[0]) / size;
    const isLinear = drivers.every((f, k) => {
      const u = trialValue(random.uniform(), size);
      return liesOnLine(f(place, place.x, u), sources[k], rate * u);
    });
    if (!isLinear) return null;
    hasSource ||= sources.some((source) => source !== 0);
    rates.push(rate);
  }
  return { rate: rates.every((rate) => liesOnLine(rate, 0, rates[0])) ? rates[0] : null, hasSource, size };
}

/** Whether the equations of a system move alike, and have no event on a date of exercise, which a right to switch would see through. */
function sharePaths(model: Model, places: Place[], { meter, starts }: PilotData): boolean {
  const [first, ...others] = equationsOf(model).map((own) => {
    const readers = readersOf(own, { f: () => 0, u: 0, there: 0 }, meter);
    const dates = eventDatesBeforeT(own);
    const at = (place: Place, n: number): number[][] =>
      (['mu', 'sigma', 'boundary', 'jumps'] as const).map((field) => Array.from(readers[field](place, n)));
    const events = range(dates.length && Math.max(dates.length, places.length)).map((n) =>
      Array.from(readers.events(places[n % places.length], n)),
    );
    return JSON.stringify([dates, places.map(at), events]);
  });
  const exerciseDates = new Set(exerciseDatesOf(model, starts));
  return (
    others.every((own) => own === first) && !eventDatesBeforeT(model).some((date) => exerciseDates.has(date))
  );
}

/** Both bounds rest on Jensen's inequality, so a payoff must be convex in the values that it reads, and rise with each. */
function hasConvexPayoffs(model: Model, places: Place[], size: number): boolean {
  const random = new Random().seed(12);
  const draw = (): Float64Array =>
    Float64Array.from(model.equations, () => trialValue(random.uniform(), size));
  return model.equations.every(
    ({ exercise }) =>
      !exercise?.switches ||
      places.every((place) => {
        const [one, other] = [draw(), draw()];
        const [middle, higher] = [(a: number, b: number) => (a + b) / 2, Math.max].map((join) =>
          one.map((entry, k) => join(entry, other[k])),
        );
        const [a, b, between, above] = [one, other, middle, higher].map((all) =>
          exercise.payoff(place, place.x, all),
        );
        return between <= (a + b) / 2 + ROUNDING * size && above >= Math.max(a, b) - ROUNDING * size;
      }),
  );
}

const endsOnlyOnDates = ({ exercise, jumps, walls }: Model): boolean =>
  exercise?.dates !== null && jumps.every(({ gain }) => !gain) && walls.every(({ robin }) => !robin);

/** Null unless f is linear in u and reads nothing else, and plain paths can take every condition but a right to stop on dates. */
export function linearFactsOf(model: Model, data: PilotData, inspection: Inspection): LinearFacts | null {
  const { visits, tailPoints, layout, broken } = data;
  const { scales, process, constraints } = inspection;
  // What the scans have found of f would slip between the steps of a path.
  const isPlain = scales.spikes[1] + scales.unseen + process.bursts.length === 0 && !inspection.rare;
  if (broken.includes('linear') || layout.width > 1 || !isPlain || !equationsOf(model).every(endsOnlyOnDates))
    return null;
  const size = scales.magnitude || 1;
  const far = tailPoints.map((x, n) => ({ t: visits[(5 * n) % visits.length].t, x }));
  const places = [...visits, ...far].filter(({ x }) => model.domain?.contains(x) !== false);
  const some = spaced(places, TRIED_PLACES);
  const isShared = (): boolean =>
    typeof constraints!.dates === 'number' &&
    !model.equations.some(hasLinkedWalls) &&
    sharePaths(model, some, data) &&
    hasConvexPayoffs(model, some, size);
  const isChain = constraints?.dates === null && !model.endless && model.equations.some(hasLinkedWalls);
  const linear = linearFormOf(model, places, size, data);
  if (!linear || (model.equation && !isChain && !attempt(isShared, false))) return null;
  const equation = { ...inspection.equation, slope: linear.rate ?? inspection.equation.slope };
  if (Math.abs(equation.slope - inspection.equation.slope) * process.horizon > SAME_RATE) return null;
  const stepped = isChain ? { ...process, diffusion: { ...process.diffusion, exact: false } } : process;
  const plain = plainFactsOf(
    { ...data, model, inspection: { ...inspection, equation, process: stepped } },
    linear,
  );
  const diffuses = range(model.d).map((i) =>
    spaced(visits, TRIED_PLACES).some(
      (place) => (model.sigma.update(place, place.x), covariance(model.sigma, i, i) > 0),
    ),
  );
  return plain && { ...plain, linear, diffuses, dates: exerciseDatesOf(model, data.starts).length };
}

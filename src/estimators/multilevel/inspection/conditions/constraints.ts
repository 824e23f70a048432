import { normOf, range, spaced, sum } from '../../../../core/arrays.js';
import { attempt, type Guarded } from '../../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../../core/calling/infer-reads.js';
import { findCrease } from '../../../../core/calling/smoothness.js';
import { eventDatesBeforeT } from '../../../../core/model/jumps-and-events.js';
import { isConstrained, type Model } from '../../../../core/model/model.js';
import { enclosureAt, nearestOn, shapeCountOf } from '../../../../core/model/space/enclosure.js';
import { fluxAt, type WallFace } from '../../../../core/model/space/face.js';
import type { Assumption } from '../../../../core/signals.js';
import type { Constraints } from '../../plan.js';
import { intensitiesOf } from './jump-facts.js';

/** Data that differ by more than this part of u's variation, where a wall meets T, do not fit together there. */
const CORNER_MISFIT = 1e-4;
/** The normal derivative of g is taken over this part of a spread. */
const INWARD_STEP = 1e-6;

/** Whether g breaks a wall's condition at T, as that of a knock-out option does. u then has a layer in that corner. */
export function breaksAtCorner(
  model: Model,
  g: Guarded,
  ends: Float64Array[],
  spread: number[],
  size: number,
): boolean {
  const end = { t: model.T };
  const misfit = (wall: WallFace, x: Float64Array | null): number => {
    if (!x) return 0;
    if (wall.absorbs) return wall.data(end, x) - g(end.t, x);
    const normal = x.slice();
    wall.face.gradient(x, normal);
    const length = normOf(normal);
    const reach = Math.sqrt(sum(normal.map((entry, i) => (entry * spread[i]) ** 2))) / length;
    const inner = x.map((entry, i) => entry + (INWARD_STEP * reach * normal[i]) / length);
    return reach * fluxAt(wall, end, x, g(end.t, x)) - (g(end.t, x) - g(end.t, inner)) / INWARD_STEP;
  };
  return enclosureAt(model, end).walls.some((wall, n) =>
    spaced(ends, Math.ceil(ends.length / model.walls.length)).some(
      (point) => Math.abs(misfit(wall, nearestOn(model, n, end, point))) > CORNER_MISFIT * size,
    ),
  );
}

/**
 * The least payoff, if a constant at that level is a subsolution: g and the walls pay no less, and f does not lower it. An
 * option's is 0. Stopping for it gains nothing, however small the fitted value of waiting is.
 */
function worthlessPayoff(
  model: Model,
  g: Guarded,
  f: (t: number, x: Float64Array, u: number) => number,
  visits: PathPoint[],
  tailPoints: Float64Array[],
): number | null {
  // A payment, an end, a gain, a flux of u or another equation may take u lower.
  if (
    model.equation ||
    model.events.some(({ pays, ends }) => pays || ends) ||
    model.jumps.some(({ gain }) => gain) ||
    model.walls.some(({ robin }) => robin)
  )
    return null;
  const places = [...visits, ...tailPoints.map((x, n) => ({ t: visits[n % visits.length].t, x }))];
  const payoffs = places.map((place) => model.exercise!.payoff(place, place.x));
  const least = Math.min(...payoffs);
  const holds =
    payoffs.filter((payoff) => payoff === least).length > 1 &&
    places.every(({ t, x }) => g(model.T, x) >= least && f(t, x, least) >= 0) &&
    model.walls.every((wall, n) =>
      spaced(places, 16).every((place) => {
        const x = nearestOn(model, n, place, place.x);
        return !x || fluxAt(wall, place, x, least) >= (wall.absorbs ? least : 0);
      }),
    );
  return holds ? least : null;
}

/** A line across the process is searched for a crease in this many overlapping parts. */
const CREASE_PARTS = 6;

function isCreased(model: Model, visits: PathPoint[], tailPoints: Float64Array[]): boolean {
  const { exercise, walls } = model;
  if (walls.some(({ absorbs }) => !absorbs)) return true;
  return spaced(visits, 16).some((point, n) => {
    const [from, to] = [tailPoints[2 * n], tailPoints[2 * n + 1]];
    const x = from.slice();
    return range(CREASE_PARTS).some((part) => {
      const payoffAt = (s: number): number => {
        for (let i = 0; i < x.length; i++)
          x[i] = from[i] + ((part + 1 + s) / (CREASE_PARTS + 1)) * (to[i] - from[i]);
        return enclosureAt(model, point).walls.every(({ face }) => face.distance(x) >= 0)
          ? exercise!.payoff(point, x)
          : NaN;
      };
      return !Number.isNaN(attempt(() => findCrease(payoffAt), NaN));
    });
  });
}

export function constraintsOf(
  broken: Assumption[],
  ...[model, g, f, visits, tailPoints]: Parameters<typeof worthlessPayoff>
): Constraints | null {
  const { exercise, T } = model;
  if (!isConstrained(model)) return null;
  return {
    endless: model.endless,
    moving: model.moving !== null,
    equations: [],
    onlyJumps: !exercise && model.walls.length + model.events.length === 0,
    gains: model.jumps.some(({ gain }) => gain),
    neckSteps: 0,
    shapes: shapeCountOf(model),
    dates: exercise && (exercise.dates?.filter((date) => date < T).length ?? 'any'),
    worthless:
      !exercise || broken.includes('worthless') ? null : worthlessPayoff(model, g, f, visits, tailPoints),
    creased: exercise?.dates === null && !exercise.switches && isCreased(model, visits, tailPoints),
    eventDates: eventDatesBeforeT(model).length,
    intensities: intensitiesOf(model, visits, tailPoints),
    plain: null,
  };
}

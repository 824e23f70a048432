import { spaced } from '../../../core/arrays.js';
import type { Guarded } from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import type { WallFace } from '../../../core/face.js';
import { isConstrained, type Model } from '../../../core/model.js';
import type { Constraints } from '../plan.js';

/** Data that differ by more than this part of u's variation, where a wall meets T, jump there. */
const CORNER_JUMP = 1e-4;

/** Each Dirichlet wall, with the points on it that lie nearest to the given ones. */
const onAbsorbingWalls = (
  { walls, domain }: Model,
  points: Float64Array[],
): { wall: WallFace; x: Float64Array }[] =>
  walls.flatMap((wall) =>
    (wall.absorbs ? points : []).map((point) => {
      const x = point.slice();
      wall.face.snap(x);
      return { wall, x: domain!.project(x) };
    }),
  );

/** Whether g differs from a wall's value at T, as that of a knock-out option does. */
export function jumpsAtCorner(model: Model, g: Guarded, ends: Float64Array[], size: number): boolean {
  const end = { t: model.T };
  return onAbsorbingWalls(model, spaced(ends, Math.ceil(64 / model.walls.length))).some(
    ({ wall, x }) => Math.abs(wall.data(end, x) - g(end.t, x)) > CORNER_JUMP * size,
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
  sites: PathPoint[],
  tailPoints: Float64Array[],
): number | null {
  const places = [...sites, ...tailPoints.map((x, n) => ({ t: sites[n % sites.length].t, x }))];
  const payoffs = places.map((place) => model.exercise!.payoff(place, place.x));
  const least = Math.min(...payoffs);
  const holds =
    payoffs.filter((payoff) => payoff === least).length > 1 &&
    places.every(({ t, x }) => g(model.T, x) >= least && f(t, x, least) >= 0) &&
    model.walls.every(({ face, absorbs, data }) =>
      spaced(places, 16).every(({ t, x }) => {
        const onWall = x.slice();
        face.snap(onWall);
        return data({ t }, model.domain!.project(onWall)) >= (absorbs ? least : 0);
      }),
    );
  return holds ? least : null;
}

export function constraintsOf(...[model, ...rest]: Parameters<typeof worthlessPayoff>): Constraints | null {
  const { domain, exercise, T } = model;
  if (!isConstrained(model)) return null;
  return {
    shapes: domain?.shapes.length ?? 0,
    dates: exercise && (exercise.dates?.filter((date) => date < T).length ?? 'any'),
    worthless: exercise && worthlessPayoff(model, ...rest),
  };
}

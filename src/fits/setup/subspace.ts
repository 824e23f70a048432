import { dot, listOf, normOf, nudged, rootMeanSquare, spaced, sum } from '../../core/arrays.js';
import { attempt, guardedDriver } from '../../core/calling/guarded-calls.js';
import { readersOf } from '../../core/calling/readers.js';
import { covarianceAlong, type Place } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import { VALUE } from '../../core/model/layout.js';
import { normalised, outside } from '../../numerics/vectors.js';
import type { Scales } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';

// The active subspace of a system: the few combinations of its coordinates that it reads, along which a grid can be laid. Paths
// still follow the whole problem, so a dependence that this misses costs accuracy in the fit alone.

/** More directions than this are of no use to a grid. */
const MOST_DIRECTIONS = 2;
/** Functions are differenced at this many points, over this part of a spread. */
const POINTS = 12;
const STEP = 1e-5;
/** A unit gradient is new if this much of it lies outside the directions so far. A change below `rounding` of a value is none. */
const NEW = { part: 1e-3, rounding: 1e-11 };

/** All that an equation reads of x, as one list of numbers, for a u that varies along some directions alone. */
function readingOn(
  { model, layout, meter }: Context,
  directions: number[][],
  { size, scale }: Scales,
): (place: Place) => number[] {
  const { d } = model;
  const driver = guardedDriver(model, layout, meter);
  const slope = listOf(
    d,
    (i) => sum(directions.map((direction, n) => direction[i] / (n + 1.3))) / rootMeanSquare(scale),
  );
  const jet = new Jet(layout);
  jet.entries
    .fill(size, VALUE, layout.gradientStart)
    .forEach((entry, k) => (jet.entries[k] = entry / (1 + 0.1 * k)));
  layout.gradient.forEach((i, k) => (jet.gradient[k] = size * slope[i]));
  layout.rows.forEach((i, k) => (jet.hessian[k] = -size * slope[i] * slope[layout.columns[k]]));
  const f = ({ t, x }: Place): number => driver(t, x, jet.entries);
  const { mu, sigma, ...data } = readersOf(model, { f, u: size, there: size }, meter);
  return (place) => {
    const drift = mu(place, 0);
    const noise = { values: sigma(place, 0) as Float64Array, columns: model.sigma.columns };
    return [
      ...Object.values(data).flatMap((read) => Array.from(read(place, 0))),
      ...directions.flatMap((first) => [
        dot(first, drift),
        ...directions.map((second) => covarianceAlong(noise, first, second)),
      ]),
    ];
  };
}

/** The orthonormal directions along which alone a system varies, if they are few and it has no walls, jumps or events. */
export function subspaceOf(context: Context, points: Place[], scales: Scales): number[][] | undefined {
  const { equations, model } = context;
  if (!equations || model.d <= MOST_DIRECTIONS) return;
  if (equations.some(({ model: own }) => own.domain || own.jumps.length + own.events.length > 0)) return;
  const directions: number[][] = [];
  const addGradients = (read: (place: Place) => number[], { t, x }: Place): void => {
    const [up, down] = [STEP, -STEP].map((step) =>
      scales.scale.map((length, i) => read({ t, x: nudged(x, i, step * length) })),
    );
    read({ t, x }).forEach((value, k) => {
      const changes = up.map((values, i) => values[k] - down[i][k]);
      if (!(normOf(changes) > (NEW.rounding / NEW.part) * Math.abs(value))) return;
      const rest = outside(normalised(changes.map((change, i) => change / scales.scale[i])), directions);
      if (normOf(rest) > NEW.part) directions.push(normalised(rest));
    });
  };
  for (let known = -1; known < directions.length;) {
    known = directions.length;
    for (const point of spaced(points, POINTS))
      for (const own of equations) {
        attempt(() => addGradients(readingOn(own, directions.slice(0, known), scales), point), undefined);
        if (directions.length > MOST_DIRECTIONS) return;
      }
  }
  return directions.length > 0 ? directions : [listOf(model.d, (i) => (i === 0 ? 1 : 0))];
}

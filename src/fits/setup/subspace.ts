import { dot, listOf, normOf, nudged, rootMeanSquare, spaced, sum } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, guarded, guardedDriver } from '../../core/calling/guarded-calls.js';
import { covarianceAlong, type Place } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import { VALUE } from '../../core/model/layout.js';
import type { Scales } from '../../paths/approximation/approximation.js';
import type { Context } from '../../paths/approximation/context.js';
import { normalised, outside } from '../../numerics/vectors.js';
import { MOST_AXES } from '../grid/form.js';

// Many problems in many coordinates read only one or two combinations of them. A network finds those by itself, but cannot fit a
// system. So for a system they are looked for here, and a grid is laid along them. Paths still follow the whole problem, so a
// dependence that this misses costs accuracy in the fit alone.

/** Functions are differenced at this many points, over this part of a spread. */
const POINTS = 12;
const STEP = 1e-5;
/** A unit gradient is new if this much of it lies outside the directions so far. A change below `rounding` of a value is none. */
const NEW = { part: 1e-3, rounding: 1e-11 };

/** The functions of x that an equation has, for a u that varies along some directions alone. */
function functionsOf(
  { model, layout, meter }: Context,
  t: number,
  directions: number[][],
  { size, scale }: Scales,
): ((x: Float64Array) => number)[] {
  const { mu, sigma, exercise, d } = model;
  const g = guarded(terminalOf(model, meter));
  const f = guardedDriver(model, layout, meter);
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
  return [
    (x) => g(model.T, x),
    (x) => f(t, x, jet.entries),
    (x) => exercise?.payoff({ t }, x) ?? 0,
    ...directions.flatMap((first) => [
      (x: Float64Array) => (mu.update({ t }, x), dot(first, mu.values)),
      ...directions.map(
        (second) => (x: Float64Array) => (sigma.update({ t }, x), covarianceAlong(sigma, first, second)),
      ),
    ]),
  ];
}

/** The one or two orthonormal directions along which alone a system varies, if it has no walls, jumps or events. */
export function subspaceOf(context: Context, points: Place[], scales: Scales): number[][] | undefined {
  const { equations, model } = context;
  if (!equations || model.d <= MOST_AXES) return;
  if (equations.some(({ model: own }) => own.domain || own.jumps.length + own.events.length > 0)) return;
  const directions: number[][] = [];
  const addGradient = (fn: (x: Float64Array) => number, x: Float64Array): void => {
    const changes = scales.scale.map(
      (length, i) => fn(nudged(x, i, STEP * length)) - fn(nudged(x, i, -STEP * length)),
    );
    if (!(normOf(changes) > (NEW.rounding / NEW.part) * Math.abs(fn(x)))) return;
    const rest = outside(normalised(changes.map((change, i) => change / scales.scale[i])), directions);
    if (normOf(rest) > NEW.part) directions.push(normalised(rest));
  };
  for (let known = -1; known < directions.length;) {
    known = directions.length;
    for (const { t, x } of spaced(points, POINTS))
      for (const fn of equations.flatMap((own) => functionsOf(own, t, directions.slice(0, known), scales))) {
        attempt(() => addGradient(fn, x), undefined);
        if (directions.length > MOST_AXES) return;
      }
  }
  return directions.length > 0 ? directions : [listOf(model.d, (i) => (i === 0 ? 1 : 0))];
}

import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import type { Clock } from '../../core/model/functions.js';
import type { Linearisation } from '../approximation/linearisation.js';
import type { Walker } from '../approximation/walker.js';

// What a fit lacks in places that its paths seldom reach. No number of samples rules out one path in as many going there.

/** A node of a path, with the point at which it takes g and the factor of its residual in the path's value. */
export interface Visit {
  t: number;
  x: Float64Array;
  y: Float64Array;
  weight: number;
}

/**
 * Tail points lie this many times as far out as the paths go. Those for a wall or a payoff lie further, since a path can meet
 * one at any time, and it may be on one side only.
 */
const TAIL_REACH = { data: 3, constraints: 5 };
/** The way to a tail point is searched in this many steps for where the fitted rule first stops. */
const STOPPING_SEARCH = 12;

/** An even number of points, each pushed out by its gap to another. */
export function pushedOut(
  points: Float64Array[],
  proportional: boolean,
  reach = TAIL_REACH.data,
): Float64Array[] {
  const power = (reach - 1) / Math.SQRT2;
  return points.slice(points.length % 2).map((point, n) => {
    const other = points[(n + 3) % points.length];
    return point.map((entry, i) =>
      proportional ? entry * (entry / other[i] || 1) ** power : entry + power * (entry - other[i]),
    );
  });
}

/** The third largest, which lies at about five standard deviations. */
export const farValue = (values: number[]): number =>
  finiteOnly(values)
    .map(Math.abs)
    .sort((a, b) => b - a)[2] ?? 0;

/** A path is taken to be at its end for this last part of the horizon. */
const LAST_PART = 0.1;

/** Whether the fitted rule would have stopped a path that ends here. */
export function stopsBeforeEnd(linearisation: Linearisation, x: Float64Array): boolean {
  const { model, horizon } = linearisation.subject;
  const t = model.exercise?.dates
    ? linearisation.approximation.calendar.dates.at(-1)
    : model.T - LAST_PART * horizon;
  if (!model.exercise || t === undefined || t < model.T - 2 * LAST_PART * horizon) return false;
  linearisation.moveTo({ t }, x);
  linearisation.loadPayoff();
  return linearisation.exercises;
}

/** What ũ lacks at a far point: of the walls that it lies beyond and that no path has crossed. */
function lackOnWalls({ linearisation, met }: Walker, clock: Clock, far: Float64Array): number {
  const { walls, domain } = linearisation.subject.model;
  const x = domain?.project(far.slice()) ?? far;
  const reach = Math.hypot(...x.map((entry, i) => far[i] - entry));
  const normal = x.map((entry, i) => (far[i] - entry) / reach);
  const lacks = walls
    .filter((wall) => !met.has(wall) && wall.face.distance(far) < 0)
    .map((wall) => {
      linearisation.moveToWall(clock, x, wall, normal);
      return Math.abs(linearisation.residual) * (wall.absorbs ? 1 : reach);
    });
  return Math.max(0, ...lacks);
}

/** How far the payoff is above ũ where the fitted rule first stops, on the way from a node to a far point. */
function lackOnStopping(linearisation: Linearisation, node: Visit, far: Float64Array): number {
  const { subject, approximation } = linearisation;
  const { dates } = approximation.calendar;
  const t = subject.model.exercise!.dates
    ? dates[Math.min(approximation.calendar.indexAfter(node), dates.length - 1)]
    : node.t;
  for (let step = 0; step <= STOPPING_SEARCH && t !== undefined; step++) {
    const x = far.map((entry, i) => node.x[i] + (step / STOPPING_SEARCH) * (entry - node.x[i]));
    linearisation.moveTo({ t }, subject.model.domain?.project(x) ?? x);
    linearisation.loadPayoff();
    if (!linearisation.exercises) continue;
    // Where paths do stop, their samples show what is lacking.
    if (step === 0) return 0;
    const { target } = approximation.site;
    // On a date, ũ should have risen to the payoff just before.
    if (subject.model.exercise!.dates) linearisation.moveToDate({ t }, x);
    return Math.max(0, target - approximation.network.jet[0]);
  }
  return 0;
}

function farLack(
  { approximation }: Linearisation,
  nodes: Visit[],
  ends: Visit[],
  lack: (node: Visit, far: Float64Array) => number,
): number {
  const points = pushedOut(
    ends.map(({ x }) => x),
    approximation.fit.proportional,
    TAIL_REACH.constraints,
  );
  return farValue(points.map((far, n) => attempt(() => lack(nodes[n], far), NaN)));
}

export const farWallJump = (walker: Walker, nodes: Visit[], ends: Visit[]): number =>
  walker.linearisation.subject.model.walls.length > 0
    ? farLack(walker.linearisation, nodes, ends, (node, far) => lackOnWalls(walker, node, far))
    : 0;

export const farExerciseJump = (linearisation: Linearisation, nodes: Visit[], ends: Visit[]): number =>
  linearisation.subject.model.exercise
    ? farLack(linearisation, nodes, ends, (node, far) => lackOnStopping(linearisation, node, far))
    : 0;

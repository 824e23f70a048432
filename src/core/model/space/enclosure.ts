import type { Domain } from './domain.js';
import type { WallFace } from './face.js';
import type { Clock } from '../functions.js';

/** The walls at one time, and the domain that they and the process leave. That is null for all of space. */
export interface Enclosure {
  walls: WallFace[];
  domain: Domain | null;
}

/** Walls that move. Each has the same index at all times, and one that is absent for a while is infinitely far off. */
export interface MovingWalls {
  at(clock: Clock): Enclosure;
  /** The same just before a time, which differs where a wall jumps. */
  before(clock: Clock): Enclosure;
}

type Walled = Enclosure & { moving: MovingWalls | null };

export const enclosureAt = (model: Walled, clock: Clock): Enclosure => model.moving?.at(clock) ?? model;

export const enclosureBefore = (model: Walled, clock: Clock): Enclosure =>
  model.moving?.before(clock) ?? model;

export const domainAt = (model: Walled, clock: Clock): Domain | null => enclosureAt(model, clock).domain;

/** Moves `x` to a near point that is inside at this time, and returns it. */
export const pulledIn = (model: Walled, clock: Clock, x: Float64Array): Float64Array =>
  domainAt(model, clock)?.project(x) ?? x;

/** A step asks for its start and its end in turn, so the last two are kept. */
export function remembered(build: (t: number) => Enclosure): (t: number) => Enclosure {
  let [last, earlier]: ({ t: number; enclosure: Enclosure } | undefined)[] = [];
  return (t) => {
    if (last?.t !== t) [last, earlier] = [earlier?.t === t ? earlier : { t, enclosure: build(t) }, last];
    return last.enclosure;
  };
}

/** How many walls are given by a distance. */
export const shapeCountOf = ({ walls }: Enclosure): number =>
  walls.filter(({ face }) => face.coordinate < 0).length;

/** The nearest point of wall `n` at a time. Null while it is absent. */
export function nearestOn(model: Walled, n: number, clock: Clock, point: Float64Array): Float64Array | null {
  const { walls, domain } = enclosureAt(model, clock);
  const x = point.slice();
  walls[n].face.snap(x);
  return x.every(Number.isFinite) ? domain!.project(x) : null;
}

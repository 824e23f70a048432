import { badInput, badResult, thrownBy } from '../../errors.js';
import type { Dates } from '../../model/dates.js';
import { Domain, floorsOf } from '../../model/space/domain.js';
import { shapeFace, sideOfBox, type Face, type WallFace } from '../../model/space/face.js';
import { zeroOrderOf } from '../../model/space/zero-order.js';
import type { Borrowed, NdArrayLike, Problem, Wall } from '../../api/problem.js';
import { callable } from '../checks.js';
import { checkFields, dataOf, hasAnyOf } from '../data.js';
import { withMovingParts, type MovingPart, type WallCondition } from './moving-walls.js';
import { isList, lengthOf } from '../vectors.js';

// Validation of the boundary conditions: Dirichlet, Neumann and Robin. `moving-walls.ts` scans those that depend on the time,
// `inside.ts` checks the starts against them, and `region.ts` checks the box of a surface.

const FIELDS = ['lower', 'upper', 'distance', 'value', 'flux'];

export const isBoundary = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.length === 0 || value.some((item) => hasAnyOf(item, FIELDS))
    : hasAnyOf(value, FIELDS);

const endsRemedy = (d: number, open: number): string =>
  `Give a number, or ${d} of them: one for each coordinate of x0. ${open} leaves a side open.`;

export function readEnds(given: unknown, out: Float64Array): boolean {
  if (typeof given !== 'number' && lengthOf(given) !== out.length) return false;
  for (let i = 0; i < out.length; i++) {
    const entry =
      typeof given === 'number' ? given : isList(given) ? given[i] : (given as NdArrayLike).get(i);
    if (typeof entry !== 'number' || Number.isNaN(entry)) return false;
    out[i] = entry;
  }
  return true;
}

export function endsOf(field: string, given: unknown, d: number, open: number): Float64Array {
  const ends = new Float64Array(d).fill(open);
  if (given === undefined || readEnds(given, ends)) return ends;
  throw badInput(field, given, endsRemedy(d, open));
}

type Distance = (x: Float64Array, t: number) => number;

/** A `t` of NaN is for a shape that stands still. */
function distanceOf(field: string, wall: Wall): Distance {
  const own = wall as { distance(x: Borrowed, t?: number): unknown };
  callable(field, wall.distance, '(x, t) => number, positive inside');
  return (x, t) => {
    let value: unknown;
    try {
      value = Number.isNaN(t) ? own.distance(x) : own.distance(x, t);
    } catch (error) {
      throw thrownBy(field, t, x, error);
    }
    if (typeof value !== 'number' || Number.isNaN(value))
      throw badResult(field, t, x, value, 'Make it return a number everywhere, and a negative one outside.');
    return value;
  };
}

/**
 * Whether a function reads one more argument than `others`. One that works without it and does not declare it gets none, since
 * a released program may have a default of its own in that place.
 */
function readsOneMore(owner: object, fn: unknown, others: unknown[]): boolean {
  if (typeof fn !== 'function') return false;
  if (fn.length > others.length) return true;
  const works = (...more: unknown[]): boolean => {
    try {
      return !Number.isNaN(Number(fn.call(owner, ...others, ...more)));
    } catch {
      return false;
    }
  };
  return !works() && works(1);
}

/** A shape at any time. Its order at 0 is found at `t0`. */
function shapeOf(field: string, wall: Wall, x0: Float64Array, t0: number): (t: number) => Face {
  const given = distanceOf(field, wall);
  const { power = 1, fault } = zeroOrderOf((x) => given(x, t0), x0);
  const remedy = 'Make it cross 0 with a slope, as a true distance does, and be negative outside.';
  const refusal = fault ? badInput(field, wall.distance, `${fault} ${remedy}`) : null;
  return (t) => {
    const distance = (x: Float64Array): number => given(x, t);
    const rooted = (x: Float64Array): number => {
      const value = distance(x);
      return Math.sign(value) * Math.abs(value) ** (1 / power);
    };
    return { ...shapeFace(power === 1 ? distance : rooted, x0), written: { distance, refusal } };
  };
}

/** The place of an equation in its system, and each equation's g. */
export interface InSystem {
  index: number;
  count: number;
  atEnd(x: Float64Array): Float64Array;
}

/** The condition of a value that needs those of the other equations. Null if it does not. */
function linkedCondition(
  field: string,
  wall: Wall,
  x0: Float64Array,
  t0: number,
  { index, count, atEnd }: InSystem,
): WallCondition | null {
  const value = wall.value as (t: number, x: Borrowed, all?: Borrowed) => number;
  const tried = (all?: Float64Array): number => {
    try {
      return Number(value.call(wall, t0, x0.slice(), all));
    } catch {
      return NaN;
    }
  };
  const ones = new Float64Array(count).fill(1);
  if (
    typeof value !== 'function' ||
    !(value.length > 2 || (Number.isNaN(tried()) && !Number.isNaN(tried(ones))))
  )
    return null;
  if (Number.isFinite(tried(ones)) && Number.isNaN(tried(ones.slice().fill(NaN, index, index + 1))))
    throw badInput(
      field,
      value,
      `It reads all[${index}], which is the value that it sets. Read only the other equations.`,
    );
  const checked = dataOf(field, wall, 'value');
  return {
    absorbs: true,
    data: (clock, x, all = atEnd(x)) => checked(clock, x, all),
    link({ t }, x, all) {
      try {
        return value.call(wall, t, x, all);
      } catch (error) {
        throw thrownBy(field, t, x, error);
      }
    },
  };
}

function conditionOf(field: string, wall: Wall, x0: Float64Array, t0: number): WallCondition {
  const absorbs = wall.value !== undefined;
  if (absorbs === (wall.flux !== undefined))
    throw badInput(
      field,
      wall,
      'Give exactly one of value, which is u on the wall, and flux, its outward derivative.',
    );
  const key = absorbs ? 'value' : 'flux';
  const given = wall[key];
  const data = dataOf(`${field}.${key}`, wall, key);
  if (readsOneMore(wall, wall.flux, [t0, x0.slice()])) return { absorbs, data: () => 0, robin: data };
  return { absorbs, data, constant: typeof given === 'number' ? given : undefined };
}

function levelsOf(
  field: string,
  wall: Wall,
  key: 'lower' | 'upper',
  x0: Float64Array,
): (t: number) => Float64Array {
  return (t) => {
    let given: unknown;
    try {
      given = (wall as Record<typeof key, (t: number) => unknown>)[key](t);
    } catch (error) {
      throw thrownBy(field, t, [], error);
    }
    const levels = new Float64Array(x0.length);
    if (readEnds(given, levels) && !levels.includes(key === 'lower' ? Infinity : -Infinity)) return levels;
    throw badResult(field, t, [], given, endsRemedy(x0.length, key === 'lower' ? -Infinity : Infinity));
  };
}

/** The walls of a problem, and the domain that they and its process leave. That is null for all of space. */
export function wallsOf(
  problem: Problem,
  x0: Float64Array,
  dates: Dates,
  prefix: string,
  system?: InSystem,
): ReturnType<typeof withMovingParts> {
  const { t0 } = dates;
  const { boundary } = problem;
  const d = x0.length;
  const lower = floorsOf(problem, d);
  const upper = new Float64Array(d).fill(Infinity);
  const list = (!isBoundary(boundary) ? [] : Array.isArray(boundary) ? boundary : [boundary]) as Wall[];
  // Of two sides of boxes that face the same way, only the inner is ever reached.
  const sides = new Map<number, WallFace>();
  const claims = new Map<number, { field: string; key: string; given: unknown }>();
  const shapes: WallFace[] = [];
  const moving: MovingPart[] = [];
  list.forEach((wall, n) => {
    const field = prefix + (Array.isArray(boundary) ? `boundary[${n}]` : 'boundary');
    if (!hasAnyOf(wall, FIELDS)) throw badInput(field, wall, 'Give a wall, such as { lower: 0, value: 0 }.');
    checkFields(field, wall, FIELDS);
    const plain = conditionOf(field, wall, x0, t0);
    const condition = (system && linkedCondition(`${field}.value`, wall, x0, t0, system)) ?? plain;
    if ((wall.lower ?? wall.upper ?? wall.distance) === undefined)
      throw badInput(field, wall, 'Say where it is, with lower, upper or distance.');
    const key = condition.absorbs ? 'value' : 'flux';
    const given = wall[key];
    const claim = (side: number, level: number, isNew: boolean): void => {
      const i = side >> 1;
      const other = claims.get(side);
      if (!isNew && other && (other.key !== key || other.given !== given))
        throw badInput(
          field,
          wall,
          `${other.field} already has a condition where x[${i}] is ${level}. Give each side one: leave it open in the other wall, with ${side % 2 ? '' : '-'}Infinity.`,
        );
      if (!isNew && other) return;
      claims.set(side, { field, key, given });
      sides.set(side, { face: sideOfBox(i, level, side % 2 ? -1 : 1), ...condition });
    };
    if (readsOneMore(wall, wall.distance, [x0.slice()]))
      moving.push({ condition, faceAt: shapeOf(`${field}.distance`, wall, x0, t0) });
    else if (wall.distance !== undefined)
      shapes.push({ face: shapeOf(`${field}.distance`, wall, x0, NaN)(NaN), ...condition });
    const [from, to] = (['lower', 'upper'] as const).map((end) => {
      const inward = end === 'lower' ? 1 : -1;
      const moves = typeof wall[end] === 'function';
      if (moves) moving.push({ condition, inward, levelsAt: levelsOf(`${field}.${end}`, wall, end, x0) });
      return endsOf(`${field}.${end}`, moves ? undefined : wall[end], d, -inward * Infinity);
    });
    for (let i = 0; i < d; i++) {
      if (from[i] >= lower[i] && from[i] > -Infinity) claim(2 * i, from[i], from[i] > lower[i]);
      if (to[i] <= upper[i] && to[i] < Infinity) claim(2 * i + 1, to[i], to[i] < upper[i]);
      [lower[i], upper[i]] = [Math.max(lower[i], from[i]), Math.min(upper[i], to[i])];
      if (!(lower[i] < upper[i]))
        throw badInput(
          field,
          wall,
          `It leaves no room for coordinate ${i}, from ${lower[i]} to ${upper[i]}. Put lower below upper.`,
        );
    }
  });
  const domain = new Domain(
    lower,
    upper,
    shapes.map(({ face }) => face),
    x0,
  );
  const walls = [...sides.values(), ...shapes];
  if (moving.length > 0) return withMovingParts({ walls, domain }, moving, x0, dates);
  return {
    walls,
    domain: domain.bounded.length + shapes.length > 0 ? domain : null,
    moving: null,
    events: [],
  };
}

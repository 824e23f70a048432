import { range, sum } from '../arrays.js';
import { badInput, badResult, thrownBy } from '../errors.js';
import { Domain, firstNonNegative } from '../model/domain.js';
import { shapeFace, sideOfBox, type Face, type WallFace } from '../model/face.js';
import type { Model } from '../model/model.js';
import { zeroOrderOf } from '../model/zero-order.js';
import type { NdArrayLike, Problem, Wall } from '../problem.js';
import { callable } from './checks.js';
import { checkFields, dataOf, hasAnyOf } from './data.js';
import { isList, lengthOf } from './vectors.js';

const FIELDS = ['lower', 'upper', 'distance', 'value', 'flux'];
/** A start this close to a shape, as a part of its own size, is on it but for rounding. */
const WALL_SLACK = 1e-12;

export const isBoundary = (value: unknown): boolean =>
  Array.isArray(value)
    ? value.length === 0 || value.some((item) => hasAnyOf(item, FIELDS))
    : hasAnyOf(value, FIELDS);

export function endsOf(field: string, given: unknown, d: number, open: number): Float64Array {
  if (given === undefined) return new Float64Array(d).fill(open);
  const entry = (i: number): unknown =>
    typeof given === 'number' ? given : isList(given) ? given[i] : (given as NdArrayLike).get(i);
  const fits = typeof given === 'number' || lengthOf(given) === d;
  if (fits && range(d).every((i) => typeof entry(i) === 'number' && !Number.isNaN(entry(i))))
    return Float64Array.from(range(d), entry as (i: number) => number);
  throw badInput(
    field,
    given,
    `Give a number, or ${d} of them: one for each coordinate of x0. ${open} leaves a side open.`,
  );
}

function distanceOf(field: string, wall: Wall): (x: Float64Array) => number {
  callable(field, wall.distance, '(x) => number, positive inside');
  return (x) => {
    let value: unknown;
    try {
      value = wall.distance!(x);
    } catch (error) {
      throw thrownBy(field, NaN, x, error);
    }
    if (typeof value !== 'number' || value !== value)
      throw badResult(
        field,
        NaN,
        x,
        value,
        'Make it return a number everywhere, and a negative one outside.',
      );
    return value;
  };
}

function faceOf(field: string, wall: Wall, x0: Float64Array): Face {
  const distance = distanceOf(field, wall);
  const { power = 1, fault } = zeroOrderOf(distance, x0);
  const rooted = (x: Float64Array): number => {
    const value = distance(x);
    return Math.sign(value) * Math.abs(value) ** (1 / power);
  };
  const remedy = 'Make it cross 0 with a slope, as a true distance does, and be negative outside.';
  return {
    ...shapeFace(power === 1 ? distance : rooted, x0),
    written: { distance, refusal: fault ? badInput(field, wall.distance, `${fault} ${remedy}`) : null },
  };
}

/** The walls of a problem, and the domain that they and its process leave. That is null for all of space. */
export function wallsOf(problem: Problem, x0: Float64Array): Pick<Model, 'walls' | 'domain'> {
  const { boundary } = problem;
  const d = x0.length;
  const lower = new Float64Array(d).fill(-Infinity).fill(0, Math.min(d, firstNonNegative(problem)));
  const upper = new Float64Array(d).fill(Infinity);
  const list = (!isBoundary(boundary) ? [] : Array.isArray(boundary) ? boundary : [boundary]) as Wall[];
  // Of two sides of boxes that face the same way, only the inner is ever reached.
  const sides = new Map<number, WallFace>();
  const claims = new Map<number, { field: string; key: string; given: unknown }>();
  const shapes: WallFace[] = [];
  list.forEach((wall, n) => {
    const field = Array.isArray(boundary) ? `boundary[${n}]` : 'boundary';
    if (!hasAnyOf(wall, FIELDS)) throw badInput(field, wall, 'Give a wall, such as { lower: 0, value: 0 }.');
    checkFields(field, wall, FIELDS);
    const absorbs = wall.value !== undefined;
    if (absorbs === (wall.flux !== undefined))
      throw badInput(
        field,
        wall,
        'Give exactly one of value, which is u on the wall, and flux, its outward derivative.',
      );
    if ((wall.lower ?? wall.upper ?? wall.distance) === undefined)
      throw badInput(field, wall, 'Say where it is, with lower, upper or distance.');
    const key = absorbs ? 'value' : 'flux';
    const given = wall[key];
    const condition = {
      absorbs,
      data: dataOf(`${field}.${key}`, wall, key),
      constant: typeof given === 'number' ? given : undefined,
    };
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
    if (wall.distance !== undefined)
      shapes.push({ face: faceOf(`${field}.distance`, wall, x0), ...condition });
    const [from, to] = [
      endsOf(`${field}.lower`, wall.lower, d, -Infinity),
      endsOf(`${field}.upper`, wall.upper, d, Infinity),
    ];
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
  return {
    walls: [...sides.values(), ...shapes],
    domain: domain.bounded.length + shapes.length > 0 ? domain : null,
  };
}

const isOn = (face: Face, x: Float64Array): boolean => {
  if (face.coordinate >= 0) return face.distance(x) === 0;
  const slope = x.slice();
  face.gradient(x, slope);
  return Math.abs(face.distance(x)) <= WALL_SLACK * sum(slope.map((entry, i) => Math.abs(entry * x[i])));
};

/** The Dirichlet wall that a point is on, if any. */
export const absorbingWallAt = ({ walls }: Model, x: Float64Array): WallFace | undefined =>
  walls.find(({ face, absorbs }) => absorbs && isOn(face, x));

/** Refuses a start outside the domain. One that only rounding has put outside is moved in. */
export function checkInside(field: string, x: Float64Array, domain: Domain | null): Float64Array {
  if (!domain || domain.contains(x)) return x;
  const i = x.findIndex((entry, k) => entry < domain.lower[k] || entry > domain.upper[k]);
  if (i >= 0)
    throw badInput(
      field,
      x,
      `Entry ${i} is outside the domain, which runs from ${domain.lower[i]} to ${domain.upper[i]} there. Give a point inside it, or on its edge.`,
    );
  for (const shape of domain.shapes) {
    for (let move = Number.EPSILON; shape.distance(x) < 0 && isOn(shape, x); move *= 2) {
      const slope = x.slice();
      shape.gradient(x, slope);
      slope.forEach((entry, k) => (x[k] += move * Math.sign(entry) * Math.abs(x[k])));
    }
    if (shape.distance(x) < 0)
      throw badInput(
        field,
        x,
        `It is outside the domain: a wall's distance is ${shape.distance(x)} there. Give a point where that is positive, or 0.`,
      );
  }
  return x;
}

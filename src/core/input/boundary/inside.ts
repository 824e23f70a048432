import { sum } from '../../arrays.js';
import { badInput } from '../../errors.js';
import type { Domain } from '../../model/space/domain.js';
import { enclosureAt } from '../../model/space/enclosure.js';
import type { Face, WallFace } from '../../model/space/face.js';
import type { Clock } from '../../model/functions.js';
import type { Model } from '../../model/model.js';

/** A start this close to a shape, as a part of its own size, is on it but for rounding. */
const WALL_SLACK = 1e-12;

const isOn = (face: Face, x: Float64Array): boolean => {
  if (face.coordinate >= 0) return face.distance(x) === 0;
  const slope = x.slice();
  face.gradient(x, slope);
  return Math.abs(face.distance(x)) <= WALL_SLACK * sum(slope.map((entry, i) => Math.abs(entry * x[i])));
};

/** The wall that a point is on, if any gives its value. */
export const absorbingWallAt = (model: Model, clock: Clock, x: Float64Array): WallFace | undefined =>
  enclosureAt(model, clock).walls.find(({ face, absorbs, link }) => absorbs && !link && isOn(face, x));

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

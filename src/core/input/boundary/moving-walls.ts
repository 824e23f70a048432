import { clamp, listOf, range } from '../../arrays.js';
import { finiteOnly } from '../../calling/guarded-calls.js';
import type { Dates } from '../../model/dates.js';
import { Domain } from '../../model/space/domain.js';
import { remembered, type Enclosure } from '../../model/space/enclosure.js';
import { sideOfBox, type Face, type WallFace } from '../../model/space/face.js';
import type { Clock } from '../../model/functions.js';
import type { Model } from '../../model/model.js';

/** The horizon is scanned at this many times, which cannot step over one day in eleven years. */
const SCANNED_TIMES = 4096;
/** A change is looked into if it is this many times one beside it. It is a jump if this `part` of it is left at a single time. */
const JUMP = { times: 4, part: 0.3, bisections: 44, rounding: 1e-9 };

/** A wall's condition, without its place. */
export type WallCondition = Omit<WallFace, 'face'>;

/** The sides of a box that face one way, or a shape, as functions of time. */
export type MovingPart = { condition: WallCondition } & (
  { inward: 1 | -1; levelsAt(t: number): Float64Array } | { faceAt(t: number): Face }
);

const gapBetween = (a: Float64Array, b: Float64Array): number =>
  a.reduce((most, entry, i) => (entry === b[i] ? most : Math.max(most, Math.abs(entry - b[i]))), 0);

/** The times at which some numbers jump. `values` has them at the `times` of a scan. */
function jumpsIn(valuesAt: (t: number) => Float64Array, times: number[], values: Float64Array[]): number[] {
  const gaps = values.slice(1).map((later, k) => gapBetween(values[k], later));
  const size = Math.max(0, ...finiteOnly(Array.from(values[0], Math.abs)));
  return gaps.flatMap((gap, k) => {
    const beside = Math.min(gaps[k - 1] ?? Infinity, gaps[k + 1] ?? Infinity);
    if (!(gap > JUMP.times * beside + JUMP.rounding * size)) return [];
    let [early, late] = [times[k], times[k + 1]];
    for (let n = 0; n < JUMP.bisections; n++) {
      const middle = (early + late) / 2;
      const [first, second] = [early, late].map((end) => gapBetween(valuesAt(end), valuesAt(middle)));
      if (first > second) late = middle;
      else early = middle;
    }
    return gapBetween(valuesAt(early), valuesAt(late)) >= JUMP.part * gap ? late : [];
  });
}

/** A part over the whole horizon: the coordinates that it ever bounds, its outermost levels, and when it jumps. */
function surveyed(
  part: MovingPart,
  x0: Float64Array,
  { t0, T }: Dates,
): MovingPart & Record<'coordinates' | 'outermost' | 'jumps', number[]> {
  const times = listOf(SCANNED_TIMES + 1, (n) => t0 + ((T - t0) * n) / SCANNED_TIMES);
  const valuesAt = (t: number): Float64Array =>
    'faceAt' in part ? Float64Array.of(part.faceAt(t).distance(x0)) : part.levelsAt(t);
  const values = times.map(valuesAt);
  const jumps = jumpsIn(valuesAt, times, values);
  if ('faceAt' in part) return { ...part, jumps, coordinates: [], outermost: [] };
  const outer = part.inward > 0 ? Math.min : Math.max;
  return {
    ...part,
    jumps,
    coordinates: range(x0.length).filter((i) => values.some((levels) => Number.isFinite(levels[i]))),
    outermost: listOf(x0.length, (i) =>
      values.reduce((most, levels) => outer(most, levels[i]), values[0][i]),
    ),
  };
}

function narrow(
  box: Record<'lower' | 'upper', Float64Array>,
  i: number,
  inward: number,
  level: number,
): void {
  if (inward > 0) box.lower[i] = Math.max(box.lower[i], level);
  else box.upper[i] = Math.min(box.upper[i], level);
}

/**
 * The walls that stand `still`, joined by those that move. A time at which one jumps becomes the date of an event that moves
 * nothing, so that every path stops there and lands on the new wall.
 */
export function withMovingParts(
  still: { walls: WallFace[]; domain: Domain },
  given: MovingPart[],
  x0: Float64Array,
  dates: Dates,
): Pick<Model, 'walls' | 'domain' | 'moving' | 'events'> {
  const parts = given.map((part) => surveyed(part, x0, dates));
  const stillBox = (): Record<'lower' | 'upper', Float64Array> => ({
    lower: still.domain.lower.slice(),
    upper: still.domain.upper.slice(),
  });
  const bounded = Int32Array.from(
    new Set([...still.domain.bounded, ...parts.flatMap(({ coordinates }) => coordinates)]),
  );
  const exactlyAt = remembered((t) => {
    const [box, walls, shapes] = [stillBox(), [...still.walls], [...still.domain.shapes]];
    for (const part of parts) {
      const faces = 'faceAt' in part ? [part.faceAt(t)] : [];
      shapes.push(...faces);
      if ('levelsAt' in part) {
        const levels = part.levelsAt(t);
        for (const i of part.coordinates) {
          faces.push(sideOfBox(i, levels[i], part.inward));
          narrow(box, i, part.inward, levels[i]);
        }
      }
      const { absorbs, data, link, robin } = part.condition;
      for (const face of faces) walls.push({ face, absorbs, data, link, robin, moves: true });
    }
    // Walls that have passed each other leave a single place.
    for (let i = 0; i < x0.length; i++)
      if (box.lower[i] > box.upper[i]) box.lower[i] = box.upper[i] = (box.lower[i] + box.upper[i]) / 2;
    return { walls, domain: new Domain(box.lower, box.upper, shapes, x0, bounded) };
  });
  const jumps = new Set(parts.flatMap((part) => part.jumps.map((t) => dates.add(t))));
  const onSide =
    (side: number) =>
    ({ t }: Clock): Enclosure => {
      const date = jumps.size > 0 ? dates.snapped(t) : t;
      return exactlyAt(jumps.has(date) ? clamp(date + 2 * side * dates.slack, dates.t0, dates.T) : t);
    };
  const hull = stillBox();
  for (const part of parts)
    if ('inward' in part) for (const i of part.coordinates) narrow(hull, i, part.inward, part.outermost[i]);
  const inner = [...jumps].filter((t) => t > dates.t0).sort((a, b) => a - b);
  return {
    walls: onSide(1)({ t: dates.t0 }).walls,
    domain: new Domain(hull.lower, hull.upper, still.domain.shapes, x0),
    moving: { at: onSide(1), before: onSide(-1) },
    events: inner.length > 0 ? [{ dates: inner, to: (_clock, x, out) => out.set(x) }] : [],
  };
}

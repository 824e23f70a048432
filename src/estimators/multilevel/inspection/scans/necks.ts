import { dot, indexOfLargest, listOf, normOf, range } from '../../../../core/arrays.js';
import { bisect } from '../../../../core/bisect.js';
import { attempt } from '../../../../core/calling/guarded-calls.js';
import { nthStart } from '../../../../core/model/model.js';
import { enclosureAt } from '../../../../core/model/space/enclosure.js';
import type { Face } from '../../../../core/model/space/face.js';
import { Random } from '../../../../core/sampling/random.js';
import { PlainWalker } from '../../plain/plain-walker.js';
import type { PilotData } from '../pilot-data.js';

// A mirrored step takes a wall for a half-space. Where two sides of a reflecting shape face each other within a step, across a neck or a thin
// obstacle, paths leak. Halving such steps changes little, so they are looked for directly.

/** Steps are too long while more than `leaking` of these paths have one that leaks. */
const PATHS = { count: 32, leaking: 1 };
const STEPS = { least: 16, most: 2048 };
/** Two sides face each other if the cosine of their normals is below this. A corner of more than 25° has none that do. */
const FACING = -0.9;
/** A step is searched for an obstacle at these points, and then by ternary search and bisection. */
const SEARCH = { points: 8, narrowings: 16 };

function areFacing(face: Face, first: Float64Array, second: Float64Array): boolean {
  const [a, b] = [first, second].map((x) => {
    const normal = x.slice();
    face.gradient(x, normal);
    return normal;
  });
  return dot(a, b) < FACING * normOf(a) * normOf(b);
}

/** Whether the mirror image of a point outside lies beyond the opposite side. */
function overshootsNeck(face: Face, to: Float64Array): boolean {
  const foot = to.slice();
  face.snap(foot);
  const image = foot.map((entry, i) => 2 * entry - to[i]);
  if (!(face.distance(image) < 0)) return false;
  face.snap(image);
  return areFacing(face, foot, image);
}

/** Whether a step between two points inside goes right through an obstacle. */
function crossesObstacle(face: Face, from: Float64Array, to: Float64Array): boolean {
  const x = from.slice();
  const pointAt = (s: number): Float64Array => {
    for (let i = 0; i < x.length; i++) x[i] = from[i] + s * (to[i] - from[i]);
    return x;
  };
  const depthAt = (s: number): number => -face.distance(pointAt(s));
  const deepest = indexOfLargest(listOf(SEARCH.points + 1, (k) => depthAt(k / SEARCH.points)));
  let [low, high] = [Math.max(0, deepest - 1), Math.min(SEARCH.points, deepest + 1)].map(
    (k) => k / SEARCH.points,
  );
  for (let n = 0; n < SEARCH.narrowings; n++) {
    const third = (high - low) / 3;
    if (depthAt(low + third) < depthAt(high - third)) low += third;
    else high -= third;
  }
  const middle = (low + high) / 2;
  if (!(depthAt(middle) > 0)) return false;
  const [entry, exit] = [0, 1].map((end) =>
    pointAt(bisect((s) => depthAt(s) <= 0, end, middle, SEARCH.narrowings).inside).slice(),
  );
  return areFacing(face, entry, exit);
}

/** The steps over the horizon on which paths do not leak: 0 if the coarsest will do, and Infinity if none that is affordable does. */
export function neckStepsOf({ model, starts, inspection, meter }: PilotData): number {
  const reflects = ({ face, absorbs }: (typeof model.walls)[number]): boolean =>
    !absorbs && face.coordinate < 0;
  if (!model.walls.some(reflects)) return 0;
  const walker = new PlainWalker(model, inspection, { compensators: model.jumps.map(() => null) }, meter);
  const [random, timer] = [new Random(), meter.timer()];
  let leaks = false;
  walker.onStep = (from, to) => {
    if (--timer.callsLeft < 0) timer.poll();
    leaks ||= enclosureAt(model, walker).walls.some(
      (wall) =>
        reflects(wall) &&
        (wall.face.distance(to) < 0 ? overshootsNeck(wall.face, to) : crossesObstacle(wall.face, from, to)),
    );
    if (leaks) walker.survival = 0;
  };
  const leaksOn = (steps: number, path: number): boolean => {
    const { t, x } = nthStart(starts, path);
    const leg = { t, dt: model.T - t, steps, merged: 1 };
    [walker.coarsest, leaks] = [steps, false];
    return attempt(() => (walker.walk(Float64Array.from(x), leg, random.seed(8, path)), leaks), false);
  };
  for (let steps = STEPS.least; steps <= STEPS.most; steps *= 2)
    if (range(PATHS.count).filter((path) => leaksOn(steps, path)).length <= PATHS.leaking)
      return steps > STEPS.least ? steps : 0;
  return Infinity;
}

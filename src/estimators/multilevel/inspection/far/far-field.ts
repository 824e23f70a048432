import { dot, indexOfLargest, mean, normOf, nudged, range, spaced, sum } from '../../../../core/arrays.js';
import { rangeOf, type Guarded, type GuardedDriver } from '../../../../core/calling/guarded-calls.js';
import type { Segment } from '../../../../core/calling/smoothness.js';
import { VALUE, type Layout } from '../../../../core/model/layout.js';
import type { Model } from '../../../../core/model/model.js';
import { Stencil, stencilSize, Steps } from '../../../../core/sampling/stencil.js';

// Data far from the process. This file searches rays for what f can carry in, `tail-mass.ts` for a mean that lies in a tail,
// and `second-solution.ts` for a strict local martingale.
//
// A driver of Du or D²u carries u from places that the process itself never visits. If the data there are not what
// their trend near the process suggests, the first Picard levels know nothing of it, and can all be 0. So can they in an
// unstable state, where f amplifies the little that arrives from far off.

/** Rays go out by this ratio, from `first` spreads to `usual`, and further only while f could carry from there. */
const RUNGS = { first: 2, ratio: 1.4, usual: 64, most: 1e7 };
/** Rays along coordinates, each way, and along directions in which the process moves. */
const RAYS = { coordinates: 6, moves: 4 };
/**
 * f is tried on a slope this many times the chord's. For a quadratic Hamiltonian that reaches a place just when it pays
 * to steer there.
 */
const STEEPNESS = 4;
/** A place counts once f brings it this many standard deviations nearer, and to within the second number. */
const NEARER = { by: 1, within: 5 };
/** A state is at rest if all that happens near it, once amplified, is below this part of the far data. */
const QUIET = 0.1;
/** A change is sudden if it is this many times that on the rung before. A power of the distance is not. */
const SUDDEN = 10;
/** The cubic that continues the data passes through these places, in spreads. */
const NODES = [-1.5, -0.5, 0.5, 1.5];

/** The far place that matters most. */
export interface FarPull {
  /** Its possible effect on u. */
  size: number;
  /** The part of the data there that arrives. */
  weight: number;
  ray: Segment;
  /** How far off it is in each coordinate: relatively, for a proportional process. Empty if no steering reaches it. */
  distances: number[];
}

interface Surroundings {
  model: Model;
  layout: Layout;
  driver: GuardedDriver;
  g: Guarded;
  ends: Float64Array[];
  spread: number[];
  proportional: boolean;
  horizon: number;
  size: number;
}

/** Beyond this many entries in the points of a stencil, the derivatives of g are taken as 0. */
const MOST_STENCIL_ENTRIES = 1e7;

/** The jet of g, on the scale of the spread. */
function jetOf({ layout, g, model, spread, proportional }: Surroundings, x: Float64Array): Float64Array {
  if (stencilSize(layout) * model.d > MOST_STENCIL_ENTRIES) return layout.constantJet(g(model.T, x));
  const stencil = new Stencil(layout);
  const steps = new Steps(Float64Array.from(spread), proportional);
  steps.factor = 0.1;
  const jet = new Float64Array(layout.width);
  stencil.addDifferences(
    (_, [point], out, k) => void (out[k] = g(model.T, point)),
    { t: model.T },
    x,
    steps.at(x),
    jet,
  );
  return jet.fill(jet[VALUE], VALUE, layout.gradientStart);
}

/** The exponent by which a small change of u grows over the horizon. */
function growthAt(
  { model, driver, horizon, size }: Surroundings,
  x: Float64Array,
  jet: Float64Array,
): number {
  const [t, nudge] = [model.T - horizon / 2, 1e-6 * size];
  return (horizon * (driver(t, x, nudged(jet, VALUE, nudge)) - driver(t, x, jet))) / nudge;
}

function pullAlong(
  surroundings: Surroundings,
  origin: Float64Array,
  jet: Float64Array,
  direction: number[],
): FarPull | null {
  const { model, layout, driver, g, ends, spread, proportional, horizon, size } = surroundings;
  const t = model.T - horizon / 2;
  const pointAt = (z: number): Float64Array =>
    origin.map((entry, i) =>
      proportional ? entry * Math.exp(z * direction[i] * spread[i]) : entry + z * direction[i] * spread[i],
    );
  const source = (x: Float64Array): number =>
    driver(
      t,
      x,
      jet.map((entry, k) => (k < layout.gradientStart ? entry : 0)),
    );
  const dataAt = (z: number): number => g(model.T, pointAt(z)) + 0.5 * horizon * source(pointAt(z));
  // The gradient of z.
  const slope = direction.map((entry, i) => entry / (spread[i] * (proportional ? origin[i] || 1 : 1)));
  const along = ends.map((end) => dot(slope, end));
  const variance = mean(along.map((entry, path) => (entry - along[path ^ 1]) ** 2)) / 2;
  const here = driver(t, origin, jet);
  const { gradient, rows, columns, gradientStart, hessianStart } = layout;

  /** In standard deviations, how far a change of `height` at z is from the process, once f has carried it. */
  const remoteness = (z: number, height: number): number => {
    const k = STEEPNESS / z;
    const curvature = 2 / (z * z);
    const [steep, curved] = [jet.slice(), jet.slice()];
    gradient.forEach((i, n) => (steep[gradientStart + n] += height * k * slope[i]));
    rows.forEach((i, n) => (curved[hessianStart + n] += height * curvature * slope[i] * slope[columns[n]]));
    const travel = (horizon * (driver(t, origin, steep) - here)) / (height * k) || 0;
    const added = (2 * horizon * (driver(t, origin, curved) - here)) / (height * curvature) || 0;
    return travel >= z ? 0 : (z - travel) / Math.sqrt(Math.max(0, variance + added));
  };

  const near = NODES.map(dataAt);
  const centre = dataAt(0);
  const growth = growthAt(surroundings, origin, jet);
  const unrest = rangeOf(near) + horizon * Math.abs(here);
  let best: FarPull | null = null;
  for (let z = RUNGS.first, lastHeight = 0; z < RUNGS.most; z *= RUNGS.ratio) {
    if (z > RUNGS.usual && ![size, -size].some((height) => remoteness(z, height) < NEARER.within)) break;
    const value = dataAt(z);
    if (Number.isNaN(value)) break;
    const cubic = sum(
      NODES.map((own, n) =>
        NODES.reduce((term, other) => (other === own ? term : (term * (z - other)) / (own - other)), near[n]),
      ),
    );
    const height = Math.abs(value - centre) < Math.abs(value - cubic) ? value - centre : value - cubic;
    // Rounding in the cubic grows as z³.
    if (!(Math.abs(height) > 1e-13 * z ** 3 * Math.max(...near.map(Math.abs)))) continue;
    // A change that the last rung did not show may begin just after it.
    const begins = Math.abs(height) > SUDDEN * Math.abs(lastHeight) && z > RUNGS.first ? z / RUNGS.ratio : z;
    lastHeight = height;
    const steered = remoteness(begins, height);
    const amplified = growth > 0 && Math.exp(growth) * unrest < QUIET * Math.abs(height);
    const left = amplified ? Math.sqrt(Math.max(0, steered * steered - 2 * growth)) : steered;
    const weight = Math.exp(-0.5 * left * left);
    if (
      !(left < Math.min(NEARER.within, begins / Math.sqrt(variance) - NEARER.by)) ||
      weight * Math.abs(height) <= (best?.size ?? 0)
    )
      continue;
    best = {
      size: weight * Math.abs(height),
      weight,
      ray: { at: (s) => pointAt(s * z), onRoute: false },
      distances: amplified ? [] : direction.map((entry, i) => Math.abs(z * entry * spread[i])),
    };
  }
  return best;
}

/** Looks far out along some rays for data that f can carry to the start. */
export function findFarPull(surroundings: Surroundings): FarPull | null {
  const { layout, ends, spread, proportional } = surroundings;
  const read = new Set(layout.fan > 1 ? layout.coordinates : spread.keys());
  const unit = (entry: (i: number) => number): number[] => {
    const vector = spread.map((_, i) => (read.has(i) ? entry(i) : 0));
    const length = normOf(vector);
    return vector.map((value) => value / length);
  };
  const origin = ends[0];
  const jet = jetOf(surroundings, origin);
  if (layout.fan === 1 && !(growthAt(surroundings, origin, jet) > 1)) return null;
  const moves = range(read.size > 1 ? RAYS.moves : 0).map((n) =>
    unit((i) =>
      n === 0
        ? 1
        : (proportional
            ? Math.log(ends[2 * n][i] / ends[2 * n + 1][i])
            : ends[2 * n][i] - ends[2 * n + 1][i]) / spread[i],
    ),
  );
  const pulls = [
    ...spaced([...read], RAYS.coordinates).map((axis) => unit((i) => (i === axis ? 1 : 0))),
    ...moves,
  ]
    .filter((direction) => direction.every(Number.isFinite))
    .flatMap((direction) => [direction, direction.map((entry) => -entry)])
    .flatMap((direction) => pullAlong(surroundings, origin, jet, direction) ?? []);
  return pulls[indexOfLargest(pulls.map(({ size }) => size))] ?? null;
}

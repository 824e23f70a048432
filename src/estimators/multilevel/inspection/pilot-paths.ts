import { clamp, mean, quantile, range, rootMeanSquare } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { nthStart, type Model, type Start } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import type { Diffusion } from '../../../diffusions/stepping/diffusion.js';
import type { PilotSampler } from '../../../diffusions/stepping/pilot-sampler.js';
import { PILOT_PATHS } from '../../../paths/pilot/ensemble.js';

export const MOST_STEPS = 4096;
/** Refinements carry the bias, so the coarsest grid need be no finer than this, provided that it is stable. */
const COARSE_STEPS = 32;
/** A grid is accurate once halving it moves the median path, and any path, by less than these parts of their travel. */
const PATH_ERROR = { median: 0.2, worst: 2 };
/** It is stable once its paths go no more than this many times as far as those of the finer grid. */
const STABLE_EXTENT = 4;
/** That stands once it has held on grids up to this many times as fine. */
const CONFIRMED = 4;

/** Where the process ends up. */
export interface PilotPaths {
  /** Steps that follow each path closely, and the fewest on which no path explodes. */
  eulerSteps: number;
  coarseSteps: number;
  ends: Float64Array[];
  spread: number[];
  /** Points about three times as far out as the process goes. */
  tailPoints: Float64Array[];
}

export function samplePilotPaths(
  pilot: PilotSampler,
  diffusion: Diffusion,
  random: Random,
  starts: Start[],
  lengthOf: (x: Float64Array, i: number, motion: Record<'noise' | 'travel' | 'size', number>) => number,
  { pinned: pinnedSteps, resolving }: { pinned?: number; resolving: number },
): PilotPaths {
  const d = starts[0].x.length;
  // Paths come in pairs from one start, so that their gap measures noise rather than the distance between starts.
  const startOf = (path: number): Start => nthStart(starts, path >> 1);
  const paths = (count: number, steps: number, merged: number): Float64Array[] =>
    range(count).map((path) => {
      random.seed(1, path);
      return pilot.reach(startOf(path), 1, steps, merged);
    });
  const gap = (a: number, b: number): number => (diffusion.proportional ? Math.log(a / b) || 0 : a - b);
  const noiseOf = (ends: Float64Array[], i: number): number =>
    rootMeanSquare(ends.map((end, path) => gap(end[i], ends[path ^ 1][i]))) / Math.SQRT2;
  const travelOf = (ends: Float64Array[], i: number): number =>
    rootMeanSquare(ends.map((end, path) => gap(end[i], startOf(path).x[i])));

  let eulerSteps = pinnedSteps ?? 2;
  let coarseSteps = Infinity;
  for (; !diffusion.exact && !pinnedSteps && eulerSteps < MOST_STEPS; eulerSteps *= 2) {
    // Steps that are far too long can explode until mu overflows. A function that fails for good is reported below.
    const pair = attempt(() => [paths(32, eulerSteps, 2), paths(32, 2 * eulerSteps, 1)], null);
    if (!pair) continue;
    const [coarse, fine] = pair;
    const moved = (i: number): number[] => fine.map((end, path) => Math.abs(end[i] - startOf(path).x[i]));
    const travel = range(d).map((i) => quantile(moved(i), 0.7));
    const errors = fine.map((end, path) =>
      rootMeanSquare(end.map((entry, i) => (entry - coarse[path][i]) / travel[i] || 0)),
    );
    if (quantile(errors, 0.5) < PATH_ERROR.median && quantile(errors, 1) < PATH_ERROR.worst) break;
    // At a boundary or a jump, paths stay apart however short the step.
    const extent = (ends: Float64Array[], i: number): number =>
      Math.max(...ends.map((end, path) => Math.abs(end[i] - startOf(path).x[i])));
    const stable = range(d).every((i) => extent(coarse, i) <= STABLE_EXTENT * extent(fine, i));
    // Long after grids have become stable, two paths that have parted can differ as much by chance.
    if (eulerSteps > CONFIRMED * coarseSteps) continue;
    coarseSteps = stable && eulerSteps >= COARSE_STEPS ? Math.min(coarseSteps, eulerSteps) : Infinity;
  }

  const ends = paths(PILOT_PATHS, Math.max(2 * eulerSteps, resolving), 1);
  const spread = range(d).map((i) => {
    if (diffusion.proportional) return clamp(noiseOf(ends, i) || 0.2, 1e-3, 1);
    const size = mean(ends.map((end) => Math.abs(end[i])));
    return lengthOf(ends[0], i, { noise: noiseOf(ends, i), travel: travelOf(ends, i), size });
  });
  const tailPoints = ends.map((end, path) => {
    const jitter = new Float64Array(d);
    random.normals(jitter, d);
    const pair = (path + 2) % PILOT_PATHS;
    return end.map((entry, i) => {
      const shift = 2 * gap(ends[pair][i], ends[pair ^ 1][i]) + spread[i] * jitter[i];
      return diffusion.proportional ? entry * Math.exp(shift) : entry + shift;
    });
  });
  return { eulerSteps, coarseSteps: Math.min(coarseSteps, eulerSteps), ends, spread, tailPoints };
}

/**
 * Steps enough that h·L ≤ 1, for the drift's Lipschitz constant L on the way to the tail points. A drift that grows
 * faster than linearly is stable on typical paths long before it is on all of them.
 */
export function stableSteps(
  { mu, T }: Model,
  { ends, spread, tailPoints }: PilotPaths,
  eulerSteps: number,
  horizon: number,
): number {
  const driftAt = (x: Float64Array): Float64Array => (
    mu.update({ t: T - horizon / 2 }, x),
    mu.values.slice()
  );
  const distance = (a: Float64Array, b: Float64Array): number =>
    rootMeanSquare(a.map((entry, i) => (entry - b[i]) / spread[i]));
  const slopes = ends.map((end, path) =>
    attempt(() => distance(driftAt(tailPoints[path]), driftAt(end)) / distance(tailPoints[path], end), 0),
  );
  return clamp(Math.ceil(horizon * quantile(slopes, 0.75)), eulerSteps, MOST_STEPS);
}

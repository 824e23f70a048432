import { spaced, sum } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { attempt, blindDriver, guarded } from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import { lengthFor } from '../../../core/calling/lengths.js';
import type { Meter } from '../../../core/calling/meter.js';
import { segmentsThrough, type Segment } from '../../../core/calling/smoothness.js';
import type { Coefficient } from '../../../core/model/functions.js';
import { horizonOf, type Model } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { withPilotJumps } from '../../../diffusions/jumps/pilot-jumps.js';
import { diffusionOf, takesEulerSteps } from '../../../diffusions/select.js';
import type { Diffusion } from '../../../diffusions/stepping/diffusion.js';
import { PilotSampler } from '../../../diffusions/stepping/pilot-sampler.js';
import type { Job } from '../../estimator.js';
import { samplePilotPaths, stableSteps, type PilotPaths } from './pilot-paths.js';
import { resolvingStepsOf } from './resolving-steps.js';

/** The search for a coordinate's length takes time in d, as does that for a kink on a segment. Each is made this many times, over d. */
const SEARCHED_ENTRIES = 1e5;
const LEAST_SEGMENTS = 8;

/** The problem's functions of x alone, as far as they can be called before it is known what f reads. */
function functionsOfPlace(model: Model, t: number, meter: Meter): ((x: Float64Array) => number)[] {
  const g = guarded(terminalOf(model, meter));
  const f = blindDriver(model, 0);
  const sizeOf =
    (coefficient: Coefficient) =>
    (x: Float64Array): number =>
      attempt(() => (coefficient.update({ t }, x), sum(coefficient.values)), NaN);
  return [
    (x) => g(model.T, x),
    (x) => f(t, x),
    ...[model.mu, model.sigma].filter(({ constant }) => !constant).map(sizeOf),
  ];
}

/** Where the problem's own process goes. The stream is fixed, so that what is found does not depend on the seed. */
export function explore(
  model: Model,
  { starts, settings }: Job,
  meter: Meter,
): PilotPaths & {
  resolvingSteps: number;
  pilot: PilotSampler;
  diffusion: Diffusion;
  visits: PathPoint[];
  segments: Segment[];
} {
  const random = new Random();
  const horizon = horizonOf(model, starts);
  const diffusion = diffusionOf(model, meter);
  const pilot = new PilotSampler(model, diffusion, random, meter, withPilotJumps(model, diffusion));
  const functions = functionsOfPlace(model, model.T - horizon / 2, meter);
  const resolvingSteps = takesEulerSteps(model)
    ? resolvingStepsOf(new PilotSampler(model, diffusion, random, meter), diffusion, random, starts)
    : 0;
  const paths = samplePilotPaths(
    pilot,
    diffusion,
    random,
    starts,
    (x, i, motion) => lengthFor(i * model.d < SEARCHED_ENTRIES ? functions : [], x, i, motion),
    { pinned: settings.eulerSteps, resolving: resolvingSteps },
  );
  for (const x of paths.tailPoints) model.domain?.project(x);
  let { eulerSteps } = paths;
  if (takesEulerSteps(model) && !settings.eulerSteps) {
    // Long steps overshoot more often, which is harmless only where the functions are defined all around.
    const defined =
      paths.coarseSteps < eulerSteps &&
      functions.every(
        (fn) => Number.isNaN(fn(paths.ends[0])) || paths.tailPoints.every((x) => Number.isFinite(fn(x))),
      );
    eulerSteps = stableSteps(model, paths, defined ? paths.coarseSteps : eulerSteps, horizon);
  }
  const visits = pilot.visits(starts, 64, Math.max(2 * paths.eulerSteps, resolvingSteps));
  // A control variate is differentiated all along the way, not only where the process ends.
  const route = [Float64Array.from(starts[0].x), ...spaced(visits, 16).map(({ x }) => x), paths.ends[0]];
  return {
    ...paths,
    eulerSteps,
    resolvingSteps,
    pilot,
    diffusion,
    visits,
    segments: spaced(
      segmentsThrough(paths.tailPoints, route, diffusion.proportional),
      Math.max(LEAST_SEGMENTS, SEARCHED_ENTRIES / model.d),
    ),
  };
}

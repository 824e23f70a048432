import { clamp, mean, rootMeanSquare, spaced } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import {
  finiteOnly,
  guarded,
  guardedDriver,
  rangeOf,
  type GuardedDriver,
} from '../../../core/calling/guarded-calls.js';
import type { PathPoint } from '../../../core/calling/infer-reads.js';
import type { Meter } from '../../../core/calling/meter.js';
import { hasKink, isSmoothOn, segmentsThrough, type Segment } from '../../../core/calling/smoothness.js';
import { badInput } from '../../../core/errors.js';
import { Layout } from '../../../core/layout.js';
import { horizonOf, type Model } from '../../../core/model.js';
import { Random } from '../../../core/sampling/random.js';
import type { Assumption } from '../../../core/signals.js';
import { diffusionOf } from '../../../diffusions/select.js';
import type { Diffusion } from '../../../diffusions/stepping/diffusion.js';
import { PilotSampler } from '../../../diffusions/stepping/pilot-sampler.js';
import type { Outline } from '../../../learning/setup/frame.js';
import { rootLayout } from '../../derivatives.js';
import type { Job } from '../../estimator.js';
import { readsFor } from '../../reads.js';
import type { Inspection } from '../plan.js';
import { samplePilotPaths, stableSteps, type PilotPaths } from './pilot-paths.js';

/** An inspection, and the samples behind it, which the choice of a control variate goes on to use. */
export interface PilotData {
  model: Model;
  inspection: Inspection;
  layout: Layout;
  sites: PathPoint[];
  /** Ends of paths, in pairs from one start. */
  ends: Float64Array[];
  tailPoints: Float64Array[];
  segments: Segment[];
  driver: GuardedDriver;
  meter: Meter;
}

/** The largest exponent of e^{cT} that is integrated exactly. */
const MOST_GROWTH = 30;

/** The mean of ∂f/∂u over the sites. Growth is trusted only as far as it still holds once u has grown. */
function slopeOf(
  f: (t: number, x: Float64Array, u: number) => number,
  sites: PathPoint[],
  T: number,
  size: number,
): number {
  const nudge = 1e-3 * size;
  const slopeAfter = (rate: number): number => {
    const slopes = sites.map(({ t, x, u }) => {
      const grown = Math.exp(Math.min(rate * (T - t), MOST_GROWTH));
      return (f(t, x, grown * (u + nudge)) - f(t, x, grown * u)) / (grown * nudge);
    });
    return mean(finiteOnly(slopes));
  };
  const initial = slopeAfter(0);
  return initial > 0 ? clamp(slopeAfter(initial), 0, initial) : initial;
}

/** Where the problem's own process goes. The stream is fixed, so that what is found does not depend on the seed. */
function explore(
  model: Model,
  { starts, settings }: Job,
  meter: Meter,
): PilotPaths & { pilot: PilotSampler; diffusion: Diffusion; sites: PathPoint[]; segments: Segment[] } {
  const random = new Random();
  const diffusion = diffusionOf(model, meter);
  const pilot = new PilotSampler(model, diffusion, random, meter);
  const paths = samplePilotPaths(pilot, diffusion, random, starts, settings.eulerSteps);
  const eulerSteps =
    diffusion.exact || settings.eulerSteps
      ? paths.eulerSteps
      : stableSteps(model, paths, horizonOf(model, starts));
  const sites = pilot.sites(starts, 64, 2 * eulerSteps);
  // A control variate is differentiated all along the way, not only where the process ends.
  const route = [Float64Array.from(starts[0].x), ...spaced(sites, 16).map(({ x }) => x), paths.ends[0]];
  return {
    ...paths,
    eulerSteps,
    pilot,
    diffusion,
    sites,
    segments: segmentsThrough(paths.tailPoints, route, diffusion.proportional),
  };
}

/** What the learner needs of that. */
export function outlineOf(
  model: Model,
  job: Job,
  { process, equation, scales }: Inspection,
  meter: Meter,
): Outline {
  const { sites, spread, segments } = explore(model, job, meter);
  const g = guarded(terminalOf(model, meter));
  return {
    smooth: equation.smooth || !hasKink(segments, (x) => g(model.T, x)),
    proportional: process.diffusion.proportional,
    points: sites,
    spread,
    magnitude: scales.magnitude,
  };
}

/** Looks at the problem once. */
export function inspectProblem(model: Model, job: Job, broken: Assumption[], meter: Meter): PilotData {
  const { d, T } = model;
  const { starts, settings } = job;
  const horizon = horizonOf(model, starts);
  const { pilot, diffusion, ends, spread, tailPoints, eulerSteps, sites, segments } = explore(
    model,
    job,
    meter,
  );
  const { exact, sharesWeights, separable, proportional, cost } = diffusion;
  const reads = readsFor(model, sites, broken, meter);
  const layout = new Layout(d, reads);

  const terminal = terminalOf(model, meter);
  const payoffs = new Float64Array(ends.length);
  terminal({ t: T }, ends, payoffs, 0);
  const g = guarded(terminal);
  const some = spaced(sites, 16);
  const smooth = isSmoothOn(segments, (x) => g(T, x));

  const driver = guardedDriver(model, layout, meter);
  const jet = new Float64Array(layout.width);
  const f = (t: number, x: Float64Array, u: number): number => driver(t, x, jet.fill(u, 0, 1));
  const payoffSize = rootMeanSquare(payoffs);
  const sourceSize = horizon * rootMeanSquare(finiteOnly(some.map(({ t, x }) => f(t, x, 0))));
  const slope = slopeOf(f, some, T, Math.max(payoffSize, sourceSize) || 1);
  const decay = Math.max(0, -slope * horizon);
  const magnitude = Math.max(payoffSize * Math.exp(-decay), sourceSize / (1 + decay));
  const guess = mean(payoffs);

  const farPayoffs = smooth ? [] : finiteOnly(tailPoints.map((x) => g(T, x)));
  const invertible = !broken.includes('invertible');
  const inspection: Inspection = {
    process: {
      d,
      horizon,
      diffusion: { exact, sharesWeights, separable, proportional, cost },
      noiseColumns: model.sigma.columns,
      spread,
      eulerSteps,
    },
    equation: {
      reads,
      smooth,
      weighable: invertible && pilot.canWeigh(layout, some),
      rootWeighable: invertible && pilot.canWeigh(rootLayout(d, settings), some),
      slope: Math.abs(slope * horizon) < 1e-3 ? 0 : clamp(slope, -200 / horizon, MOST_GROWTH / horizon),
    },
    scales: {
      guess,
      magnitude,
      rareJumps: [
        rangeOf(farPayoffs),
        horizon * rangeOf(tailPoints.map((x) => f(T - horizon / 2, x, guess))),
      ],
      farJump: farPayoffs.map((payoff) => Math.abs(payoff - guess)).sort((a, b) => b - a)[2] ?? 0,
    },
    control: null,
    notes: [],
  };
  if (settings.multilevel?.derivatives === 'weights' && settings.multilevel.controlVariate === 'learned')
    throw badInput(
      'multilevel.derivatives',
      'weights',
      "A learned control variate has no weights. Use 'directions' or 'stencil'.",
    );
  if (settings.multilevel?.derivatives === 'weights' && !inspection.equation.weighable) {
    throw badInput(
      'multilevel.derivatives',
      'weights',
      "Weights need an invertible sigma. Use 'directions' or 'stencil'.",
    );
  }
  return { model, inspection, layout, sites, ends, tailPoints, segments, driver, meter };
}

import gammainc from '@stdlib/math-base-special-gammainc';
import type { Meter } from '../../core/calling/meter.js';
import { badInput } from '../../core/errors.js';
import { Layout, type Reads } from '../../core/model/layout.js';
import { horizonOf, type Model } from '../../core/model/model.js';
import { bytesPerPoint } from '../../core/sampling/cloud.js';
import { Random } from '../../core/sampling/random.js';
import type { Assumption } from '../../core/signals.js';
import type { Choices } from '../../core/api/solution.js';
import { driverCost, terminalCost } from '../../core/work.js';
import { invertibleSigma, rewritten } from '../../diffusions/degenerate.js';
import { diffusionOf, takesEulerSteps } from '../../diffusions/select.js';
import type { Diffusion } from '../../diffusions/stepping/diffusion.js';
import { PilotSampler } from '../../diffusions/stepping/pilot-sampler.js';
import { rootLayout } from '../derivatives.js';
import { blockWork, type Job } from '../estimator.js';
import { readsFor } from '../reads.js';
import { rootFan, type TreeShape } from './tree.js';

export interface NestedPlan {
  reads: Reads;
  /** The invertible σ that a degenerate one is rewritten onto. */
  standIn: number[] | number[][] | null;
  diffusion: Choices['diffusion'];
  /** Whether it takes Euler steps on mu and sigma, rather than a sampler of the process's own. */
  euler: boolean;
  eulerSteps: number | null;
  particles: number[];
  switching: { rate: number; shape: number };
  /** Root particles in a block. */
  blockSize: number;
}

export function shapeOf(model: Model, job: Job, plan: Omit<NestedPlan, 'blockSize'>): TreeShape {
  return {
    particles: plan.particles,
    ...plan.switching,
    stepLength: horizonOf(model, job.starts) / (plan.eulerSteps ?? 1),
    layout: new Layout(model.d, plan.reads),
    root: rootLayout(model.d, job.settings),
  };
}

function checkMemory({ particles, layout, root }: TreeShape, diffusion: Diffusion, limitMB: number): void {
  let points = rootFan(root);
  let bytes = 0;
  let fitting = 0;
  for (let level = 0; level < particles.length; level++, points *= layout.fan) {
    bytes += points * bytesPerPoint(layout.d, 1 + layout.width * (diffusion.sharesWeights ? 1 : 2));
    if (bytes <= limitMB * 2 ** 20) fitting++;
  }
  if (fitting === particles.length) return;
  const fewer = fitting > 0 ? `Use at most ${fitting} levels, narrow` : 'Narrow';
  throw badInput(
    'particles',
    particles,
    `Its clouds need ${(bytes / 2 ** 20).toPrecision(3)} MB, and maxMemoryMB is ${limitMB}. ${fewer} what f reads with uses, or raise maxMemoryMB.`,
  );
}

/**
 * The expected work for one root particle. A node of level l exists if l switches fit in the horizon. It takes
 * f to read the gradient, so that neither a hint nor a request for derivatives changes the blocks and their draws.
 */
function rootWork(
  { particles, layout: { d }, rate, shape, stepLength }: TreeShape,
  { cost, exact }: Diffusion,
  horizon: number,
): number {
  const steps = exact ? 1 : horizon / stepLength;
  const perPoint = steps * cost.point + (terminalCost(d) + driverCost(d, d)) / 2;
  let work = 0;
  for (let level = 0, nodes = 1; level < particles.length; level++) {
    if (level > 0) nodes *= particles[level];
    const reached = level === 0 ? 1 : gammainc(rate * horizon, level * shape);
    work += nodes * reached * (steps * cost.draw + 2 ** (level + 1) * perPoint);
  }
  return work;
}

export function planNested(original: Model, job: Job, broken: Assumption[], meter: Meter): NestedPlan {
  const { settings, starts } = job;
  const horizon = horizonOf(original, starts);
  const eulerSteps = settings.eulerSteps ?? 32;
  const pilot = new PilotSampler(original, diffusionOf(original, meter), new Random().seed(0), meter);
  const visits = pilot.visits(starts, 32, eulerSteps);
  let reads = readsFor(original, visits, broken, meter);
  const invertible =
    !broken.includes('invertible') &&
    [new Layout(original.d, reads), rootLayout(original.d, settings)].every((layout) =>
      pilot.canWeigh(layout, visits),
    );
  const standIn = invertible ? null : invertibleSigma(original, visits, horizon);
  const model = standIn ? rewritten(original, standIn) : original;
  if (standIn) reads = readsFor(model, visits, broken, meter);

  const diffusion = diffusionOf(model, meter);
  const plan: Omit<NestedPlan, 'blockSize'> = {
    reads,
    standIn,
    diffusion: standIn ? 'rewritten' : diffusion.exact ? 'exact' : 'euler',
    euler: takesEulerSteps(model),
    eulerSteps: diffusion.exactWeights ? null : eulerSteps,
    particles: settings.particles!,
    switching: settings.switching ?? { rate: 0.2 / horizon, shape: 1 },
  };
  const shape = shapeOf(model, job, plan);
  checkMemory(shape, diffusion, settings.maxMemoryMB);
  const work = rootWork(shape, diffusion, horizon) * starts.length;
  const [count] = plan.particles;
  return { ...plan, blockSize: Math.ceil(Math.min(blockWork(work * count, 1024) / work, count / 16)) || 1 };
}

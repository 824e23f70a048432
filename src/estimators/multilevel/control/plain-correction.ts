import type { Meter } from '../../../core/calling/meter.js';
import type { Model } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { movingWallsCost } from '../../../core/work.js';
import type { Diffusion, Move } from '../../../diffusions/stepping/diffusion.js';
import { PlainWalker } from '../plain/plain-walker.js';
import type { Inspection, ProcessFacts } from '../plan.js';
import type { Scheme } from '../scheme.js';
import type { Correction, Jets } from './correction.js';
import { subtractedCorrection } from './subtracted.js';

/** Moves each point of a cloud along a plain path, on shared draws, and keeps its survival and what it was paid. */
class PlainDiffusion implements Diffusion {
  readonly exact: boolean;
  readonly exactWeights = false;
  readonly sharesWeights = false;
  readonly separable = false;
  readonly proportional: boolean;
  readonly cost: Diffusion['cost'];
  survivals = new Float64Array(0);
  payments = new Float64Array(0);
  /** A path that ends early takes fewer draws, so the paths have a stream of their own. */
  private readonly random = new Random();
  private readonly firstState = new Int32Array(4);

  constructor(
    private readonly walker: PlainWalker,
    { exact, proportional, cost }: ProcessFacts['diffusion'],
  ) {
    this.exact = exact;
    this.proportional = proportional;
    this.cost = cost;
  }

  advance(move: Move, stream: Random): void {
    const { walker, random, firstState } = this;
    const { from, to } = move;
    if (this.survivals.length < to.count)
      [this.survivals, this.payments] = [new Float64Array(to.count), new Float64Array(to.count)];
    stream.fork(firstState);
    for (let k = 0; k < to.data.length; k++) to.data[k] = from.data[k];
    for (let p = 0; p < to.count; p++) {
      for (let k = 0; k < firstState.length; k++) random.state[k] = firstState[k];
      walker.walk(to.points[p], move, random);
      this.survivals[p] = walker.survival * walker.likelihood;
      this.payments[p] = walker.payments;
    }
  }
}

/** The equation itself, on plain paths. */
export function plainCorrection(
  model: Model,
  inspection: Inspection,
  design: Jets & { scheme: Scheme },
  meter: Meter,
): Correction {
  const free = subtractedCorrection(model, inspection, null, design, meter);
  const steps = design.scheme.eulerSteps;
  const walker = new PlainWalker(
    model,
    inspection,
    inspection.constraints!.plain!.compensators,
    meter,
    steps,
  );
  const diffusion = new PlainDiffusion(walker, inspection.process.diffusion);
  const single: Float64Array[] = [];
  return {
    ...free,
    diffusion,
    terminal(clock, points, out, offset) {
      for (let p = 0; p < points.length; p++) {
        single[0] = points[p];
        out[offset + p] = 0;
        if (diffusion.survivals[p] !== 0) free.terminal(clock, single, out, offset + p);
        out[offset + p] = diffusion.survivals[p] * out[offset + p] + diffusion.payments[p];
      }
    },
    driverOn(cloud, random) {
      const driver = free.driverOn(cloud, random);
      const survivals = new Float64Array(cloud.count);
      return {
        prepare: () => survivals.set(diffusion.survivals.subarray(0, cloud.count)),
        call(clock, v, out) {
          driver.call(clock, v, out);
          for (let p = 0; p < out.length; p++) out[p] *= survivals[p];
        },
      };
    },
  };
}

/** The work of a step beyond the process's own, for each coordinate and for each wall's bridge. */
const STEP_WORK = { fixed: 40, coordinate: 30 };

/** The problem as plain paths meet it. */
export function plainInspection(inspection: Inspection): Inspection {
  const { process, equation, scales } = inspection;
  const { exact, steps, lifetime, jumps } = inspection.constraints!.plain!;
  const { cost, proportional } = process.diffusion;
  const point =
    cost.draw +
    cost.point +
    (STEP_WORK.fixed + STEP_WORK.coordinate * process.d) * (exact ? 1 : 2) +
    (inspection.constraints!.moving ? movingWallsCost(process.d) : 0);
  return {
    ...inspection,
    process: {
      ...process,
      eulerSteps: steps,
      diffusion: {
        exact,
        proportional,
        exactWeights: false,
        sharesWeights: false,
        separable: false,
        cost: { draw: 20, point: lifetime * point },
      },
    },
    equation: { ...equation, weighable: false, rootWeighable: false },
    scales: {
      ...scales,
      rareOutliers: [Math.max(scales.rareOutliers[0], jumps[0]), Math.max(scales.rareOutliers[1], jumps[1])],
      farOutlier: Math.max(scales.farOutlier, jumps[0]),
      tailRange: Math.max(scales.tailRange, jumps[0]),
    },
  };
}

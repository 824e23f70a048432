import type { Meter } from '../../../core/calling/meter.js';
import type { Model } from '../../../core/model/model.js';
import { Random } from '../../../core/sampling/random.js';
import { Tilt } from '../../../core/sampling/tilt.js';
import type { Diffusion, Move } from '../../../diffusions/stepping/diffusion.js';
import { PlainChain } from '../plain/plain-chain.js';
import { PlainWalker } from '../plain/plain-walker.js';
import { noiseWidthOf, plainFactsIn, type Inspection, type ProcessFacts } from '../plan.js';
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
  private readonly random: Random;
  private readonly firstState = new Int32Array(4);

  constructor(
    private readonly walker: PlainWalker | PlainChain,
    { exact, proportional, cost }: ProcessFacts['diffusion'],
    private readonly tilt: Tilt | null,
  ) {
    this.random = tilt ?? new Random();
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
      this.tilt?.begin();
      walker.walk(to.points[p], move, random);
      this.survivals[p] = walker.survival * walker.likelihood;
      this.payments[p] = walker.paymentsTo(0);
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
  const { process, rare } = inspection;
  const { eulerSteps, tilted, linear } = design.scheme;
  const tilt = tilted ? new Tilt(rare!.tilts, noiseWidthOf(process), process.horizon) : null;
  const plain = plainFactsIn(inspection, linear);
  const walker = model.equation
    ? new PlainChain(model, inspection, plain.linear!, meter, eulerSteps)
    : new PlainWalker(model, inspection, plain, meter, eulerSteps, tilt);
  const diffusion = new PlainDiffusion(walker, process.diffusion, tilt);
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

import { terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { Model, Start } from '../../../core/model/model.js';
import { Accumulator, type Moments } from '../../../core/sampling/moments.js';
import { BATCH, StratifiedPaths } from '../../../core/sampling/stratified-paths.js';
import { noiseWidthOf, plainFactsIn, type Inspection } from '../plan.js';
import { PlainWalker } from './plain-walker.js';

/** Above this many normals for a path, stratifying costs more than it saves. */
export const MOST_NORMALS = 4096;

const stepsOf = ({ constraints }: Inspection): number => constraints!.eventDates + 1;

/** Whether the paths of level 0 are drawn in stratified batches. Their steps must be exact, and so few. */
export const isBatched = (inspection: Inspection): boolean =>
  inspection.constraints !== null &&
  inspection.process.diffusion.exact &&
  stepsOf(inspection) * noiseWidthOf(inspection.process) <= MOST_NORMALS;

/** The work of stratifying one path. */
export const batchingCost = (inspection: Inspection): number =>
  60 + 12 * stepsOf(inspection) * noiseWidthOf(inspection.process);

/** Draws means of the terminal term over batches of plain paths. */
export function batchSampler(
  model: Model,
  inspection: Inspection,
  isLinear: boolean,
  meter: Meter,
): (start: Start, count: number, ...keys: number[]) => Moments {
  const walker = new PlainWalker(model, inspection, plainFactsIn(inspection, isLinear), meter);
  const random = new StratifiedPaths(stepsOf(inspection), noiseWidthOf(inspection.process));
  const terminal = terminalOf(model, meter);
  const points = [new Float64Array(model.d)];
  const [x] = points;
  const [payoff, sample] = [new Float64Array(1), new Float64Array(1)];
  const maturity = { t: model.T };
  return (start, count, ...keys) => {
    const accumulator = new Accumulator(1, true);
    const leg = { t: start.t, dt: model.T - start.t, steps: 1, merged: 1 };
    const origin = Float64Array.from(start.x);
    random.seed(...keys);
    for (let n = 0; n < count; n++) {
      let total = 0;
      random.beginBatch();
      for (let path = 0; path < BATCH.paths; path++) {
        for (let i = 0; i < x.length; i++) x[i] = origin[i];
        random.beginPath(path);
        walker.walk(x, leg, random);
        total += walker.payments;
        if (walker.survival === 0) continue;
        terminal(maturity, points, payoff, 0);
        total += walker.survival * walker.likelihood * payoff[0];
      }
      sample[0] = (Math.exp(inspection.equation.slope * leg.dt) * total) / BATCH.paths;
      accumulator.add(sample);
    }
    return accumulator.moments();
  };
}

import { terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { Model, Start } from '../../../core/model/model.js';
import { Accumulator, type Moments } from '../../../core/sampling/moments.js';
import { MOST_BLOCKS, RULES, StratifiedPaths } from '../../../core/sampling/stratified-paths.js';
import { SECOND } from '../../../core/work.js';
import { noiseWidthOf, plainFactsIn, type Inspection } from '../plan.js';
import type { Scheme } from '../scheme.js';
import { PlainWalker } from './plain-walker.js';

/** Above this many normals for a step, stratifying costs more than it saves. */
const MOST_NORMALS = 4096;

const stepsOf = ({ constraints }: Inspection): number => constraints!.eventDates + 1;

/** A batch takes no more than this work, since a first round needs dozens: for a value, and for the difference in one of many parameters. */
const BATCH_WORK = { value: 0.03 * SECOND, difference: 0.002 * SECOND };

/** The paths of level 0 that are stratified together. Their steps must be exact. */
export function batchSizeOf(inspection: Inspection, isDifference: boolean): number {
  const { constraints, process } = inspection;
  if (!constraints || !process.diffusion.exact) return 1;
  if (Math.min(stepsOf(inspection), MOST_BLOCKS) * noiseWidthOf(process) > MOST_NORMALS) return 1;
  const affordable = BATCH_WORK[isDifference ? 'difference' : 'value'] / process.diffusion.cost.point;
  return RULES.findLast(({ paths }) => paths <= affordable)?.paths ?? 1;
}

/** The work of stratifying one path. */
export const batchingCost = (inspection: Inspection): number =>
  60 + 12 * Math.min(stepsOf(inspection), MOST_BLOCKS) * noiseWidthOf(inspection.process);

/** Draws means of the terminal term over batches of plain paths. */
export function batchSampler(
  model: Model,
  { inspection, scheme, batch }: { inspection: Inspection; scheme: Scheme; batch: number },
  meter: Meter,
): (start: Start, count: number, ...keys: number[]) => Moments {
  const walker = new PlainWalker(model, inspection, plainFactsIn(inspection, scheme.linear), meter);
  const random = new StratifiedPaths(stepsOf(inspection), walker.countNormals(), batch);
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
      for (let path = 0; path < batch; path++) {
        for (let i = 0; i < x.length; i++) x[i] = origin[i];
        random.beginPath(path);
        walker.walk(x, leg, random);
        total += walker.payments;
        if (walker.survival === 0) continue;
        terminal(maturity, points, payoff, 0);
        total += walker.survival * walker.likelihood * payoff[0];
      }
      sample[0] = (Math.exp(inspection.equation.slope * leg.dt) * total) / batch;
      accumulator.add(sample);
    }
    return accumulator.moments();
  };
}

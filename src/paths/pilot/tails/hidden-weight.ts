import { clamp, quantile, range, spaced, sum } from '../../../core/arrays.js';
import type { Start } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { SECOND } from '../../../core/work.js';
import { nodeWorkOf } from '../../equation/cost.js';
import type { Walker } from '../../walking/walker.js';
import { advanced, particleAt, resampled, type Particle } from './population.js';

// Inside a shock or at a front, W grows as fast as paths leave. The few that stay then carry a fixed part of the
// correction, and plain sampling never meets them. Splitting, which clones the heavy paths of a population, does.

/** A path is heavy once its W is e to this power times the usual one: this quantile over this many plain paths. */
const HEAVY = 4;
const USUAL = 0.75;
const UNCLONED = 12;
/** Times at which the population is resampled. */
const GENERATIONS = 16;
/** It has as many paths as this work pays for, within these counts. */
const POPULATION = { work: 0.025 * SECOND, least: 24, most: 1024 };
/** Paths are cloned by their weight times this power of their W, so that heavy lines multiply and do not die out. */
const FAVOUR = 0.5;

/** The size of the part of the defect correction that lies on heavy paths. */
export function hiddenCorrection(walker: Walker, steps: number, random: Random): number {
  const { linearisation } = walker;
  const { context, fit } = linearisation;
  const cells = Math.ceil(steps / GENERATIONS);
  const pathWork = GENERATIONS * (cells + 1) * nodeWorkOf(context, fit);
  const count = Math.round(clamp(POPULATION.work / pathWork, POPULATION.least, POPULATION.most));
  const starts = spaced(context.starts, 4);
  const hiddenFrom = ({ t, x }: Start): number => {
    const dt = (context.model.T - t) / GENERATIONS;
    const fresh = (size: number): Particle[] => range(size).map(() => particleAt(walker, { t, x }, 1 / size));
    let [plain, cloned] = [fresh(UNCLONED), fresh(count)];
    let hidden = 0;
    for (let generation = 0; generation < GENERATIONS; generation++) {
      const leg = { t: t + generation * dt, dt, cells, steps: 1, merged: 1, graded: false };
      [plain, cloned] = [plain, cloned].map((particles) => advanced(particles, walker, leg, random));
      const usual =
        quantile(
          plain.map(({ logWeight }) => logWeight),
          USUAL,
        ) ?? 0;
      hidden += Math.abs(sum(cloned.map(({ logWeight, gain }) => (logWeight > usual + HEAVY ? gain : 0))));
      cloned = resampled(
        cloned,
        count,
        ({ logWeight }) => Math.exp(FAVOUR * clamp(logWeight - usual, 0, 2 * HEAVY)),
        random,
      );
    }
    return hidden;
  };
  return Math.max(...starts.map(hiddenFrom));
}

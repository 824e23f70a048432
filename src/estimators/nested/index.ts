import { clear, sum } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import { Accumulator, isMergeable, joinMoments, noMoments } from '../../core/sampling/moments.js';
import { rewritten } from '../../diffusions/degenerate.js';
import { diffusionOf } from '../../diffusions/select.js';
import type { Estimator } from '../estimator.js';
import { planNested, shapeOf, type NestedPlan } from './plan.js';
import { NestedPlanner, type NestedState, type NestedSums, type NestedTask } from './planner.js';
import { Tree } from './tree.js';

// Warin's nested Monte Carlo with random switching times. `tree.ts` samples one root particle, `plan.ts` sizes the blocks, and
// `planner.ts` adds them up.

/** The paper's scheme. */
export const nested: Estimator<NestedPlan, NestedState, NestedTask, NestedSums> = {
  prepare: planNested,
  initialState: (_job, plan) => ({
    blocksDone: 0,
    moments: noMoments(),
    visits: plan.particles.map(() => 0),
  }),
  planner: (job, _goal, plan, state) => new NestedPlanner(job, plan, state),

  sampler(original, job, plan, meter) {
    const model = plan.standIn ? rewritten(original, plan.standIn) : original;
    const shape = shapeOf(model, job, plan);
    const tree = new Tree(model, shape, diffusionOf(model, meter, plan.euler), meter);
    const jet = new Float64Array(shape.root.width);
    const draw = (accumulator: Accumulator, count: number): void => {
      for (let n = 0; n < count; n++) {
        clear(jet);
        tree.visit(0, jet);
        accumulator.add(jet);
      }
    };
    return ({ index, count }) => {
      for (const frame of tree.frames) frame.visits = 0;
      const parts = job.starts.map((start) => {
        const accumulator = new Accumulator(jet.length, jet.length < 10_000);
        tree.restart(start, job.settings.seed, index);
        draw(accumulator, count);
        return accumulator.moments();
      });
      const moments = joinMoments(parts);
      if (!isMergeable(moments)) {
        const remedy = `The samples overflow (their mean is ${sum(moments.mean)}). Raise the inner counts, shorten T, or rescale u.`;
        throw badInput('particles', plan.particles, remedy);
      }
      return { moments, visits: tree.frames.map((frame) => frame.visits) };
    };
  },
};

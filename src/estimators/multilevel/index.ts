import { errorToData } from '../../core/error-data.js';
import { Accumulator, isMergeable, joinMoments } from '../../core/sampling/moments.js';
import { UnusableEstimate } from '../../core/signals.js';
import type { Estimator } from '../estimator.js';
import { chooseControl } from './control/choose.js';
import { emptyHierarchy } from './error/hierarchy.js';
import { inspectProblem } from './inspection/inspect.js';
import type { Inspection } from './plan.js';
import { candidateSchemes } from './planning/candidates.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
} from './planning/planner.js';
import { SamplingDesign } from './sampling/design.js';
import { Picard } from './sampling/picard.js';

function draw(picard: Picard, task: MultilevelTask, jet: Float64Array, accumulator: Accumulator): void {
  for (let n = 0; n < task.count; n++) {
    picard.sample(task, jet);
    accumulator.add(jet);
  }
}

/** The self-tuning method. */
export const multilevel: Estimator<Inspection, MultilevelState, MultilevelTask, MultilevelSums> = {
  prepare(model, job, broken, meter) {
    const data = inspectProblem(model, job, broken, meter);
    return { ...data.inspection, ...chooseControl(job.settings.multilevel?.controlVariate, data) };
  },
  initialState: (job, inspection) => ({
    hierarchies: candidateSchemes(inspection, job.settings).map((scheme) => emptyHierarchy(scheme, 'value')),
    derivatives: null,
    pending: [],
    active: 0,
    streams: 0,
    failure: null,
  }),
  planner: (job, goal, inspection, state) => new MultilevelPlanner(job, goal, inspection, state),

  sampler(model, { starts, settings }, inspection, meter) {
    // One scheme's workspaces at a time, so that comparing schemes stays within the memory limit.
    let current: { key: string; picard: Picard; jet: Float64Array } | null = null;
    return (task) => {
      const key = task.target + JSON.stringify(task.scheme);
      if (current?.key !== key) {
        const design = new SamplingDesign(inspection, task.scheme, task.target, settings);
        current = {
          key,
          picard: new Picard(model, design, meter),
          jet: new Float64Array(design.root.width),
        };
      }
      const { picard, jet } = current;
      try {
        const parts = starts.map((start) => {
          const accumulator = new Accumulator(jet.length, task.target === 'value');
          picard.restart(start, task, settings.seed, task.stream);
          draw(picard, task, jet, accumulator);
          return accumulator.moments();
        });
        const moments = joinMoments(parts);
        return { moments: isMergeable(moments) ? moments : null };
      } catch (error) {
        if (!(error instanceof UnusableEstimate)) throw error;
        return error.overflow ? { moments: null } : { moments: null, failure: errorToData(error.failure) };
      }
    };
  },
};

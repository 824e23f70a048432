import type { Estimator } from '../estimator.js';
import { multilevel } from '../multilevel/index.js';
import type { Inspection } from '../multilevel/plan.js';
import type { MultilevelState } from '../multilevel/planning/planner.js';
import { surface } from '../surface/index.js';
import { PolicyPlanner, valueJobOf, type PolicySums, type PolicyTask } from './planner.js';

// Policy evaluation with a bound on the loss. The paths of a fit's Feynman–Kac correction follow its feedback, so level 0 is what
// that achieves. The remainder and the dual bounds say how far the optimum lies beyond. `planner.ts` runs a value's planner on
// that budget, and `report.ts` splits it in the two.

export const policy: Estimator<Inspection, MultilevelState, PolicyTask, PolicySums> = {
  prepare: multilevel.prepare,

  initialState: (job, inspection) => multilevel.initialState(valueJobOf(job), inspection),

  planner: (job, goal, inspection, state) => new PolicyPlanner(job, goal, inspection, state),

  sampler(model, job, inspection, meter) {
    const ofValue = multilevel.sampler(model, valueJobOf(job), inspection, meter);
    let ofSurface: ReturnType<typeof surface.sampler> | undefined;
    return (task) => {
      if ('level' in task || ('training' in task && !job.settings.surface!.region)) return ofValue(task);
      return (ofSurface ??= surface.sampler(model, job, inspection, meter))(task);
    };
  },
};

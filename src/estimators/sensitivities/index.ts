import { freshTraining, Training } from '../../fits/training.js';
import type { Estimator } from '../estimator.js';
import { multilevel } from '../multilevel/index.js';
import { demandsOf } from '../multilevel/planning/demands.js';
import type { MultilevelState } from '../multilevel/planning/planner.js';
import { planSensitivities, valueJobOf, type SensitivityPlan } from './plan.js';
import { SensitivityPlanner, type SensitivitySums, type SensitivityTask } from './planner.js';
import { DifferenceSampler } from './sampler.js';

// Derivatives in parameters. The value is found as usual, and brings a fit. That fit, or the same cheap scheme, then corrects the
// problems a step to each side on the same draws, and their difference is sampled and bounded as a value is. `plan.ts` finds each
// step from the `readings.ts` of the problem's functions, `sampler.ts` draws the differences, a `Race` picks the scheme for each
// parameter, and `planner.ts` shares out the work.

export const sensitivities: Estimator<SensitivityPlan, MultilevelState, SensitivityTask, SensitivitySums> = {
  prepare: planSensitivities,

  initialState(job, plan) {
    // A fit that is built on g would take a neighbour's kink for smooth.
    const { state: learning } = new Training(freshTraining(), demandsOf(job, plan.inspection, plan.rough));
    return { ...multilevel.initialState(valueJobOf(job, plan), plan.inspection), learning };
  },

  planner: (job, goal, plan, state) => new SensitivityPlanner(job, goal, plan, state),

  sampler(model, job, plan, meter) {
    const ofValue = multilevel.sampler(model, valueJobOf(job, plan), plan.inspection, meter);
    const differences = new DifferenceSampler(model, job, plan, meter);
    return (task) => ('parameter' in task ? differences.run(task) : ofValue(task));
  },
};

import { errorToData } from '../../core/error-data.js';
import { Accumulator, isTame, joinMoments } from '../../core/moments.js';
import { WildArguments } from '../../core/signals.js';
import type { Estimator } from '../estimator.js';
import { Blueprint } from './blueprint.js';
import { candidateSchemes } from './candidates.js';
import { emptyLadder } from './ladder.js';
import { Picard } from './picard.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
} from './planner.js';
import type { Survey } from './scheme.js';
import { surveyProblem } from './survey.js';

function draw(picard: Picard, task: MultilevelTask, jet: Float64Array, accumulator: Accumulator): void {
  for (let n = 0; n < task.count; n++) {
    picard.sample(task, jet);
    accumulator.add(jet);
  }
}

/** The self-tuning method. */
export const multilevel: Estimator<Survey, MultilevelState, MultilevelTask, MultilevelSums> = {
  prepare: surveyProblem,
  initialState: (job, survey) => ({
    ladders: candidateSchemes(survey, job.settings).map((scheme) => emptyLadder(scheme, 'value')),
    derivatives: null,
    pending: [],
    active: 0,
    streams: 0,
    failure: null,
  }),
  planner: (job, goal, survey, state) => new MultilevelPlanner(job, goal, survey, state),

  sampler(model, { starts, settings }, survey, meter) {
    // One scheme's workspaces at a time, so that the race stays within the memory limit.
    let current: { key: string; picard: Picard; jet: Float64Array } | null = null;
    return (task) => {
      const key = task.target + JSON.stringify(task.scheme);
      if (current?.key !== key) {
        const blueprint = new Blueprint(survey, task.scheme, task.target, settings);
        current = {
          key,
          picard: new Picard(model, blueprint, meter),
          jet: new Float64Array(blueprint.root.width),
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
        return { moments: isTame(moments) ? moments : null };
      } catch (error) {
        if (!(error instanceof WildArguments)) throw error;
        return error.overflow ? { moments: null } : { moments: null, failure: errorToData(error.failure) };
      }
    };
  },
};

import { nodeWorkOf, shapeOf } from '../../paths/equation/cost.js';
import { meshFreeEstimate, metered, viscousContext, type PathTask } from '../setup/on-paths.js';
import { withViscosity } from '../setup/viscosity.js';
import type { Runner, TrainingResult, TrainingContext } from '../trainer.js';
import { marchStepWork } from './cost.js';
import type { ExpansionFit, Slice } from './form.js';
import { March, type Stretch } from './sweeps/march.js';
import type { ResidualCovariance } from './sweeps/residual-covariance.js';
import { sweptContext } from './sweeps/substeps.js';
import { survey, type Survey, type Terms } from './sweeps/survey.js';

export type SweepTask =
  | { kind: 'march'; stretch: Stretch; viscosity: number[] }
  | (PathTask & { kind: 'survey'; terms: Terms })
  | (PathTask<ExpansionFit> & { kind: 'estimate' });

/** The field for a task's kind is missing if it failed. */
export interface SweepResult extends TrainingResult {
  survey?: Survey;
  marched?: { slices: Slice[]; residualCovariance: ResidualCovariance };
}

export const sweepRunner = ({ context, allocate }: TrainingContext): Runner<SweepTask, SweepResult> => ({
  run(task, random) {
    if (task.kind !== 'march')
      return metered<SweepResult>(context, nodeWorkOf(context, task.fit), () =>
        task.kind === 'estimate'
          ? meshFreeEstimate(context, task, random, task.fit.breadth)
          : {
              work: 0,
              survey:
                survey(viscousContext(context, task), task.fit, task.terms, task.steps, random) ?? undefined,
            },
      );
    const { stretch, viscosity } = task;
    const { draft, points } = stretch;
    const march = new March(
      withViscosity(sweptContext(context), viscosity, draft.proportional),
      stretch,
      random,
      allocate,
    );
    const marched = march.run() ?? undefined;
    return { work: march.fits * marchStepWork(shapeOf(context), draft, points), marched };
  },
});

import { confined } from '../../core/calling/confined.js';
import type { Meter } from '../../core/calling/meter.js';
import { errorToData } from '../../core/error-data.js';
import { EvaluationError } from '../../core/errors.js';
import type { Model } from '../../core/model.js';
import { Accumulator, isMergeable, joinMoments } from '../../core/sampling/moments.js';
import { Random } from '../../core/sampling/random.js';
import { UnusableEstimate } from '../../core/signals.js';
import { retimed, type Burst } from '../../core/time-change.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import { trainerOf } from '../../learning/training/trainer.js';
import type { Estimator, Job } from '../estimator.js';
import { chooseControl } from './control/choose.js';
import { linearisedCorrection, subjectOf } from './control/linearised.js';
import { subtractedCorrection } from './control/subtracted.js';
import { emptyHierarchy } from './error/hierarchy.js';
import { findBursts } from './inspection/bursts.js';
import { inspectProblem, outlineOf, type PilotData } from './inspection/inspect.js';
import type { Inspection, ProcessFacts } from './plan.js';
import { candidateSchemes } from './planning/candidates.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
  type SamplingSums,
  type SamplingTask,
} from './planning/planner.js';
import { SamplingDesign } from './sampling/design.js';
import { Picard } from './sampling/picard.js';
import { keyOf } from './scheme.js';

function draw(picard: Picard, task: SamplingTask, jet: Float64Array, accumulator: Accumulator): void {
  for (let n = 0; n < task.count; n++) {
    picard.sample(task, jet);
    accumulator.add(jet);
  }
}

/** The problem as the samplers meet it: kept inside its domain, which Euler steps cannot be, and on the solver's clock. */
const asSampled = (
  model: Model,
  { starts }: Job,
  { euler, bursts }: Pick<ProcessFacts, 'euler' | 'bursts'>,
): ReturnType<typeof retimed> =>
  retimed(euler ? { ...model, domain: null } : confined(model), starts, bursts);

function termSampler(
  model: Model,
  { starts, settings }: Job,
  inspection: Inspection,
  meter: Meter,
): (task: SamplingTask) => SamplingSums {
  const build = (task: SamplingTask): { picard: Picard; jet: Float64Array } => {
    const design = new SamplingDesign(inspection, task, settings);
    const correction = task.learned
      ? linearisedCorrection(
          subjectOf(model, starts, inspection, meter),
          task.learned.fit,
          design.inspection.process,
          design,
        )
      : subtractedCorrection(
          model,
          inspection,
          task.scheme.controlVariate === 'none' ? null : inspection.control,
          design,
          meter,
        );
    return { picard: new Picard(model, design, correction), jet: new Float64Array(design.root.width) };
  };
  // One scheme's workspaces at a time, so that comparing schemes stays within the memory limit.
  let current: ({ key: string } & ReturnType<typeof build>) | null = null;
  return (task) => {
    const key = task.target + keyOf(task);
    if (current?.key !== key) current = { key, ...build(task) };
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
      // A learned fit steers its paths, perhaps to where the user's functions need not be defined. That fails the
      // fit alone.
      if (task.learned && (error instanceof EvaluationError || error instanceof UnusableEstimate))
        return { moments: null };
      if (!(error instanceof UnusableEstimate)) throw error;
      return error.overflow ? { moments: null } : { moments: null, failure: errorToData(error.failure) };
    }
  };
}

/** The self-tuning method. */
export const multilevel: Estimator<Inspection, MultilevelState, MultilevelTask, MultilevelSums> = {
  prepare(original, job, broken, meter) {
    const inspect = (bursts: Burst[]): PilotData => {
      const { model, starts } = asSampled(original, job, { euler: takesEulerSteps(original), bursts });
      return inspectProblem(model, { ...job, starts }, broken, meter);
    };
    const plain = inspect([]);
    const { bursts, ripple } = findBursts(plain);
    const data = bursts.length > 0 ? inspect(bursts) : plain;
    const { inspection } = data;
    inspection.process.bursts = bursts;
    inspection.scales.spikes[1] += ripple;
    return { ...inspection, ...chooseControl(job.settings.multilevel?.controlVariate, data) };
  },
  initialState: (job, inspection) => ({
    hierarchies: candidateSchemes(inspection, job.settings).map((scheme) =>
      emptyHierarchy(scheme, 'value', null),
    ),
    derivatives: null,
    learning: null,
    pending: [],
    active: 0,
    streams: 0,
    failure: null,
  }),
  planner: (job, goal, inspection, state) => new MultilevelPlanner(job, goal, inspection, state),

  sampler(original, given, inspection, meter) {
    const { model, starts } = asSampled(original, given, inspection.process);
    const job = { ...given, starts };
    const sample = termSampler(model, job, inspection, meter);
    let train: ReturnType<typeof trainerOf> | undefined;
    return (task) => {
      if (!('training' in task)) return sample(task);
      train ??= trainerOf(subjectOf(model, job.starts, inspection, meter), () =>
        outlineOf(model, job, inspection, meter),
      );
      return { trained: train(task.training, new Random().seed(job.settings.seed, task.stream)) };
    };
  },
};

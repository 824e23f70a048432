import { confined } from '../../core/calling/confined.js';
import type { Meter } from '../../core/calling/meter.js';
import { errorToData } from '../../core/error-data.js';
import { EvaluationError } from '../../core/errors.js';
import { isConstrained, type Model, type Start } from '../../core/model/model.js';
import { Accumulator, isMergeable, joinMoments, type Moments } from '../../core/sampling/moments.js';
import { Random } from '../../core/sampling/random.js';
import { UnusableEstimate } from '../../core/signals.js';
import { retimed, type Burst } from '../../core/model/time-change.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import { trainerOf } from '../../learning/training/trainer.js';
import type { Estimator, Job } from '../estimator.js';
import { chooseControl } from './control/choose.js';
import { dualGapSampler } from './control/dual-gap.js';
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
import { DUAL_GAP, keyOf, type Sampled } from './scheme.js';

/** Draws a task's samples at one start. */
type Draw = (task: SamplingTask, start: Start) => Moments;

function picardDraw(
  model: Model,
  { starts, settings }: Job,
  inspection: Inspection,
  meter: Meter,
  sampled: Sampled,
): Draw {
  const design = new SamplingDesign(inspection, sampled, settings);
  const correction = sampled.learned
    ? linearisedCorrection(
        subjectOf(model, starts, inspection, meter),
        sampled.learned.fit,
        design.inspection.process,
        design,
      )
    : subtractedCorrection(
        model,
        inspection,
        sampled.scheme.controlVariate === 'none' ? null : inspection.control,
        design,
        meter,
      );
  const picard = new Picard(model, design, correction);
  const jet = new Float64Array(design.root.width);
  return (task, start) => {
    const accumulator = new Accumulator(jet.length, task.target === 'value');
    picard.restart(start, task, settings.seed, task.stream);
    for (let n = 0; n < task.count; n++) {
      picard.sample(task, jet);
      accumulator.add(jet);
    }
    return accumulator.moments();
  };
}

function dualGapDraw(
  model: Model,
  { starts, settings }: Job,
  inspection: Inspection,
  meter: Meter,
  { learned, scheme }: Sampled,
): Draw {
  const sample = dualGapSampler(
    subjectOf(model, starts, inspection, meter),
    learned!,
    inspection.constraints!.dates!,
    scheme.dualEffort!,
  );
  return (task, start) => {
    const accumulator = new Accumulator(1, true);
    const random = new Random().seed(settings.seed, task.stream);
    for (let n = 0; n < task.count; n++) accumulator.add(Float64Array.of(sample(start, random)));
    return accumulator.moments();
  };
}

/** The problem as the samplers meet it: inside its domain, unless only plain Euler steps know of it, and on the solver's clock. */
const asSampled = (
  model: Model,
  { starts }: Job,
  { euler, bursts }: Pick<ProcessFacts, 'euler' | 'bursts'>,
): ReturnType<typeof retimed> =>
  retimed(euler && !isConstrained(model) ? { ...model, domain: null } : confined(model), starts, bursts);

function termSampler(
  model: Model,
  job: Job,
  inspection: Inspection,
  meter: Meter,
): (task: SamplingTask) => SamplingSums {
  // One scheme's workspaces at a time, so that comparing schemes stays within the memory limit.
  let current: { key: string; picard?: Draw; dualGap?: Draw } | null = null;
  return (task) => {
    const key = task.target + keyOf(task);
    if (current?.key !== key) current = { key };
    const draw =
      task.level === DUAL_GAP
        ? (current.dualGap ??= dualGapDraw(model, job, inspection, meter, task))
        : (current.picard ??= picardDraw(model, job, inspection, meter, task));
    try {
      const parts = job.starts.map((start) => draw(task, start));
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
    return {
      ...inspection,
      ...chooseControl(inspection.constraints ? 'learned' : job.settings.multilevel?.controlVariate, data),
    };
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

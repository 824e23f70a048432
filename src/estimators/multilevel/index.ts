import { confined } from '../../core/calling/confined.js';
import type { Meter } from '../../core/calling/meter.js';
import { asJson } from '../../core/json.js';
import { equationsOf, horizonOf, type Model } from '../../core/model/model.js';
import type { Burst } from '../../core/model/time-change.js';
import { isMergeable, joinMoments } from '../../core/sampling/moments.js';
import { Random } from '../../core/sampling/random.js';
import type { Assumption } from '../../core/signals.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import { trainingRunner } from '../../fits/training.js';
import type { Estimator, Job } from '../estimator.js';
import { chooseControl } from './control/choose.js';
import { contextOf } from './control/learned/linearised.js';
import { emptyHierarchy } from './error/hierarchy.js';
import { checkAutonomous } from './inspection/autonomy.js';
import { rareDataOf } from './inspection/far/rare-data.js';
import { secondSolutionNotes } from './inspection/far/second-solution.js';
import { inspectProblem, outlineOf } from './inspection/inspect.js';
import { linearFactsOf } from './inspection/linearity.js';
import { PlainPeriods } from './plain/plain-periods.js';
import { lifetimeOf } from './inspection/conditions/lifetime.js';
import type { PilotData } from './inspection/pilot-data.js';
import { plainFactsOf } from './inspection/plain-paths.js';
import { checkExceptions } from './inspection/reachable-faults.js';
import { remediesOf } from './inspection/remedies.js';
import { findBursts } from './inspection/scans/bursts.js';
import { neckStepsOf } from './inspection/scans/necks.js';
import { checkCircles, joinedBursts, joinedInspection } from './inspection/conditions/system.js';
import type { Inspection } from './plan.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
  type SamplingTask,
} from './planning/planner.js';
import { allowsPlainPaths, allowsLinearPaths, candidateSchemes } from './planning/schemes.js';
import { asSampled, termDraws } from './sampling/draws.js';
import { failedSums, type SamplingSums } from './sampling/failures.js';
import { localOptimaOf } from './inspection/far/local-optima.js';

// Multilevel Picard iteration, with multilevel Monte Carlo (MLMC) over its levels and time steps. `inspection/` looks at the
// problem once, `control/` subtracts a control variate, and `sampling/` draws the terms of the telescoping sum. `error/` turns
// their moments into an interval, and `planning/` decides what is drawn next. `plan.ts` and `scheme.ts` have the types that
// pass between them.

function termSampler(
  model: Model,
  job: Job,
  inspection: Inspection,
  meter: Meter,
): (task: SamplingTask) => SamplingSums {
  const draws = termDraws(model, job, inspection, meter);
  return (task) => {
    const draw = draws(task, task);
    try {
      const parts = job.starts.map((start) => draw(start, task.count, task.stream));
      const moments = joinMoments(parts);
      return { moments: isMergeable(moments) ? moments : null };
    } catch (error) {
      return failedSums(error, task, [model, job, inspection, meter]);
    }
  };
}

/** What samplers must know of a problem, before the searches for its rare data and its optima. */
function look(
  original: Model,
  job: Job,
  broken: Assumption[],
  meter: Meter,
): { model: Model; each: PilotData[]; data: PilotData; inspection: Inspection } {
  const horizon = original.endless
    ? Math.max(...equationsOf(confined(original)).map((own) => lifetimeOf(own, job.starts)))
    : horizonOf(original, job.starts);
  const inspect = (bursts: Burst[]): { model: Model; each: PilotData[] } => {
    const { model, starts } = asSampled(original, job.starts, {
      euler: takesEulerSteps(original),
      bursts,
      horizon,
    });
    return {
      model,
      each: equationsOf(model).map((own) => inspectProblem(own, { ...job, starts }, broken, meter)),
    };
  };
  const plain = inspect([]);
  if (original.endless) plain.each.forEach(checkAutonomous);
  const found = original.endless ? [] : plain.each.map(findBursts);
  const bursts = joinedBursts(found.flatMap((own) => own.bursts));
  const { model, each } = bursts.length > 0 ? inspect(bursts) : plain;
  const data = each[model.equation?.index ?? 0];
  checkCircles(model, data);
  const inspection = joinedInspection(
    model,
    each.map((own) => own.inspection),
  );
  inspection.process.bursts = bursts;
  inspection.scales.spikes[1] += Math.max(0, ...found.map(({ ripple }) => ripple));
  const { constraints } = inspection;
  if (constraints) constraints.neckSteps = Math.max(...each.map(neckStepsOf));
  if (constraints && allowsPlainPaths(job.settings)) constraints.plain = plainFactsOf(data);
  return { model, each, data, inspection };
}

function withLinearFacts(
  model: Model,
  data: PilotData,
  inspection: Inspection,
  { settings }: Job,
): Inspection {
  const linear = allowsLinearPaths(settings) ? linearFactsOf(model, data, inspection) : null;
  return {
    ...inspection,
    linear,
    equation: { ...inspection.equation, slope: linear?.linear.rate ?? inspection.equation.slope },
  };
}

/** The inspection of a problem that lies next to one which has had those searches. */
export function inspectNeighbour(original: Model, job: Job, broken: Assumption[], meter: Meter): Inspection {
  const { model, data, inspection } = look(original, job, broken, meter);
  return asJson(withLinearFacts(model, data, inspection, job));
}

/** The self-tuning method. */
export const multilevel: Estimator<Inspection, MultilevelState, MultilevelTask, MultilevelSums> = {
  prepare(original, job, broken, meter) {
    const { model, each, data, inspection } = look(original, job, broken, meter);
    checkExceptions(model, each, inspection);
    const { rare, undetected } = rareDataOf(original, { ...data, inspection });
    inspection.scales.undetected = undetected;
    const { control, notes } = chooseControl(job.settings.multilevel?.controlVariate, data, original);
    return asJson({
      ...withLinearFacts(model, data, { ...inspection, rare }, job),
      control,
      optima: localOptimaOf(data),
      remedies: remediesOf(original, each),
      notes: [...notes, ...new Set(each.flatMap(secondSolutionNotes))],
    });
  },

  initialState: (job, inspection) => ({
    hierarchies: candidateSchemes(inspection, job.settings).map((scheme) =>
      emptyHierarchy(scheme, 'value', null),
    ),
    derivatives: null,
    learning: null,
    droppedWork: 0,
    pending: [],
    active: 0,
    streams: 0,
    failure: null,
    strayFailure: null,
  }),
  planner: (job, goal, inspection, state) => new MultilevelPlanner(job, goal, inspection, state),

  sampler(original, given, inspection, meter) {
    const { model, starts } = asSampled(original, given.starts, inspection.process);
    const job = { ...given, starts };
    const sample = termSampler(model, job, inspection, meter);
    let train: ReturnType<typeof trainingRunner> | undefined;
    return (task) => {
      if (!('training' in task)) return sample(task);
      train ??= trainingRunner(
        contextOf(model, job.starts, inspection, meter),
        () => outlineOf(model, job, inspection, meter),
        () => new PlainPeriods(model, job.starts, inspection, meter),
      );
      return { trained: asJson(train(task, new Random().seed(job.settings.seed, task.stream))) };
    };
  },
};

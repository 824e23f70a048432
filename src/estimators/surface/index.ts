import type { Meter } from '../../core/calling/meter.js';
import { VALUE } from '../../core/model/layout.js';
import type { Model } from '../../core/model/model.js';
import { Accumulator, isMergeable, type Moments } from '../../core/sampling/moments.js';
import { Random } from '../../core/sampling/random.js';
import { freshTraining, trainingRunner } from '../../fits/training.js';
import { Linearisation } from '../../paths/equation/linearisation.js';
import { Walker } from '../../paths/walking/walker.js';
import type { Estimator, Job } from '../estimator.js';
import { contextOf } from '../multilevel/control/learned/linearised.js';
import { multilevel } from '../multilevel/index.js';
import { outlineOf } from '../multilevel/inspection/inspect.js';
import type { Inspection } from '../multilevel/plan.js';
import { asSampled, termDraws } from '../multilevel/sampling/draws.js';
import { failedSums } from '../multilevel/sampling/failures.js';
import { FittedFunction } from './fitted-function.js';
import { ENTRY } from './measurement.js';
import { Places } from './places.js';
import {
  SurfacePlanner,
  type MeasuringTask,
  type SurfaceState,
  type SurfaceSums,
  type SurfaceTask,
} from './planner.js';

// A fit as the answer, with a Monte Carlo bound on its L² error. `places.ts` draws points of the region, `measurement.ts`
// bounds the error at those, and `allocation.ts` shares out their samples. `planner.ts` alternates that with training, and
// `fitted-function.ts` is what users evaluate.

/**
 * This share of the fit's paths start at t0: more where that is a single point. The others start at a uniform part of the
 * horizon to this `power`, since a late path gives rows of little weight.
 */
const TRAINING_STARTS = { first: { region: 0.15, process: 0.4 }, power: 1.3 };
/** A point has at least this part of the horizon left. */
const LEAST_TIME = 1e-6;

/** Measures a term of a fit's error on fresh points. */
function measurer(
  model: Model,
  job: Job,
  inspection: Inspection,
  meter: Meter,
  places: Places,
  random: Random,
): (task: MeasuringTask) => Moments {
  const { horizon } = inspection.process;
  const draw = termDraws(model, job, inspection, meter);
  const entries = new Float64Array(Object.keys(ENTRY).length);
  return ({ learned, scheme, part, index, paths, points, stream }) => {
    const sample = draw({ learned, scheme, target: 'value' }, index);
    const fitted = new FittedFunction(model, job.starts, learned.fit, 0);
    const steering = job.settings.surface!.region
      ? undefined
      : {
          walker: new Walker(new Linearisation(contextOf(model, job.starts, inspection, meter), learned.fit)),
          cells: Math.ceil((learned.steps * horizon) / (learned.fit.pathHorizon ?? horizon)),
        };
    const accumulator = new Accumulator(entries.length, true);
    for (let n = 0; n < points; n++) {
      // Half the points crowd towards T, where a rough g leaves a thin layer of large errors. The weight undoes that.
      const left = Math.max(random.uniform() ** (random.uniform() < 0.5 ? 1 : 2), LEAST_TIME);
      const weight = 1 / (0.5 + 0.25 / Math.sqrt(left));
      const t = model.T - left * horizon;
      const start = places.at(model.timeChange?.timeOf(t) ?? t, steering);
      const { value } = fitted.jetAt(start, Float64Array.from(start.x));
      const [a, b] = [0, 1].map(
        (half) => sample(start, paths, stream, 1 + n, half).mean[VALUE] - (part === 'correction' ? value : 0),
      );
      entries[ENTRY.product] = weight * a * b;
      entries[ENTRY.noise] = (weight * (a - b) ** 2) / 2;
      entries[ENTRY.size] = weight * Math.abs(a);
      entries[ENTRY.square] = weight * value * value;
      accumulator.add(entries);
    }
    return accumulator.moments();
  };
}

/** Fits u over a region, and bounds the error of the fit itself by the multilevel method's correction. */
export const surface: Estimator<Inspection, SurfaceState, SurfaceTask, SurfaceSums> = {
  prepare: multilevel.prepare,
  initialState: () => ({
    learning: freshTraining(),
    current: null,
    last: null,
    best: null,
    again: false,
    budget: 0,
    trainedBefore: 0,
    pending: [],
    streams: 0,
  }),
  planner: (job, goal, inspection, state) => new SurfacePlanner(job, goal, inspection, state),

  sampler(original, given, inspection, meter) {
    const { model, starts } = asSampled(original, given.starts, inspection.process);
    const job = { ...given, starts };
    const random = new Random();
    const places = new Places(model, job, inspection.process, random, meter);
    const measure = measurer(model, job, inspection, meter, places, random);
    const atFirst = TRAINING_STARTS.first[job.settings.surface!.region ? 'region' : 'process'];
    const drawStart = (): ReturnType<Places['at']> => {
      const part = random.uniform() < atFirst ? 0 : random.uniform() ** TRAINING_STARTS.power;
      return places.at(starts[0].t + Math.min(part, 1 - LEAST_TIME) * inspection.process.horizon);
    };
    const train = trainingRunner({ ...contextOf(model, starts, inspection, meter), drawStart }, () =>
      outlineOf(model, job, inspection, meter),
    );
    return (task) => {
      random.seed(job.settings.seed, task.stream);
      if ('training' in task) return { trained: train(task, random) };
      try {
        const moments = measure(task);
        return { moments: isMergeable(moments) ? moments : null };
      } catch (error) {
        return failedSums(error, { ...task, target: 'value' }, [model, job, inspection, meter]);
      }
    };
  },
};

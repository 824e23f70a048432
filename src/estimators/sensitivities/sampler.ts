import type { Meter } from '../../core/calling/meter.js';
import { NestedPdeError } from '../../core/errors.js';
import { mapEquations, startOf, type Model } from '../../core/model/model.js';
import { onSolversClock } from '../../core/model/retimed.js';
import { TimeChange, type Burst } from '../../core/model/time-change.js';
import { Recent } from '../../core/recent.js';
import { Accumulator, isMergeable, type Moments } from '../../core/sampling/moments.js';
import { Random } from '../../core/sampling/random.js';
import { UnusableEstimate } from '../../core/signals.js';
import { continuationOf } from '../../fits/index.js';
import type { ContextAt } from '../../fits/kind.js';
import { contextFor, mapContexts, type Context } from '../../paths/approximation/context.js';
import { workCountedIn } from '../../paths/equation/cost.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { estimateNeighbour } from '../../paths/pilot/neighbour.js';
import type { Job } from '../estimator.js';
import { contextOf } from '../multilevel/control/learned/linearised.js';
import { explore } from '../multilevel/inspection/explore.js';
import { compensatorsOf } from '../multilevel/inspection/conditions/jump-facts.js';
import { rateOf } from '../multilevel/plain/linear-driver.js';
import { batchSampler } from '../multilevel/plain/plain-batches.js';
import type { SampleRequest } from '../multilevel/planning/allocation.js';
import { asSampled, boundsOnDates, picardOf, type Setting } from '../multilevel/sampling/draws.js';
import { keyOf, type Sampled, type Scheme } from '../multilevel/scheme.js';
import { formulaOf } from './difference.js';
import { inspectionFor, neighbourOf, type ParameterPlan, type SensitivityPlan } from './plan.js';
import { marksOf } from './readings.js';

/** Samples of one term of the difference in one parameter. The nth of a term has the same draws for every parameter. */
export interface DifferenceTask extends SampleRequest, Sampled {
  parameter: number;
  first: number;
}

/** The first look at a fit from a neighbouring problem. */
export interface NeighbourTask {
  parameter: number;
  learned: Learned;
}

/** `moments` is null if the samples overflowed, or if a function failed on them as `failure` tells. */
export type DifferenceSums =
  | { moments: Moments | null; failure?: string }
  | { estimated: Learned | null; keepsRule: boolean; work: number };

/** The samplers that a thread keeps. Each parameter needs two or three for each refinement. */
const KEPT_SAMPLERS = 96;

/** Tells the streams of the differences from the value's. */
const STREAM = -1;

/** The clock on which a neighbour has its dates, its bursts and its ends where the fit has them. Null if it has them there anyway. */
function matchingClock(centre: Model, neighbour: Model, bursts: Burst[], moved: Burst[]): TimeChange | null {
  const [marks, own] = [centre, neighbour].map(marksOf);
  const edgesOf = (list: Burst[]): number[] => list.flatMap(({ from, to }) => [from, to]);
  const inner = [
    ...(own.length === marks.length ? marks.map((t, k) => [t, own[k]]).slice(1, -1) : []),
    ...edgesOf(bursts).map((t, k) => [t, edgesOf(moved)[k]]),
  ].sort((a, b) => a[0] - b[0]);
  const pairs = [[centre.t0, neighbour.t0]];
  for (const [t, users] of inner)
    if (t > pairs.at(-1)![0] && users > pairs.at(-1)![1] && t < centre.T && users < neighbour.T)
      pairs.push([t, users]);
  pairs.push([centre.T, neighbour.T]);
  if (bursts.length === 0 && pairs.every(([t, users]) => t === users)) return null;
  const usual = bursts.length > 0 ? TimeChange.over(centre.t0, centre.T, bursts) : null;
  return new TimeChange(
    Float64Array.from(pairs, ([, users]) => users),
    Float64Array.from(pairs, ([t]) => usual?.timeOf(t) ?? t),
  );
}

/** Draws one side of a level on one neighbour, as `Picard.sampleSide` does. */
type SideDraw = (refinement: number, coarse: boolean, keys: number[]) => number;

/** Runs the tasks of all parameters. */
export class DifferenceSampler {
  private readonly samplers = new Recent<(level: number) => SideDraw>(KEPT_SAMPLERS);
  /** The problem at the given values, as the samplers meet it. */
  private readonly centre: ReturnType<typeof asSampled>;

  constructor(
    private readonly original: Model,
    private readonly job: Job,
    private readonly plan: SensitivityPlan,
    private readonly meter: Meter,
  ) {
    this.centre = asSampled(original, job.starts, plan.inspection.process);
  }

  /** A neighbour for plain paths. The compensators of its jumps are its own, and so is the rate of a linear f. */
  private unfitted(parameter: ParameterPlan, move: number, { linear: isLinear }: Scheme): Setting {
    const { job, meter } = this;
    let inspection = inspectionFor(this.plan, parameter);
    const neighbour = neighbourOf(this.original, parameter.name, move);
    const { model, starts } = asSampled(neighbour, [startOf(neighbour)], inspection.process);
    const { constraints, linear, equation } = inspection;
    if (isLinear && linear!.linear.rate !== null) {
      const rate = rateOf(model, linear!.linear.size, meter);
      inspection = {
        ...inspection,
        equation: { ...equation, slope: rate },
        linear: { ...linear!, linear: { ...linear!.linear, rate } },
      };
    }
    if (!constraints || model.jumps.length === 0) return [model, { ...job, starts }, inspection, meter];
    const { compensators } = compensatorsOf({
      ...explore(model, { ...job, starts }, meter),
      model,
      inspection,
      meter,
      broken: this.plan.broken,
    });
    const own = isLinear
      ? { linear: { ...inspection.linear!, compensators } }
      : { constraints: { ...constraints, plain: { ...constraints.plain!, compensators } } };
    return [model, { ...job, starts }, { ...inspection, ...own }, meter];
  }

  /** A neighbour on the fit's clock. Its job keeps the fit's start. */
  private fitted(parameter: ParameterPlan, move: number): Setting {
    const { original, job, meter } = this;
    const inspection = inspectionFor(this.plan, parameter);
    const { bursts } = inspection.process;
    const neighbour = neighbourOf(original, parameter.name, move);
    const [centre, unhurried] = [original, neighbour].map(
      (own) => asSampled(own, [startOf(own)], { ...inspection.process, bursts: [] }).model,
    );
    const there = parameter.inspection.process.bursts;
    const moved = bursts.map((burst, k) => {
      const edge = (key: 'from' | 'to'): number =>
        burst[key] +
        (there.length === bursts.length ? (move / parameter.step) * (there[k][key] - burst[key]) : 0);
      return { ...burst, from: edge('from'), to: edge('to') };
    });
    const clock = matchingClock(centre, unhurried, bursts, moved);
    const model = clock
      ? mapEquations(unhurried, (own) => ({ ...onSolversClock(own, clock), t0: centre.t0, T: centre.T }))
      : unhurried;
    return [model, { ...job, starts: this.centre.starts }, inspection, meter];
  }

  private originalFor(parameter: ParameterPlan, { fit }: Learned): Context['original'] {
    const { model, starts } = this.centre;
    return {
      context: contextFor(contextOf(model, starts, this.plan.inspection, this.meter), fit),
      fit: continuationOf(fit).at(fit, model, this.contextsFor(parameter), 0),
      payoffChange: parameter.payoffChange,
    };
  }

  /** The sampler of the problem this many steps away. */
  private open(parameter: ParameterPlan, steps: number, sampled: Sampled): (level: number) => SideDraw {
    const { learned } = sampled;
    const { model: centre } = this.centre;
    const { scheme } = sampled;
    const move = steps * parameter.step;
    const setting =
      learned && !scheme.linear ? this.fitted(parameter, move) : this.unfitted(parameter, move, scheme);
    const [model, { starts }] = setting;
    const start = { t: starts[0].t, x: Array.from(model.x0) };
    if (learned && scheme.linear) {
      const [boundAt, random] = [boundsOnDates(setting, sampled), new Random()];
      return (level) => (refinement, coarse, keys) =>
        boundAt(level, start, refinement, coarse, random.seed(...keys).key());
    }
    const moved = learned && {
      ...learned,
      fit: continuationOf(learned.fit).at(learned.fit, centre, this.contextsFor(parameter), steps),
    };
    const original =
      learned && !continuationOf(learned.fit).givesOwnRules(learned.fit, centre)
        ? this.originalFor(parameter, learned)
        : undefined;
    const { picard, design } = picardOf(setting, { ...sampled, learned: moved }, original);
    const batches = design.batch > 1 && batchSampler(model, design, this.meter);
    return (level) => {
      if (batches && level === 0) return (_refinement, _coarse, keys) => batches(start, 1, ...keys).mean[0];
      picard.restart(start, { level, refinement: 0 });
      return (refinement, coarse, keys) => picard.sampleSide(level, refinement, coarse, keys);
    };
  }

  /** The difference on one side of a refinement. Each refinement halves the square of its step, and it keeps the first's unit. */
  private differenceOf(
    task: DifferenceTask,
    refinement: number,
    coarse: boolean,
  ): (keys: number[]) => number {
    const { samplers } = this;
    const parameter = this.plan.parameters[task.parameter];
    const shrinking = Math.sqrt(2 ** refinement);
    const parts = formulaOf(parameter).map(({ offset, weight }) => {
      const steps = offset / shrinking;
      const key = `${task.parameter} ${steps} ${keyOf(task)}`;
      const sampler = samplers.get(key) ?? this.meter.uncounted(() => this.open(parameter, steps, task));
      samplers.set(key, sampler);
      return { weight: weight * shrinking, draw: sampler(task.level) };
    });
    return (keys) =>
      parts.reduce((total, { weight, draw }) => total + weight * draw(refinement, coarse, keys), 0);
  }

  private sample(task: DifferenceTask): Moments {
    const { level, refinement, base = 0, first, count } = task;
    const fine = this.differenceOf(task, refinement + base, false);
    const coarse = refinement > 0 ? this.differenceOf(task, refinement - 1, true) : null;
    const accumulator = new Accumulator(1, true);
    const sample = new Float64Array(1);
    for (let n = first; n < first + count; n++) {
      const keys = [this.job.settings.seed, STREAM, level + 64 * (refinement + 64 * base), n];
      sample[0] = fine(keys) - (coarse?.(keys) ?? 0);
      accumulator.add(sample);
    }
    return accumulator.moments();
  }

  private contextsFor(parameter: ParameterPlan): ContextAt {
    return (steps) => {
      const [model, { starts }, inspection, meter] = this.fitted(parameter, steps * parameter.step);
      return contextOf(model, starts, inspection, meter);
    };
  }

  private estimateErrors({ parameter: index, learned }: NeighbourTask): DifferenceSums {
    const { centre } = this;
    const parameter = this.plan.parameters[index];
    const contextAt = this.contextsFor(parameter);
    const original = this.originalFor(parameter, learned);
    const context = mapContexts(contextAt(1), (own) => ({ ...own, original }));
    const found = estimateNeighbour(context, learned, new Random().seed(this.job.settings.seed, STREAM));
    const work = workCountedIn(context, learned.fit);
    if (!found) return { estimated: null, keepsRule: true, work };
    const { fit, work: more } = continuationOf(found.fit).withTangent(
      found.fit,
      centre.model,
      contextAt,
      parameter.central ? [1, -1] : [1],
    );
    const keepsRule = !continuationOf(fit).givesOwnRules(fit, centre.model);
    return { estimated: { ...found, fit }, keepsRule, work: work + more };
  }

  run(task: DifferenceTask | NeighbourTask): DifferenceSums {
    try {
      if (!('level' in task)) return this.estimateErrors(task);
      const moments = this.sample(task);
      return { moments: isMergeable(moments) ? moments : null };
    } catch (error) {
      // The value is sound whatever happens beside it, so a fault there fails this scheme alone.
      if (error instanceof NestedPdeError || error instanceof UnusableEstimate)
        return { moments: null, failure: error.message };
      throw error;
    }
  }
}

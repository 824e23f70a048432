import type { Goal } from '../../core/input/settings.js';
import { mergeInto } from '../../core/sampling/moments.js';
import { SECOND } from '../../core/work.js';
import { bounded, UNBOUNDED } from '../../error/budget.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import type { Estimate, Interruption, Job, Planner } from '../estimator.js';
import type { Inspection } from '../multilevel/plan.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
} from '../multilevel/planning/planner.js';
import {
  cutIntoPointBlocks,
  designOf,
  measuringWork,
  openingPoints,
  openMeasurement,
} from '../surface/allocation.js';
import { errorOf, type Measurement } from '../surface/measurement.js';
import { measuringTaskOf, type MeasuringTask, type SurfaceSums } from '../surface/planner.js';
import { performanceOf, type Performance } from './report.js';

export type PolicyTask = MultilevelTask | MeasuringTask;
export type PolicySums = MultilevelSums | SurfaceSums;

/** What a run for a policy adds to each estimate. */
export interface PolicyFacts extends Performance {
  /** As of a surface. */
  error: number;
}

/** The error of its value function is measured for this `share` of the work so far, and not at all if that takes more than the `most` part and this `least` work. */
const MEASURING = { share: 0.2, most: 0.6, least: 0.3 * SECOND };

/** The job of the value at x0, which is the first start. The others only stand for a region. */
export const valueJobOf = ({ starts, settings }: Job): Job => ({
  starts: starts.slice(0, 1),
  settings: { ...settings, surface: undefined },
});

/** Trains and samples as for a value, until what the policy loses is within the tolerance. Then it measures the fit as a surface. */
export class PolicyPlanner implements Planner<PolicyTask, PolicySums> {
  private readonly value: MultilevelPlanner;
  private measurement: Measurement | null = null;
  /** Its blocks that are left, last first. */
  private pending: (MeasuringTask & { term: number })[] = [];
  private error = UNBOUNDED;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly inspection: Inspection,
    private readonly state: MultilevelState,
  ) {
    this.value = new MultilevelPlanner(valueJobOf(job), goal, inspection, state);
  }

  peek(ahead: number): PolicyTask | undefined {
    return this.measurement ? this.pending.at(-1 - ahead) : this.value.peek(ahead);
  }

  accept(sums: PolicySums): boolean {
    const { measurement, value, job } = this;
    if (!measurement) {
      const endsRound = value.accept(sums as MultilevelSums);
      if (endsRound && !value.peek(0)) this.measure();
      return endsRound;
    }
    const { moments } = sums as Extract<SurfaceSums, { moments: unknown }>;
    if (!moments) this.pending = [];
    else mergeInto(measurement.terms[this.pending.pop()!.term].moments, moments);
    if (moments && this.pending.length === 0)
      this.error = bounded(
        errorOf(measurement, designOf(this.inspection, job.settings, measurement).inspection).bound,
      );
    return this.pending.length === 0;
  }

  private measure(): void {
    const { value, inspection, job, state } = this;
    const learned = value.resultsFor(this.goal).at(0)?.hierarchy.state.learned;
    if (!learned) return;
    const work = { training: value.work, budget: MEASURING.share * value.work };
    const measurement = openMeasurement(inspection, job.settings, learned, null, work);
    const [design, points] = [designOf(inspection, job.settings, measurement), openingPoints(measurement)];
    if (measuringWork(measurement, design, points) > MEASURING.most * value.work + MEASURING.least) return;
    this.measurement = measurement;
    this.pending = cutIntoPointBlocks(measurement, design, points)
      .map((block) => ({
        ...measuringTaskOf(measurement, { ...block, stream: state.streams++ }),
        term: block.term,
      }))
      .reverse();
  }

  fit(): Fit | null {
    return this.value.fit();
  }

  progress(): ReturnType<MultilevelPlanner['progress']> {
    return this.value.progress();
  }

  /** The same for each start. */
  estimates(interruption?: Interruption): (Estimate & PolicyFacts)[] {
    const { value, error } = this;
    const [estimate] = value.estimates(this.measurement ? undefined : interruption);
    const result = value.resultsFor(this.goal).at(0);
    const check = estimate.status === 'diverging' ? undefined : result?.checks[0];
    return this.job.starts.map(() => ({
      ...estimate,
      ...performanceOf(check, estimate.value),
      error,
    }));
  }
}

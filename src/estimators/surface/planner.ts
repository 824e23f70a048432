import type { Status } from '../../core/api/solution.js';
import { brief } from '../../core/errors.js';
import type { Goal } from '../../core/input/settings.js';
import { mergeInto, type Moments } from '../../core/sampling/moments.js';
import { SECOND } from '../../core/work.js';
import { bounded } from '../../error/budget.js';
import { errorTermsOf } from '../../fits/index.js';
import type { TrainingResult } from '../../fits/trainer.js';
import { latestFit, Training, type TrainingBlock, type TrainingState } from '../../fits/training.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { longestRun } from '../../schedule/prediction.js';
import { intervalOf, type Estimate, type Interruption, type Job, type Planner } from '../estimator.js';
import { toleranceFor } from '../multilevel/error/convergence.js';
import { hasUnresolvedNeck, type Inspection } from '../multilevel/plan.js';
import {
  endingOf,
  joined,
  mayHelp,
  moreWorkFor,
  noFitWarning,
  type FitFailure,
} from '../multilevel/planning/advice.js';
import { demandsOf } from '../multilevel/planning/demands.js';
import type { SamplingDesign } from '../multilevel/sampling/design.js';
import {
  cutIntoPointBlocks,
  designOf,
  measuringWork,
  morePoints,
  openingPoints,
  openMeasurement,
  type PointBlock,
} from './allocation.js';
import { errorOf, type ErrorEstimate, type MeasuredTerm, type Measurement } from './measurement.js';

export type MeasuringTask = Pick<Measurement, 'learned' | 'scheme'> &
  Omit<MeasuredTerm, 'moments'> & { points: number; stream: number };

export function measuringTaskOf(
  { learned, scheme, terms }: Measurement,
  { term, points, stream }: PointBlock & { stream: number },
): MeasuringTask {
  const { part, index, paths } = terms[term];
  return { learned, scheme, part, index, paths, points, stream };
}

export type SurfaceTask = MeasuringTask | TrainingBlock;

/** `moments` is null if the samples overflowed, or the user's functions failed on them. */
export type SurfaceSums = { moments: Moments | null } | { trained: TrainingResult };

export interface SurfaceState {
  learning: TrainingState;
  /** The measurement under way, the last that ended, and the one with the least bound. */
  current: Measurement | null;
  last: Measurement | null;
  best: (ErrorEstimate & { fit: Fit }) | null;
  /** Of the current measurement: whether it is its fit's second, the work allowed, and that of training when it began. */
  again: boolean;
  budget: number;
  trainedBefore: number;
  /** The blocks left of the current round, last first. */
  pending: (PointBlock & { stream: number })[];
  streams: number;
}

/**
 * A fit is measured for this `share` of the training since the last one. It is passed over if its first points would cost more
 * than `dearest` times that budget.
 */
const MEASURING = { share: 0.35, dearest: 2.5 };
/**
 * It is measured afresh, for `longer` times as long, if that may meet the tolerance or divide the bound by `loose`. The
 * first measurement then sets the paths and steps of the second. A `grid` is quick to fit, and its samples are spiky, so it gets
 * at least this work.
 */
const SECOND_LOOK = { longer: 4, loose: 1.7, grid: 0.3 * SECOND };
/** Each round adds this share of a measurement's work. */
const GROWTH = 0.5;

/** Trains in stages, measures the error of each fit on fresh points, and keeps the best. */
export class SurfacePlanner implements Planner<SurfaceTask, SurfaceSums> {
  private readonly training: Training;
  /** That of the current measurement. */
  private design!: SamplingDesign;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly inspection: Inspection,
    private readonly state: SurfaceState,
  ) {
    this.training = new Training(state.learning, demandsOf(job, inspection));
    this.training.checkMemory();
    this.train();
  }

  peek(ahead: number): SurfaceTask | undefined {
    const { pending, current } = this.state;
    const block = pending.at(-1 - ahead);
    if (!block) return this.training.peek(ahead);
    return measuringTaskOf(current!, block);
  }

  accept(sums: SurfaceSums): boolean {
    const { state, training } = this;
    if ('trained' in sums) {
      if (!training.accept(sums.trained)) return false;
      const learned = training.endRound();
      if (learned) this.open(learned);
    } else if (sums.moments) {
      mergeInto(state.current!.terms[state.pending.pop()!.term].moments, sums.moments);
      if (state.pending.length > 0) return false;
      this.endRound(state.current!);
    } else {
      // Samples that overflow overturn the bound that earlier ones gave.
      if (state.best?.fit === state.current!.learned.fit) state.best = null;
      state.pending = [];
    }
    if (state.pending.length === 0) this.train();
    return true;
  }

  private toleranceOf({ size }: ErrorEstimate): number {
    return toleranceFor(this.goal, size, this.inspection.scales);
  }

  private get converged(): boolean {
    const { best } = this.state;
    return best !== null && best.bound <= this.toleranceOf(best);
  }

  private train(): void {
    const { state, training } = this;
    if (this.converged || hasUnresolvedNeck(this.inspection)) return;
    const { best } = state;
    training.retry(best !== null);
    if (!training.goesOn || (!best && training.isHopeless)) return;
    // No sampling makes a surface better, so its best fit is as far from the goal as any can be.
    const { trainer } = training.candidate(best && { fit: best.fit, prediction: longestRun(training.work) });
    training.schedule(trainer, () => state.streams++);
  }

  private open(learned: Learned, again = false): void {
    const { state, inspection, job } = this;
    const trained = this.training.work;
    let budget = again
      ? SECOND_LOOK.longer * state.budget
      : MEASURING.share * (trained - state.trainedBefore);
    if (again && errorTermsOf(learned.fit).ownBounds) budget = Math.max(budget, SECOND_LOOK.grid);
    const current = openMeasurement(inspection, job.settings, learned, state.last, {
      training: trained,
      budget,
    });
    const points = openingPoints(current);
    this.design = designOf(inspection, job.settings, current);
    if (state.last && measuringWork(current, this.design, points) > MEASURING.dearest * budget) return;
    Object.assign(state, { current, budget, again, trainedBefore: trained });
    this.schedule(current, points);
  }

  private schedule(current: Measurement, points: number[]): void {
    const { state } = this;
    current.work += measuringWork(current, this.design, points);
    state.pending = cutIntoPointBlocks(current, this.design, points)
      .map((block) => ({ ...block, stream: state.streams++ }))
      .reverse();
  }

  private endRound(current: Measurement): void {
    const { state, design } = this;
    const { fit } = current.learned;
    const error = errorOf(current, design.inspection);
    state.last = current;
    if (error.bound < (state.best?.bound ?? Infinity)) state.best = { ...error, fit };
    // More points can overturn the bound that fewer gave.
    else if (state.best?.fit === fit) state.best = error.bound < Infinity ? { ...error, fit } : null;
    const { limit } = error;
    const bound = state.best?.bound ?? 0;
    const { converged } = this;
    // A bound that is near the error is of more use, even where a looser one meets the tolerance.
    const isLoose = limit < bound / SECOND_LOOK.loose;
    if (!state.again && (isLoose || (!converged && limit < this.toleranceOf(error))))
      return this.open(current.learned, true);
    const work = GROWTH * current.work;
    if ((isLoose || !converged) && limit < bound && current.work + work / 2 < state.budget)
      this.schedule(current, morePoints(current, design, work));
  }

  /** The best that has a bound, or else the latest. */
  fit(): Fit | null {
    return this.state.best?.fit ?? latestFit(this.state.learning);
  }

  progress(): ReturnType<Planner<SurfaceTask, SurfaceSums>['progress']> {
    const { best } = this.state;
    const { size = this.inspection.scales.magnitude, bound = Infinity } = best ?? {};
    return {
      value: size,
      standardError: bounded(bound),
      interval: intervalOf(size, bound),
      fraction: best ? Math.min(0.99, (this.toleranceOf(best) / bound) ** 2 || 0) : 0,
    };
  }

  private statusOf(interruption?: Interruption): Status {
    if (interruption === 'aborted') return interruption;
    if (this.converged) return 'converged';
    const { best, learning } = this.state;
    return !best && (!interruption || this.training.hasRestarted || learning.limitless.length > 0)
      ? 'diverging'
      : 'budget';
  }

  private get fitFailure(): FitFailure {
    if (hasUnresolvedNeck(this.inspection)) return 'neck';
    if (this.state.learning.limitless.length > 0) return 'limitless';
    return this.training.goesOn && !this.training.hasStalled ? 'gaining' : 'stalled';
  }

  private warningsOf(status: Status, interruption?: Interruption): string[] {
    const { best } = this.state;
    if (status === 'converged') return [];
    const smaller = this.job.settings.surface!.region ? ['shrink the region'] : [];
    // A surface takes no approximation.
    const inspection = {
      ...this.inspection,
      remedies: this.inspection.remedies.filter((own) => own !== 'approximation'),
    };
    if (!best) return [noFitWarning(this.fitFailure, inspection, interruption, ...smaller)];
    const reached = `${endingOf(interruption)} at an error of ${brief(best.bound)} with a tolerance of ${brief(this.toleranceOf(best))}.`;
    return [joined(reached, moreWorkFor(interruption), mayHelp(inspection, [], ...smaller))];
  }

  /** The same for each start, with the bound as its standard error. */
  estimates(interruption?: Interruption): Estimate[] {
    const { fraction: _fraction, ...numbers } = this.progress();
    const status = this.statusOf(interruption);
    const warnings = [...this.warningsOf(status, interruption), ...this.inspection.notes];
    return this.job.starts.map(() => ({
      ...numbers,
      status,
      warnings,
      levels: [],
      chosen: { method: 'multilevel' },
    }));
  }
}

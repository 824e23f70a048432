import { sum } from '../../../core/arrays.js';
import { badInput } from '../../../core/errors.js';
import type { Goal } from '../../../core/input/settings.js';
import { SECOND } from '../../../core/work.js';
import {
  coursesOf,
  nextCourse,
  type Allowance,
  type Course,
  type CourseName,
  type CourseStates,
} from '../../../fits/courses.js';
import { errorTermsOf } from '../../../fits/index.js';
import { firstFitWork, LEAST_PARAMETERS, mostParameters } from '../../../fits/network/cost.js';
import { freshTraining, restart } from '../../../fits/network/trainer.js';
import type { LearningResult, LearningTask } from '../../../fits/tasks.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import type { Learned } from '../../../paths/pilot/a-posteriori.js';
import type { Job } from '../../estimator.js';
import { shapeIn } from '../control/learned/linearised.js';
import { toleranceFor, workLeftOf, type SchemeResult } from '../error/convergence.js';
import { totalWork, type Hierarchy } from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import { layoutOf } from '../sampling/design.js';
import { firstRound, workOf } from './allocation.js';
import { allowsGrid } from './candidates.js';
import { rankByProjection } from './scheme-selection.js';

/**
 * A fit is sampled for the `least` share of all the training so far, which each stage that stalls doubles, up to
 * `most`. It gets less in the `early` part of training, where the next fit is soon ready. Where one may stop at any
 * time, the step bias and the dual bound take fine paths whatever the fit, so the share starts at `stopping`.
 */
const SAMPLING_SHARE = { least: 0.3, stopping: 0.9, most: 4, early: 1.5 * SECOND };
/** The last grid gets this share instead. A network can outdo it on smooth data, and seldom does on rough. */
const FINEST_GRID_SHARE = { smooth: 0.6, rough: 8 };
/** A new fit has this part of that for itself, to show whether it beats the best before it. */
const NEWEST_SHARE = 0.3;
/** A fit is sampled at all once its first round costs less than this share of the training. */
const FIRST_ROUND_SHARE = 0.45;
/** A fit that is this many times the training away from the tolerance gets there before the next fit would. */
const FINISH = 1.2;
/** So is a fit whose own doubts are below this part of the tolerance. */
const NEAR_TOLERANCE = { grid: 0.4, other: 0.1 };
/** A course with less than this share of the training has not shown yet whether it gains. */
const BEGUN_SHARE = 0.2;
/** After this many stalls with no bound, training starts afresh, or after the most restarts is taken to have failed. */
const HOPELESS_STALLS = 3;
const MOST_RESTARTS = 1;
/** A poor fit can find no limit where there is one, so it takes this many of each course. */
const LIMITLESS_FITS = 3;
/** A warp that won shows the right form, and is cheap. Within this much training it restarts whenever it stalls, uncounted. */
const WARP_RETRIES = 3 * SECOND;
/** While it still gains, it is borne for this many times as long as a growing scheme. */
const PATIENCE_FACTOR = 2.5;
/** With the root's samples pinned the run cannot go on to better fits, so it takes the one of this number. */
const PINNED_FIT = 4;

/**
 * Training starts on the plain process's steps, or this many for each e-fold of its discount. Appraisals then
 * adjust them.
 */
const FIRST_STEPS = { perDecay: 4, most: 48 };

export interface LearningState extends CourseStates {
  /** The tasks left of a round of training, last first, and the results of those before them. */
  pending: { stream: number; index: number }[];
  results: LearningResult[];
  /** The last bound of the cheap schemes, and their work at the time. */
  cheapBound: { halfWidth: number; work: number } | null;
  /** How many usable fits there have been. */
  offered: number;
  /** With no end: the course of each fit that has shown no limit. */
  limitless: CourseName[];
  /** The work on fits that have been dropped, and on the kept ones when the last stage ended. */
  droppedWork: number;
  workAtStage: number;
}

export const freshLearning = ({ process, equation }: Inspection): LearningState => ({
  training: freshTraining(
    Math.min(
      FIRST_STEPS.most,
      Math.max(
        process.eulerSteps,
        Math.ceil(FIRST_STEPS.perDecay * Math.abs(equation.slope) * process.horizon),
      ),
    ),
  ),
  sweeping: null,
  refining: null,
  course: 'network',
  favourite: 'network',
  pending: [],
  results: [],
  cheapBound: null,
  offered: 0,
  limitless: [],
  droppedWork: 0,
  workAtStage: 0,
});

export const isBounded = (hierarchy: Hierarchy): boolean =>
  rankByProjection([hierarchy]).some(({ score }) => score < Infinity);

/** Runs the rounds of training, and shares the work between those and the sampling of their fits. */
export class Learner {
  private readonly allowance: Allowance;
  readonly fitsInMemory: boolean;
  readonly pinned: boolean;

  constructor(
    private readonly job: Job,
    private readonly inspection: Inspection,
    readonly state: LearningState,
  ) {
    const shape = shapeIn(inspection, layoutOf(inspection));
    const { maxMemoryMB: megabytes, surface } = job.settings;
    // A surface is the fit itself, and a stopping rule reads its level.
    const settles = surface !== undefined || inspection.constraints?.dates != null;
    this.allowance = {
      shape,
      horizon: inspection.process.horizon,
      pull: inspection.scales.pull,
      megabytes,
      firstFitWork: firstFitWork(shape, inspection.equation.smooth),
      constrained: inspection.constraints?.onlyJumps === false,
      allowsGrid: allowsGrid(job.settings, inspection),
      settles,
      equations: inspection.constraints?.equations.length ?? 0,
    };
    this.fitsInMemory = mostParameters(shape, megabytes) >= LEAST_PARAMETERS;
    const controlVariate = job.settings.multilevel?.controlVariate;
    this.pinned =
      controlVariate === 'learned' || (inspection.constraints !== null && controlVariate !== 'none');
    // A round that was saved under another memory limit may have had other tasks, and is begun again.
    if (state.pending.length + state.results.length !== this.tasks().length)
      Object.assign(state, { pending: [], results: [] });
  }

  private get courses(): Course[] {
    return Object.values(coursesOf(this.state, this.allowance));
  }

  private get course(): Course {
    return coursesOf(this.state, this.allowance)[this.state.course]!;
  }

  /** That of all training so far. */
  get work(): number {
    return sum(this.courses.map(({ work }) => work));
  }

  /** Stages in a row that have brought little, in the course that still gains most. */
  private get stalls(): number {
    const begun = this.courses.filter(({ work, ended }) => !ended && work > BEGUN_SHARE * this.work);
    return begun.length > 0 ? Math.min(...begun.map(({ stalls }) => stalls)) : this.course.stalls;
  }

  checkMemory(): void {
    if (!this.fitsInMemory)
      throw badInput('maxMemoryMB', this.job.settings.maxMemoryMB, 'The fit needs more. Raise it.');
  }

  /** Whether training can go on. Any other pin is a choice among the cheap schemes, and rules it out. */
  get trains(): boolean {
    const pins = this.job.settings.multilevel ?? {};
    const { offered } = this.state;
    const allowed = this.pinned ? !pins.samples || offered < PINNED_FIT : Object.keys(pins).length === 0;
    return allowed && !this.hasNoLimit && this.fitsInMemory && this.courses.some(({ ended }) => !ended);
  }

  get hasNoLimit(): boolean {
    const { offered, limitless } = this.state;
    const agrees = ([name, { ended }]: [string, Course]): boolean =>
      ended || limitless.filter((own) => own === name).length >= LIMITLESS_FITS;
    return (
      offered === 0 &&
      limitless.length > 0 &&
      Object.entries(coursesOf(this.state, this.allowance)).every(agrees)
    );
  }

  get firstFitWork(): number {
    return this.allowance.firstFitWork;
  }

  /** Whether a run with no bound should wait for training, given the work that it would wait for anything else. */
  isPromising(patience: number): boolean {
    const work = Math.max(this.work, this.firstFitWork);
    return this.trains && !this.isHopeless && (this.pinned || work < PATIENCE_FACTOR * patience);
  }

  get hasStalled(): boolean {
    return this.stalls >= HOPELESS_STALLS;
  }

  get isHopeless(): boolean {
    return this.hasStalled && this.state.training.restarts >= MOST_RESTARTS;
  }

  /** The learned fits among which to place the next samples, or none if training is due. The newest is last. */
  toSample(live: Hierarchy[], results: SchemeResult[]): Hierarchy[] {
    const newest = live.at(-1);
    if (!newest || !this.trains) return live;
    const { work, course } = this;
    if (!course.rests && !course.ended) return [];
    const bounded = live.filter(isBounded);
    const spent = totalWork(live) - this.state.workAtStage;
    const least = SAMPLING_SHARE[this.inspection.constraints?.dates === 'any' ? 'stopping' : 'least'];
    const share = Math.min(SAMPLING_SHARE.most, least * 2 ** this.stalls);
    let allowance = share * work * Math.min(1, work / SAMPLING_SHARE.early);
    if (newest.work === 0 || newest.work < NEWEST_SHARE * allowance) return [newest];
    const finest = this.state.refining?.ended && bounded.some(({ design }) => design.ownBounds);
    if (finest) allowance = FINEST_GRID_SHARE[this.inspection.equation.smooth ? 'smooth' : 'rough'] * work;
    const isNear = (result: SchemeResult): boolean =>
      bounded.includes(result.hierarchy) && spent + workLeftOf(result) < allowance + FINISH * work;
    const near = results.find(isNear);
    return near ? [near.hierarchy] : spent < allowance ? bounded : [];
  }

  /** Starts training afresh if it has come to nothing, since that can be the luck of its first steps. */
  retry(hasBound: () => boolean): void {
    const { training } = this.state;
    const failed = training.phase === 'failed';
    if (this.state.course !== 'network') return;
    if (!failed && !(training.stalls >= HOPELESS_STALLS && training.step > 0)) return;
    if (training.fit?.warped.length && training.work < WARP_RETRIES) restart(training, training.restarts);
    else if ((failed || !hasBound()) && training.restarts < MOST_RESTARTS)
      restart(training, training.restarts + 1);
  }

  /** The task `ahead` places after the next, within the round. */
  peek(ahead: number): { training: LearningTask; stream: number } | undefined {
    const block = this.state.pending.at(-1 - ahead);
    return block && { training: this.tasks()[block.index], stream: block.stream };
  }

  /** Begins a round of training, with a new stream for each task. `best` is the fit with the least bound. */
  schedule(nextStream: () => number, best: Fit | null): void {
    this.state.course = nextCourse(this.state, this.allowance, best);
    this.state.pending = this.tasks()
      .map((_, index) => ({ index, stream: nextStream() }))
      .reverse();
  }

  /** Takes the result of the next task, and says whether it ends the round. */
  accept(result: LearningResult): boolean {
    this.state.pending.pop();
    this.state.results.push(result);
    return this.state.pending.length === 0;
  }

  private tasks(): LearningTask[] {
    return this.course.tasks();
  }

  /** Ends a round of training. Returns a new fit to sample, if there is one. */
  endRound(): Learned | null {
    if (
      this.state.results.some(
        ({ errorEstimate }) => typeof errorEstimate === 'object' && errorEstimate.limitless,
      )
    )
      this.state.limitless.push(this.state.course);
    const learned = this.course.accept(this.state.results.splice(0));
    if (learned) this.state.offered++;
    return this.job.settings.multilevel?.samples && this.trains ? null : learned;
  }

  /**
   * Whether a new fit is worth its first samples. Early ones are soon outdone, except for a warp, which may be the
   * best of all.
   */
  canAfford(newest: Hierarchy, goal: Goal): boolean {
    const { ownBounds: grid } = newest.design;
    const { fit, bias, correction } = newest.state.learned!;
    const tolerance = toleranceFor(goal, grid?.level ?? fit.frame.size, this.inspection.scales);
    if (bias + (grid?.nearStarts ?? correction) < NEAR_TOLERANCE[grid ? 'grid' : 'other'] * tolerance)
      return true;
    const { droppedWork, workAtStage } = this.state;
    const isLast = !this.trains || this.stalls >= HOPELESS_STALLS - 1;
    // Over many points any first round is dear, and the very first should not wait for training to match it.
    const discount = droppedWork + workAtStage === 0 ? Math.sqrt(this.job.starts.length) : 1;
    const cost = workOf(newest, firstRound(newest)) / discount;
    return isLast || errorTermsOf(fit).isAnalytic || cost < FIRST_ROUND_SHARE * this.work;
  }

  /** Of the fits sampled so far, keeps the best. */
  prune(learned: Hierarchy[]): Hierarchy[] {
    const live = learned.filter(({ state }) => !state.failed);
    // A finer grid is better, whatever a few samples say.
    const finest = live.findLast((hierarchy) => hierarchy.design.ownBounds && isBounded(hierarchy));
    const kept = rankByProjection(
      live.filter((hierarchy) => !hierarchy.design.ownBounds || hierarchy === finest),
    )
      .slice(0, 1)
      .flatMap(({ hierarchy, score }) => (score < Infinity ? [hierarchy] : []));
    this.state.droppedWork += totalWork(learned) - totalWork(kept);
    this.state.workAtStage = totalWork(kept);
    return kept;
  }
}

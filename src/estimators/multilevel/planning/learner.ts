import { sum } from '../../../core/arrays.js';
import { SECOND } from '../../../core/work.js';
import { isWarpOnly } from '../../../learning/approximation/fit.js';
import type { Learned } from '../../../learning/training/appraisal.js';
import {
  firstFitWork,
  LEAST_PARAMETERS,
  mostParameters,
  type Shape,
} from '../../../learning/training/cost.js';
import {
  acceptRound,
  freshTraining,
  nextTasks,
  restart,
  type Training,
  type TrainingResult,
  type TrainingTask,
} from '../../../learning/training/schedule.js';
import type { Job } from '../../estimator.js';
import { workFactorOf, type SchemeResult } from '../error/convergence.js';
import { TRUSTED_ROUNDS, type Hierarchy } from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import { layoutOf } from '../sampling/design.js';
import { firstRound, projectedError, workOf } from './allocation.js';
import { LOOKAHEAD, rankByProjection, type Round } from './scheme-selection.js';

/** The cheap schemes get this much work before learning is considered, and this part of the work of a first fit. */
const HEAD_START = { least: 0.12 * SECOND, share: 0.1 };
/** While a cheap scheme leads, learning may take this part of the work that the run will need with that scheme… */
const SIDE_SHARE = 0.1;
/** …and gets at most this much of it in advance. */
const ADVANCE = 1.2 * SECOND;
/** While nothing has a bound, learning gets this many times the work of the cheap schemes, halved at each restart. */
const UNBOUNDED_SHARE = 8;
/**
 * So it does while it still gains, if their half-width is above the `coarse` part of the value. Below the `fine` part
 * a fit seldom beats them, and gets no advance.
 */
const ACCURACY = { coarse: 2e-3, fine: 1e-5 };
/** A fit is sampled for this share of all the training so far. Each stage that stalls doubles it, up to the second. */
const SAMPLING_SHARE = { least: 0.3, most: 4 };
/** A new fit has this part of that for itself, to show whether it beats the best before it. */
const AUDITION = 0.3;
/** A fit that is this many times the training away from the tolerance gets there before the next fit would. */
const FINISH = 1.2;
/** After this many stalls with no bound, training starts afresh, or after the most restarts is taken to have failed. */
const HOPELESS_STALLS = 3;
const MOST_RESTARTS = 1;
/** While it still gains, it is borne for this many times as long as a growing scheme. */
const PATIENCE_FACTOR = 2.5;
/** With the root's samples pinned the run cannot go on to better fits, so it takes the one of this number. */
const PINNED_FIT = 4;

export interface LearningState {
  training: Training;
  /** The tasks left of a round of training, last first, and the results of those before them. */
  pending: { stream: number; index: number }[];
  results: TrainingResult[];
  /** The last bound of the cheap schemes, and their work at the time. */
  cheapBound: { halfWidth: number; work: number } | null;
  /** How many usable fits there have been. */
  offered: number;
  /** The work on fits that have been dropped, and on the kept ones when the last stage ended. */
  droppedWork: number;
  workAtStage: number;
}

export const freshLearning = ({ process, equation }: Inspection): LearningState => ({
  training: freshTraining(
    Math.min(48, Math.max(process.eulerSteps, Math.ceil(4 * Math.abs(equation.slope) * process.horizon))),
  ),
  pending: [],
  results: [],
  cheapBound: null,
  offered: 0,
  droppedWork: 0,
  workAtStage: 0,
});

const totalWork = (hierarchies: Hierarchy[]): number => sum(hierarchies.map(({ work }) => work));

const isBounded = (hierarchy: Hierarchy): boolean =>
  rankByProjection([hierarchy]).some(({ score }) => score < Infinity);

/** Decides when the learned control variate is worth its cost, and shares the work between training and sampling. */
export class Learner {
  private readonly shape: Shape;
  private readonly mostParameters: number;
  readonly pinned: boolean;

  constructor(
    private readonly job: Job,
    private readonly inspection: Inspection,
    readonly state: LearningState,
  ) {
    this.shape = { layout: layoutOf(inspection), noiseColumns: inspection.process.noiseColumns };
    this.mostParameters = mostParameters(this.shape, job.settings.maxMemoryMB);
    this.pinned = job.settings.multilevel?.controlVariate === 'learned';
  }

  get fitsInMemory(): boolean {
    return this.mostParameters >= LEAST_PARAMETERS;
  }

  /** Whether training can go on. Any other pin is a choice among the cheap schemes, and rules it out. */
  get trains(): boolean {
    const pins = this.job.settings.multilevel ?? {};
    const { training, offered } = this.state;
    const allowed = this.pinned ? !pins.samples || offered < PINNED_FIT : Object.keys(pins).length === 0;
    return allowed && this.fitsInMemory && training.phase !== 'failed';
  }

  private get firstFitWork(): number {
    return firstFitWork(this.shape, this.inspection.equation.smooth);
  }

  /** Whether a run with no bound should wait for training, given the work that it would wait for anything else. */
  isPromising(patience: number): boolean {
    const work = Math.max(this.state.training.work, this.firstFitWork);
    return this.trains && !this.isHopeless && (this.pinned || work < PATIENCE_FACTOR * patience);
  }

  private get isHopeless(): boolean {
    const { stalls, restarts } = this.state.training;
    return stalls >= HOPELESS_STALLS && restarts >= MOST_RESTARTS;
  }

  /** The half-width to expect of the cheap schemes after this much work, by their best recent bound. */
  private cheapError(work: number): number {
    const { cheapBound } = this.state;
    return cheapBound ? cheapBound.halfWidth * Math.sqrt(Math.min(1, cheapBound.work / work)) : Infinity;
  }

  /** One outlier can take a bound away for some rounds, so the last is remembered until the work has grown. */
  private rememberBound(best: SchemeResult | undefined, work: number): void {
    const { state } = this;
    if (best && best.checks[best.worst].halfWidth < Infinity) {
      const { statistics, halfWidth } = best.checks[best.worst];
      const ahead = LOOKAHEAD * work;
      state.cheapBound = {
        work,
        halfWidth: Math.min(
          halfWidth,
          Math.sqrt(LOOKAHEAD) * projectedError(best.hierarchy, statistics, ahead),
        ),
      };
    } else if (state.cheapBound && work > LOOKAHEAD * state.cheapBound.work) state.cheapBound = null;
  }

  /** Whether the next round goes to training or to a learned fit, rather than being `next`, of a cheap scheme. */
  hasTurn(cheap: Hierarchy[], next: Round, learned: Hierarchy[], results: SchemeResult[]): boolean {
    if (!this.trains && learned.length === 0) return false;
    const others = totalWork(cheap);
    const own = this.state.training.work + this.state.droppedWork + totalWork(learned);
    this.rememberBound(
      results.find(({ hierarchy }) => !hierarchy.state.learned),
      others,
    );
    if (others < Math.max(HEAD_START.least, HEAD_START.share * this.firstFitWork)) return false;
    const share = this.isHopeless ? SIDE_SHARE : UNBOUNDED_SHARE / 2 ** this.state.training.restarts;
    const hasShare = own < share * (others + workOf(next.hierarchy, next.requests));
    const leader = results.at(0);
    if (!leader) return hasShare;
    const { statistics, halfWidth, tolerance } = leader.checks[leader.worst];
    // A fit that leads keeps the turn, unless the cheap schemes would do better with as much work.
    if (leader.hierarchy.state.learned && halfWidth < Infinity)
      return others >= own || halfWidth < this.cheapError(own);
    if (!this.state.cheapBound) return hasShare;
    const stake = Math.max(own, this.firstFitWork);
    if (stake < SIDE_SHARE * others) return true;
    if (this.cheapError(stake / SIDE_SHARE) <= tolerance) return false;
    const accuracy = this.cheapError(others) / Math.abs(statistics.value);
    if (accuracy > ACCURACY.coarse && this.state.training.stalls < HOPELESS_STALLS && hasShare) return true;
    return accuracy > ACCURACY.fine && own < Math.max(ADVANCE, 2 * this.firstFitWork);
  }

  /** The learned fits among which to place the next samples, or none if training is due. The newest is last. */
  toSample(live: Hierarchy[], leader: SchemeResult | null): Hierarchy[] {
    const newest = live.at(-1);
    if (!newest || !this.trains) return live;
    const { training, workAtStage } = this.state;
    if (training.step > 0 || training.phase !== 'refine') return [];
    const bounded = live.filter(isBounded);
    const spent = totalWork(live) - workAtStage;
    const allowance =
      training.work * Math.min(SAMPLING_SHARE.most, SAMPLING_SHARE.least * 2 ** training.stalls);
    const isYoung = bounded.includes(newest) && newest.state.rounds < TRUSTED_ROUNDS;
    if (isYoung || newest.work < AUDITION * allowance) return [newest];
    if (spent < allowance) return bounded;
    if (!leader || !bounded.includes(leader.hierarchy)) return [];
    const needed = leader.hierarchy.work * (workFactorOf(leader.checks[leader.worst]) - 1);
    return spent + needed < allowance + FINISH * training.work ? [leader.hierarchy] : [];
  }

  /** Starts training afresh if it has come to nothing, since that can be the luck of its first steps. */
  retry(learned: Hierarchy[]): void {
    const { training } = this.state;
    const stuck =
      training.phase === 'failed' ||
      (training.stalls >= HOPELESS_STALLS && training.step > 0 && !learned.some(isBounded));
    if (stuck && training.restarts < MOST_RESTARTS) restart(training, training.restarts + 1);
  }

  tasks(): TrainingTask[] {
    return nextTasks(this.state.training, this.mostParameters);
  }

  /** Ends a round of training. Returns a new fit to sample, if there is one. */
  endRound(): Learned | null {
    const learned = acceptRound(this.state.training, this.state.results.splice(0));
    if (learned) this.state.offered++;
    return this.job.settings.multilevel?.samples && this.trains ? null : learned;
  }

  /** Whether a new fit is worth its first samples. Early ones are soon outdone, except for a warp, which may be the best of all. */
  canAfford(newest: Hierarchy): boolean {
    const { training } = this.state;
    const isLast = !this.trains || training.stalls >= HOPELESS_STALLS - 1;
    return (
      isLast ||
      isWarpOnly(newest.state.learned!.fit) ||
      workOf(newest, firstRound(newest)) < SAMPLING_SHARE.least * training.work
    );
  }

  /** Of the fits sampled so far, keeps the best. */
  prune(learned: Hierarchy[]): Hierarchy[] {
    const kept = rankByProjection(learned.filter(({ state }) => !state.failed))
      .slice(0, 1)
      .flatMap(({ hierarchy, score }) => (score < Infinity ? [hierarchy] : []));
    this.state.droppedWork += totalWork(learned) - totalWork(kept);
    this.state.workAtStage = totalWork(kept);
    return kept;
  }
}

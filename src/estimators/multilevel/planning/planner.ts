import type { Status } from '../../../core/api/solution.js';
import { clamp } from '../../../core/arrays.js';
import { errorFromData, type ErrorData } from '../../../core/error-data.js';
import { badInput } from '../../../core/errors.js';
import type { Goal } from '../../../core/input/settings.js';
import type { Moments } from '../../../core/sampling/moments.js';
import { SECOND } from '../../../core/work.js';
import { bounded, UNBOUNDED } from '../../../error/budget.js';
import type { LearningResult, LearningTask } from '../../../fits/tasks.js';
import { rootLayout } from '../../derivatives.js';
import {
  blankEstimate,
  intervalOf,
  type Estimate,
  type Interruption,
  type Job,
  type Planner,
} from '../../estimator.js';
import { rankSchemes, type SchemeResult } from '../error/convergence.js';
import {
  emptyHierarchy,
  Hierarchy,
  totalWork,
  TRUSTED_ROUNDS,
  type HierarchyState,
} from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import type { Sampled } from '../scheme.js';
import { cutIntoBlocks, firstDepthOf, fitsInMemory, type SampleRequest } from './allocation.js';
import { learnedScheme } from './candidates.js';
import { derivativeRound } from './derivative-round.js';
import { freshLearning, isBounded, Learner, type LearningState } from './learner.js';
import { isLearningsTurn, rememberCheapBound } from './learning-turn.js';
import { derivativesOf, estimateOf, overflowEstimate } from './report.js';
import { rankByProjection, selectRound, trimmed, type Round } from './scheme-selection.js';
import { NO_FIT, type FitFailure } from './warnings.js';

// Who gets the next work. Each round, this file asks `learning-turn.ts` whether it is the turn of the cheap schemes or of
// learning, `scheme-selection.ts` or `learner.ts` which scheme or fit, and `allocation.ts` which of its terms. `report.ts` and
// `warnings.ts` write the result.

export interface SamplingTask extends SampleRequest, Sampled {
  /** Names the block's random stream. No two blocks of a run share one. */
  stream: number;
}

/** Root jets, point after point. Null if they overflowed, or if f failed on them as `failure` tells. */
export interface SamplingSums {
  moments: Moments | null;
  failure?: ErrorData;
}

export type MultilevelTask = SamplingTask | { training: LearningTask; stream: number };

export type MultilevelSums = SamplingSums | { trained: LearningResult };

export interface MultilevelState {
  /** Those of the cheap schemes, then of the best learned fit, then of the newest. */
  hierarchies: HierarchyState[];
  derivatives: HierarchyState | null;
  /** Null until a planner has started. */
  learning: LearningState | null;
  /** The blocks left of the current round, last first, and its hierarchy: an index, or −1 for the derivatives. */
  pending: (SampleRequest & { stream: number })[];
  active: number;
  streams: number;
  failure: ErrorData | null;
}

/** With the noise this many times below the tolerance, more samples at a pinned depth cannot help. */
const SPENT_NOISE = 20;
/** Levels can grow before they fall, so growth gets one part in `parts` of the time allowed, within these seconds. */
const PATIENCE = { parts: 12, least: 2, most: 60 };

/** Runs rounds of blocks, each planned from all the sums before it, until the goal is met or shown hopeless. */
export class MultilevelPlanner implements Planner<MultilevelTask, MultilevelSums> {
  private hierarchies: Hierarchy[];
  private readonly learner: Learner;
  private derivatives: Hierarchy | null;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly inspection: Inspection,
    private readonly state: MultilevelState,
  ) {
    this.hierarchies = state.hierarchies.map((hierarchy) => new Hierarchy(hierarchy, inspection, job));
    this.derivatives = state.derivatives && new Hierarchy(state.derivatives, inspection, job);
    this.learner = new Learner(job, inspection, (state.learning ??= freshLearning(inspection)));
    if (!this.peek(0)) this.plan();
  }

  /** All that has been spent on the value. */
  get work(): number {
    return totalWork(this.hierarchies) + this.learner.work + this.learner.state.droppedWork;
  }

  get trains(): boolean {
    return this.learner.trains;
  }

  /** How each scheme stands against a goal, the nearest first. */
  resultsFor(goal: Goal): SchemeResult[] {
    return rankSchemes(this.hierarchies, goal);
  }

  private get active(): Hierarchy {
    return this.hierarchies[this.state.active] ?? this.derivatives;
  }

  private get learned(): Hierarchy[] {
    return this.hierarchies.filter(({ state }) => state.learned);
  }

  private get cheap(): Hierarchy[] {
    return this.hierarchies.filter(({ state }) => !state.learned);
  }

  peek(ahead: number): MultilevelTask | undefined {
    const block = this.state.pending.at(-1 - ahead);
    if (!block) return this.learner.peek(ahead);
    const { scheme, target, learned } = this.active.state;
    return { ...block, scheme, target, learned };
  }

  accept(sums: MultilevelSums): boolean {
    return 'trained' in sums ? this.acceptTraining(sums.trained) : this.acceptSamples(sums);
  }

  private acceptTraining(result: LearningResult): boolean {
    const { job, inspection, learner } = this;
    if (!learner.accept(result)) return false;
    const learned = learner.endRound();
    if (learned) {
      const scheme = learnedScheme(inspection, job.settings, learned, learner.work / job.starts.length);
      const newest = new Hierarchy(emptyHierarchy(scheme, 'value', learned), inspection, job);
      this.hierarchies = [
        ...this.cheap,
        ...learner.prune(this.learned),
        ...(learner.canAfford(newest, this.goal) ? [newest] : []),
      ];
      this.state.hierarchies = this.hierarchies.map(({ state }) => state);
    }
    this.plan();
    return true;
  }

  private acceptSamples({ moments, failure }: SamplingSums): boolean {
    const { state, active } = this;
    const block = state.pending.pop()!;
    if (moments) active.add(block, moments);
    else {
      active.state.failed = true;
      state.failure ??= failure ?? null;
      state.pending = [];
    }
    active.changed();
    if (state.pending.length > 0) return false;
    active.endRound();
    this.plan();
    return true;
  }

  private plan(): void {
    const { job, state, learner } = this;
    const depth = job.settings.multilevel?.depth;
    const isLive = (hierarchy: Hierarchy): boolean =>
      !hierarchy.state.failed && fitsInMemory(hierarchy, depth ?? firstDepthOf(hierarchy));
    const [cheap, learned] = [this.cheap.filter(isLive), this.learned.filter(isLive)];
    const results = rankSchemes(this.hierarchies, this.goal);
    const result = results.at(0) ?? null;
    learner.retry(() => learned.some(isBounded));
    if (cheap.length + learned.length === 0 && !learner.isPromising(this.patience)) return this.giveUp();
    const ending = result && this.endingOf(result);
    if (ending === 'diverging') return;
    const round = result && derivativeRound(this.inspection, this.derivatives, result, ending !== null);
    if (round) return this.schedule(round);
    if (ending) return;
    const focusOf = (hierarchy: Hierarchy): number =>
      results.find((entry) => entry.hierarchy === hierarchy)?.worst ?? 0;
    const next = cheap.length > 0 && selectRound(cheap, focusOf);
    if (next) rememberCheapBound(learner.state, results, totalWork(this.cheap));
    if (next && !isLearningsTurn(learner, { cheap: this.cheap, learned }, next, results))
      return this.schedule(trimmed(next, results));
    const fits = learner.toSample(learned, results);
    if (fits.length > 0) return this.schedule(trimmed(selectRound(fits, focusOf), results));
    const best = rankByProjection(learned).find(({ score }) => score < Infinity);
    learner.schedule(() => state.streams++, best?.hierarchy.state.learned!.fit ?? null);
  }

  /** Ends a run that has no scheme left. If samples overflowed it is diverging, and otherwise this throws the cause. */
  private giveUp(): void {
    const { job, state, learner } = this;
    if (state.failure) throw errorFromData(state.failure);
    if (state.hierarchies.some(({ failed }) => failed)) return;
    if (learner.pinned) learner.checkMemory();
    if (learner.pinned && this.learned.length === 0) return;
    throw badInput(
      'maxMemoryMB',
      job.settings.maxMemoryMB,
      'The particle clouds need more. Raise it, narrow what f reads with uses, or pin fewer choices.',
    );
  }

  /** The work for which growth is borne. It is longer in high dimension, where the schemes that cure it are dear. */
  private get patience(): number {
    const seconds = clamp(this.goal.maxSeconds / PATIENCE.parts, PATIENCE.least, PATIENCE.most);
    return seconds * Math.max(1, Math.log10(this.inspection.process.d)) * SECOND * this.job.starts.length;
  }

  private endingOf(result: SchemeResult): Status | null {
    const { hierarchy, checks } = result;
    const pins = this.job.settings.multilevel ?? {};
    if (checks.every((check) => check.met)) return 'converged';
    const onlyBiasLeft =
      hierarchy.state.rounds >= TRUSTED_ROUNDS &&
      checks.every(({ statistics, tolerance }) => statistics.standardError < tolerance / SPENT_NOISE);
    if (pins.samples || (pins.depth && onlyBiasLeft && !this.learner.trains))
      return isGrowing(result) ? 'diverging' : 'budget';
    const { learner, patience } = this;
    const work = totalWork(this.hierarchies) + learner.work;
    return isGrowing(result) && work > patience && !learner.isPromising(patience) ? 'diverging' : null;
  }

  private schedule({ hierarchy, requests }: Round): void {
    const { state } = this;
    state.pending = cutIntoBlocks(hierarchy, requests)
      .map((block) => ({ ...block, stream: state.streams++ }))
      .reverse();
    for (const request of requests) hierarchy.open(request);
    state.active = this.hierarchies.indexOf(hierarchy);
    if (state.active >= 0) return;
    this.derivatives = hierarchy;
    state.derivatives = hierarchy.state;
  }

  progress(): ReturnType<Planner<MultilevelTask, MultilevelSums>['progress']> {
    const result = rankSchemes(this.hierarchies, this.goal).at(0);
    if (!result)
      return {
        value: this.inspection.scales.guess,
        standardError: UNBOUNDED,
        interval: intervalOf(0, Infinity),
        fraction: 0,
      };
    const { statistics, halfWidth, tolerance } = result.checks[result.worst];
    return {
      value: statistics.value,
      standardError: bounded(statistics.standardError),
      interval: intervalOf(statistics.value, halfWidth),
      fraction: Math.min(0.99, (tolerance / halfWidth) ** 2 || 0),
    };
  }

  private get fitFailure(): FitFailure | null {
    const { learner } = this;
    if (learner.work === 0 || this.learned.some(isBounded)) return null;
    if (learner.state.offered === 0 && learner.state.limitless.length > 0) return 'limitless';
    return learner.trains && !learner.hasStalled ? 'gaining' : 'stalled';
  }

  /** Whether the goal looks met on part of a round. The rest of it might have said otherwise. */
  private isMidRound({ hierarchy, checks }: SchemeResult): boolean {
    return (
      this.state.pending.length > 0 &&
      this.state.active >= 0 &&
      hierarchy === this.active &&
      checks.every(({ met }) => met)
    );
  }

  estimates(interruption?: Interruption): Estimate[] {
    const { job, inspection, fitFailure } = this;
    const result = rankSchemes(this.hierarchies, this.goal).at(0);
    const root = rootLayout(inspection.process.d, job.settings);
    return job.starts.map((_, point) => {
      const derivatives = derivativesOf(this.derivatives, root, point, result?.hierarchy.lossAt(point));
      if (!result) {
        const blank =
          interruption && (interruption === 'aborted' || fitFailure !== 'limitless')
            ? blankEstimate(job, interruption, inspection.scales.guess)
            : overflowEstimate(inspection, fitFailure);
        if (blank.status === 'budget' && fitFailure) blank.warnings.push(NO_FIT[fitFailure]);
        return { ...blank, ...derivatives };
      }
      const check = result.checks[point];
      const status = statusOf(result, point, interruption, this.isMidRound(result));
      const estimate = estimateOf(result.hierarchy, check, status, fitFailure);
      const error = derivatives.gradient?.standardError[0] ?? derivatives.hessian?.standardError[0][0];
      if (error === UNBOUNDED)
        estimate.warnings.push(
          'Nothing bounds the error of the derivatives yet. Tighten the tolerance or raise maxSeconds.',
        );
      return { ...estimate, ...derivatives };
    });
  }
}

const isGrowing = ({ hierarchy, checks, worst }: SchemeResult, point = worst): boolean =>
  hierarchy.state.failed || checks[point].statistics.growing;

function statusOf(
  result: SchemeResult,
  point: number,
  interruption: Interruption | undefined,
  midRound: boolean,
): Status {
  if (interruption === 'aborted') return interruption;
  if (isGrowing(result, point)) return 'diverging';
  return result.checks[point].met && !midRound ? 'converged' : 'budget';
}

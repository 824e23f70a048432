import type { Status } from '../../../core/api/solution.js';
import { clamp } from '../../../core/arrays.js';
import { errorFromData, type ErrorData } from '../../../core/error-data.js';
import { badInput } from '../../../core/errors.js';
import type { Goal } from '../../../core/input/settings.js';
import { SECOND } from '../../../core/work.js';
import { bounded, UNBOUNDED } from '../../../error/budget.js';
import type { TrainingResult } from '../../../fits/trainer.js';
import {
  freshTraining,
  latestFit,
  Training,
  type TrainingBlock,
  type TrainingState,
} from '../../../fits/training.js';
import type { Fit } from '../../../paths/approximation/approximation.js';
import type { Learned } from '../../../paths/pilot/a-posteriori.js';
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
import { hasUnresolvedNeck, type Inspection } from '../plan.js';
import type { SamplingSums } from '../sampling/failures.js';
import type { Sampled } from '../scheme.js';
import { joined, mayHelp, noFitWarning, strayWarning, type FitFailure } from './advice.js';
import { cutIntoBlocks, firstDepthOf, fitsInMemory, type SampleRequest } from './allocation.js';
import { demandsOf } from './demands.js';
import { derivativeRound } from './derivatives.js';
import { bestOf, valueCandidate } from './portfolio.js';
import { derivativesOf, estimateOf, overflowEstimate } from './report.js';
import { roundToward, type Round } from './round.js';
import { isBounded } from './sampling-candidate.js';
import { learnedScheme } from './schemes.js';

// The plan of a value. Each round, `portfolio.ts` says which of the `schemes.ts` or trainers runs, and `allocation.ts` which of a
// scheme's terms get samples, as multilevel Monte Carlo does. `report.ts` and `warnings.ts` write the result.

export interface SamplingTask extends SampleRequest, Sampled {
  /** Names the block's random stream. No two blocks of a run share one. */
  stream: number;
}

export type MultilevelTask = SamplingTask | TrainingBlock;

export type MultilevelSums = SamplingSums | { trained: TrainingResult };

export interface MultilevelState {
  /** Those of the cheap schemes, then of the best learned fit, then of the newest. */
  hierarchies: HierarchyState[];
  derivatives: HierarchyState | null;
  /** Null until a planner has started. */
  learning: TrainingState | null;
  /** The work on fits that have been dropped. */
  droppedWork: number;
  /** The blocks left of the current round, last first, and its hierarchy: an index, or −1 for the derivatives. */
  pending: (SampleRequest & { stream: number })[];
  active: number;
  streams: number;
  /** The first of each that a block has met. */
  failure: ErrorData | null;
  strayFailure: string | null;
}

/** With the noise this many times below the tolerance, more samples at a pinned depth cannot help. */
const SPENT_NOISE = 20;
/** Levels can grow before they fall, so growth gets one part in `parts` of the time allowed, within these seconds. */
const PATIENCE = { parts: 12, least: 2, most: 60 };
/** With the root's samples pinned the run cannot go on to better fits, so it takes the one of this number. */
const PINNED_FIT = 4;

/** Runs rounds of blocks, each planned from all the sums before it, until the goal is met or shown hopeless. */
export class MultilevelPlanner implements Planner<MultilevelTask, MultilevelSums> {
  /** The work that it expects still to need. */
  prediction = 0;
  private hierarchies: Hierarchy[];
  private readonly training: Training;
  private derivatives: Hierarchy | null;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly inspection: Inspection,
    private readonly state: MultilevelState,
  ) {
    this.hierarchies = state.hierarchies.map((hierarchy) => new Hierarchy(hierarchy, inspection, job));
    this.derivatives = state.derivatives && new Hierarchy(state.derivatives, inspection, job);
    this.training = new Training((state.learning ??= freshTraining()), demandsOf(job, inspection));
    if (!this.peek(0)) this.plan();
  }

  /** All that has been spent on the value. */
  get work(): number {
    return totalWork(this.hierarchies) + this.training.work + this.state.droppedWork;
  }

  /** Whether the run must rest on a learned fit. */
  private get needsFit(): boolean {
    const controlVariate = this.job.settings.multilevel?.controlVariate;
    return (
      controlVariate === 'learned' || (this.inspection.constraints !== null && controlVariate !== 'none')
    );
  }

  /** Whether training can go on. Any pin but that on learning is a choice among the cheap schemes, and rules it out. */
  get trains(): boolean {
    const pins = this.job.settings.multilevel ?? {};
    const { state, goesOn } = this.training;
    return (
      goesOn && (this.needsFit ? !pins.samples || state.offered < PINNED_FIT : Object.keys(pins).length === 0)
    );
  }

  /** Whether a run with no bound should wait for training. */
  private get awaitsTraining(): boolean {
    return this.trains && !this.training.isHopeless;
  }

  /** How each scheme stands against a goal, the nearest first. */
  resultsFor(goal: Goal): SchemeResult[] {
    return rankSchemes(this.hierarchies, goal);
  }

  /** The fit that the answer rests on, or else the latest. */
  fit(): Fit | null {
    const best = this.resultsFor(this.goal).find(({ hierarchy }) => hierarchy.state.learned);
    return best?.hierarchy.state.learned!.fit ?? latestFit(this.training.state);
  }

  private get active(): Hierarchy {
    return this.hierarchies[this.state.active] ?? this.derivatives;
  }

  private get learned(): Hierarchy[] {
    return this.hierarchies.filter(({ state }) => state.learned);
  }

  peek(ahead: number): MultilevelTask | undefined {
    const block = this.state.pending.at(-1 - ahead);
    if (!block) return this.training.peek(ahead);
    const { scheme, target, learned } = this.active.state;
    return { ...block, scheme, target, learned };
  }

  accept(sums: MultilevelSums): boolean {
    return 'trained' in sums ? this.acceptTraining(sums.trained) : this.acceptSamples(sums);
  }

  private acceptTraining(result: TrainingResult): boolean {
    if (!this.training.accept(result)) return false;
    const learned = this.training.endRound();
    if (learned && !(this.job.settings.multilevel?.samples && this.trains)) this.enter(learned);
    this.plan();
    return true;
  }

  /** Opens a hierarchy on a new fit, and keeps only the best of those before it. */
  private enter(learned: Learned): void {
    const { job, inspection, state, learned: older } = this;
    const scheme = learnedScheme(inspection, job.settings, learned, this.training.work / job.starts.length);
    const kept = bestOf(older, this.resultsFor(this.goal));
    state.droppedWork += totalWork(older) - totalWork(kept);
    this.hierarchies = [
      ...this.hierarchies.filter((hierarchy) => !older.includes(hierarchy)),
      ...kept,
      new Hierarchy(emptyHierarchy(scheme, 'value', learned), inspection, job),
    ];
    state.hierarchies = this.hierarchies.map((hierarchy) => hierarchy.state);
  }

  private acceptSamples({ moments, failure, strayFailure }: SamplingSums): boolean {
    const { state, active } = this;
    const block = state.pending.pop()!;
    if (moments) active.add(block, moments);
    else {
      active.state.failed = true;
      state.failure ??= failure ?? null;
      state.strayFailure ??= strayFailure ?? null;
      state.pending = [];
    }
    active.changed();
    if (state.pending.length > 0) return false;
    active.endRound();
    this.plan();
    return true;
  }

  private plan(): void {
    const { job, state, training, goal } = this;
    if (hasUnresolvedNeck(this.inspection)) return;
    const depth = job.settings.multilevel?.depth;
    const live = this.hierarchies.filter(
      (hierarchy) => !hierarchy.state.failed && fitsInMemory(hierarchy, depth ?? firstDepthOf(hierarchy)),
    );
    const results = this.resultsFor(goal);
    const result = results.at(0) ?? null;
    training.retry(live.some((hierarchy) => hierarchy.state.learned && isBounded(hierarchy)));
    if (live.length === 0 && !this.awaitsTraining) return this.giveUp();
    const ending = result && this.endingOf(result);
    if (ending === 'diverging') return;
    const round = result && derivativeRound(this.inspection, this.derivatives, result, ending !== null);
    if (round) return this.schedule(round);
    if (ending) return;
    const next = valueCandidate(live, this.trains ? training : null, results, goal, this.work);
    this.prediction = next.prediction;
    if ('hierarchy' in next) this.schedule(roundToward(next.hierarchy, results));
    else training.schedule(next.trainer, () => state.streams++);
  }

  /** Ends a run that has no scheme left. If samples overflowed it is diverging, and otherwise this throws the cause. */
  private giveUp(): void {
    const { job, state, needsFit } = this;
    if (state.failure) throw errorFromData(state.failure);
    if (state.hierarchies.some(({ failed }) => failed)) return;
    if (needsFit) this.training.checkMemory();
    if (needsFit && this.learned.length === 0) return;
    if (state.hierarchies.length === 0)
      throw badInput(
        'multilevel.controlVariate',
        job.settings.multilevel?.controlVariate,
        'Plain paths cannot take this problem: its walls are too close for their steps, or its functions fail on them. Leave the choice to the solver.',
      );
    throw badInput(
      'maxMemoryMB',
      job.settings.maxMemoryMB,
      joined(
        'The particle clouds need more. Raise it.',
        mayHelp(
          this.inspection,
          ['uses'],
          ...(Object.keys(job.settings.multilevel ?? {}).length > 0 ? ['pin fewer choices'] : []),
        ),
      ),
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
    if (pins.samples || (pins.depth && onlyBiasLeft && !this.trains))
      return isGrowing(result) ? 'diverging' : 'budget';
    return isGrowing(result) && this.work > this.patience && !this.awaitsTraining ? 'diverging' : null;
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
    const { training } = this;
    if (hasUnresolvedNeck(this.inspection)) return 'neck';
    if (training.work === 0 || this.learned.some(isBounded)) return null;
    if (training.state.offered === 0 && training.state.limitless.length > 0) return 'limitless';
    if (!training.goesOn || training.hasStalled) return 'stalled';
    return this.trains ? 'gaining' : 'pinned';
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
    const { job, inspection, state } = this;
    const result = rankSchemes(this.hierarchies, this.goal).at(0);
    const root = rootLayout(inspection.process.d, job.settings);
    return job.starts.map((_, point) => {
      const derivatives = derivativesOf(this.derivatives, root, point, result?.hierarchy.lossAt(point));
      const estimate = result ? this.estimateAt(result, point, interruption) : this.blank(interruption);
      const error = derivatives.gradient?.standardError[0] ?? derivatives.hessian?.standardError[0][0];
      if (error === UNBOUNDED && estimate.interval[1] < UNBOUNDED)
        estimate.warnings.push(
          `Nothing bounds the error of the derivatives yet. ${interruption ? 'Give the run more time.' : 'Tighten the tolerance, which gives them more work.'}`,
        );
      if (state.strayFailure && estimate.status !== 'converged')
        estimate.warnings.push(strayWarning(state.strayFailure));
      return { ...estimate, ...derivatives };
    });
  }

  private estimateAt(result: SchemeResult, point: number, interruption?: Interruption): Estimate {
    const { fitFailure } = this;
    const status = statusOf(result, point, interruption, this.isMidRound(result));
    const trains = this.trains && !this.training.hasStalled;
    return estimateOf(result.hierarchy, result.checks[point], { status, interruption, fitFailure, trains });
  }

  /** That of a run with no samples. */
  private blank(interruption?: Interruption): Estimate {
    const { job, inspection, fitFailure } = this;
    if (!interruption || (interruption === 'budget' && fitFailure === 'limitless'))
      return overflowEstimate(inspection, fitFailure, interruption);
    const blank = blankEstimate(job, interruption, inspection.scales.guess);
    const own = fitFailure ? [noFitWarning(fitFailure, inspection, interruption)] : blank.warnings;
    return { ...blank, warnings: [...own, ...inspection.notes] };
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

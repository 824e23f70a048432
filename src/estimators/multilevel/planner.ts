import { sum } from '../../core/arrays.js';
import { badInput } from '../../core/errors.js';
import { mergeInto, type Moments } from '../../core/moments.js';
import type { Goal } from '../../core/settings.js';
import type { Status } from '../../core/solution.js';
import { errorFromData, type ErrorData } from '../../core/error-data.js';
import { rootLayout } from '../derivatives.js';
import {
  blankEstimate,
  bounded,
  intervalOf,
  SECOND,
  UNBOUNDED,
  type Estimate,
  type Interruption,
  type Job,
  type Planner,
} from '../estimator.js';
import { derivativeRound } from './derivative-round.js';
import { Ladder, type LadderState } from './ladder.js';
import { raceRound, SETTLED, type Round } from './race.js';
import { derivativesOf, estimateOf, overflowEstimate } from './report.js';
import { cutIntoBlocks, FIRST_DEPTH, fitsInMemory, type Order } from './rounds.js';
import type { Scheme, Survey, Target } from './scheme.js';
import { standingsOf, type Standing } from './verdict.js';

export interface MultilevelTask extends Order {
  scheme: Scheme;
  target: Target;
  /** Names the block's random stream. No two blocks of a run share one. */
  stream: number;
}

/** Root jets, point after point. Null if they overflowed, or if f failed on them as `failure` tells. */
export interface MultilevelSums {
  moments: Moments | null;
  failure?: ErrorData;
}

export interface MultilevelState {
  ladders: LadderState[];
  derivatives: LadderState | null;
  /** The blocks left of the current round, last first, and its ladder: an index, or −1 for the derivatives. */
  pending: (Order & { stream: number })[];
  active: number;
  streams: number;
  failure: ErrorData | null;
}

/** Runs rounds of blocks, each planned from all the sums before it, until the goal is met or shown hopeless. */
export class MultilevelPlanner implements Planner<MultilevelTask, MultilevelSums> {
  private readonly ladders: Ladder[];
  private derivatives: Ladder | null;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly survey: Survey,
    private readonly state: MultilevelState,
  ) {
    this.ladders = state.ladders.map((ladder) => new Ladder(ladder, survey, job));
    this.derivatives = state.derivatives && new Ladder(state.derivatives, survey, job);
    if (state.pending.length === 0) this.plan();
  }

  private get active(): Ladder {
    return this.ladders[this.state.active] ?? this.derivatives;
  }

  peek(ahead: number): MultilevelTask | undefined {
    const block = this.state.pending.at(-1 - ahead);
    return block && { ...block, scheme: this.active.state.scheme, target: this.active.state.target };
  }

  accept({ moments, failure }: MultilevelSums): boolean {
    const { state, active } = this;
    const { level, refinement } = state.pending.pop()!;
    if (moments) mergeInto(active.state.terms[level][refinement].moments, moments);
    else {
      active.state.retired = true;
      state.failure ??= failure ?? null;
      state.pending = [];
    }
    active.changed();
    if (state.pending.length > 0) return false;
    active.state.rounds++;
    this.plan();
    return true;
  }

  private plan(): void {
    const { job, state } = this;
    const pins = job.settings.multilevel ?? {};
    const live = this.ladders.filter(
      (ladder) => !ladder.state.retired && fitsInMemory(ladder, pins.depth ?? FIRST_DEPTH),
    );
    if (live.length === 0 && !state.ladders.some((ladder) => ladder.retired)) {
      const remedy =
        'The particle clouds need more. Raise it, narrow what f reads with uses, or pin fewer choices.';
      throw badInput('maxMemoryMB', job.settings.maxMemoryMB, remedy);
    }
    const standings = standingsOf(this.ladders, this.goal);
    const standing = standings.at(0) ?? null;
    const ending = live.length === 0 ? 'diverging' : standing && this.endingOf(standing);
    if (live.length === 0 && state.failure) throw errorFromData(state.failure);
    if (ending === 'diverging') return;
    const round = standing && derivativeRound(this.derivatives, standing, ending !== null);
    const focusOf = (ladder: Ladder): number =>
      standings.find((entry) => entry.ladder === ladder)?.worst ?? 0;
    if (round || !ending) this.schedule(round ?? raceRound(live, focusOf));
  }

  private endingOf(standing: Standing): Status | null {
    const { ladder, verdicts } = standing;
    const pins = this.job.settings.multilevel ?? {};
    if (verdicts.every((verdict) => verdict.met)) return 'converged';
    const onlyBiasLeft =
      ladder.state.rounds >= SETTLED &&
      verdicts.every(({ reading, tolerance }) => reading.standardError < tolerance / 20);
    if (pins.samples || (pins.depth && onlyBiasLeft)) return isGrowing(standing) ? 'diverging' : 'budget';
    // Levels can grow before they fall, so growth gets a fair part of the time allowed: more in high
    // dimension, where the schemes that cure it are dear.
    const patience =
      Math.min(60, Math.max(2, this.goal.maxSeconds / 12)) *
      Math.max(1, Math.log10(this.survey.d)) *
      SECOND *
      verdicts.length;
    return isGrowing(standing) && sum(this.ladders.map(({ work }) => work)) > patience ? 'diverging' : null;
  }

  private schedule({ ladder, orders }: Round): void {
    const { state } = this;
    state.pending = cutIntoBlocks(ladder, orders)
      .map((block) => ({ ...block, stream: state.streams++ }))
      .reverse();
    for (const order of orders) ladder.open(order);
    state.active = this.ladders.indexOf(ladder);
    if (state.active >= 0) return;
    this.derivatives = ladder;
    state.derivatives = ladder.state;
  }

  progress(): ReturnType<Planner<MultilevelTask, MultilevelSums>['progress']> {
    const standing = standingsOf(this.ladders, this.goal).at(0);
    if (!standing)
      return {
        value: this.survey.guess,
        standardError: UNBOUNDED,
        interval: intervalOf(0, Infinity),
        fraction: 0,
      };
    const { reading, halfWidth, tolerance } = standing.verdicts[standing.worst];
    return {
      value: reading.value,
      standardError: bounded(reading.standardError),
      interval: intervalOf(reading.value, halfWidth),
      fraction: Math.min(0.99, (tolerance / halfWidth) ** 2 || 0),
    };
  }

  estimates(interruption?: Interruption): Estimate[] {
    const { job, survey } = this;
    const standing = standingsOf(this.ladders, this.goal).at(0);
    const root = rootLayout(survey.d, job.settings);
    return job.starts.map((_, point) => {
      const derivatives = derivativesOf(this.derivatives, root, point);
      if (!standing)
        return {
          ...(interruption ? blankEstimate(job, interruption, survey.guess) : overflowEstimate(survey)),
          ...derivatives,
        };
      const verdict = standing.verdicts[point];
      const estimate = estimateOf(standing.ladder, verdict, statusOf(standing, point, interruption));
      const error = derivatives.gradient?.standardError[0] ?? derivatives.hessian?.standardError[0][0];
      if (error === UNBOUNDED)
        estimate.warnings.push(
          'Nothing bounds the error of the derivatives yet. Tighten the tolerance or raise maxSeconds.',
        );
      return { ...estimate, ...derivatives };
    });
  }
}

const isGrowing = ({ ladder, verdicts, worst }: Standing, point = worst): boolean =>
  ladder.state.retired || verdicts[point].reading.growing;

function statusOf(standing: Standing, point: number, interruption?: Interruption): Status {
  if (interruption === 'aborted') return interruption;
  if (isGrowing(standing, point)) return 'diverging';
  return standing.verdicts[point].met ? 'converged' : 'budget';
}

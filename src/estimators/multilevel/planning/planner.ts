import { clamp, sum } from '../../../core/arrays.js';
import { errorFromData, type ErrorData } from '../../../core/error-data.js';
import { badInput } from '../../../core/errors.js';
import type { Goal } from '../../../core/input/settings.js';
import { mergeInto, type Moments } from '../../../core/sampling/moments.js';
import type { Status } from '../../../core/solution.js';
import { rootLayout } from '../../derivatives.js';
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
} from '../../estimator.js';
import { rankSchemes, type SchemeResult } from '../error/convergence.js';
import { Hierarchy, TRUSTED_ROUNDS, type HierarchyState } from '../error/hierarchy.js';
import type { Inspection } from '../plan.js';
import type { Scheme, Target } from '../scheme.js';
import { cutIntoBlocks, FIRST_DEPTH, fitsInMemory, type SampleRequest } from './allocation.js';
import { derivativeRound } from './derivative-round.js';
import { derivativesOf, estimateOf, overflowEstimate } from './report.js';
import { selectRound, type Round } from './scheme-selection.js';

export interface MultilevelTask extends SampleRequest {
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
  hierarchies: HierarchyState[];
  derivatives: HierarchyState | null;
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
  private readonly hierarchies: Hierarchy[];
  private derivatives: Hierarchy | null;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly inspection: Inspection,
    private readonly state: MultilevelState,
  ) {
    this.hierarchies = state.hierarchies.map((hierarchy) => new Hierarchy(hierarchy, inspection, job));
    this.derivatives = state.derivatives && new Hierarchy(state.derivatives, inspection, job);
    if (state.pending.length === 0) this.plan();
  }

  private get active(): Hierarchy {
    return this.hierarchies[this.state.active] ?? this.derivatives;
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
      active.state.failed = true;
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
    const live = this.hierarchies.filter(
      (hierarchy) => !hierarchy.state.failed && fitsInMemory(hierarchy, pins.depth ?? FIRST_DEPTH),
    );
    if (live.length === 0 && !state.hierarchies.some((hierarchy) => hierarchy.failed)) {
      const remedy =
        'The particle clouds need more. Raise it, narrow what f reads with uses, or pin fewer choices.';
      throw badInput('maxMemoryMB', job.settings.maxMemoryMB, remedy);
    }
    const results = rankSchemes(this.hierarchies, this.goal);
    const result = results.at(0) ?? null;
    const ending = live.length === 0 ? 'diverging' : result && this.endingOf(result);
    if (live.length === 0 && state.failure) throw errorFromData(state.failure);
    if (ending === 'diverging') return;
    const round = result && derivativeRound(this.derivatives, result, ending !== null);
    const focusOf = (hierarchy: Hierarchy): number =>
      results.find((entry) => entry.hierarchy === hierarchy)?.worst ?? 0;
    if (round || !ending) this.schedule(round ?? selectRound(live, focusOf));
  }

  private endingOf(result: SchemeResult): Status | null {
    const { hierarchy, checks } = result;
    const pins = this.job.settings.multilevel ?? {};
    if (checks.every((check) => check.met)) return 'converged';
    const onlyBiasLeft =
      hierarchy.state.rounds >= TRUSTED_ROUNDS &&
      checks.every(({ statistics, tolerance }) => statistics.standardError < tolerance / SPENT_NOISE);
    if (pins.samples || (pins.depth && onlyBiasLeft)) return isGrowing(result) ? 'diverging' : 'budget';
    // Patience is longer in high dimension, where the schemes that cure growth are dear.
    const patience =
      clamp(this.goal.maxSeconds / PATIENCE.parts, PATIENCE.least, PATIENCE.most) *
      Math.max(1, Math.log10(this.inspection.process.d)) *
      SECOND *
      checks.length;
    return isGrowing(result) && sum(this.hierarchies.map(({ work }) => work)) > patience ? 'diverging' : null;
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

  estimates(interruption?: Interruption): Estimate[] {
    const { job, inspection } = this;
    const result = rankSchemes(this.hierarchies, this.goal).at(0);
    const root = rootLayout(inspection.process.d, job.settings);
    return job.starts.map((_, point) => {
      const derivatives = derivativesOf(this.derivatives, root, point);
      if (!result)
        return {
          ...(interruption
            ? blankEstimate(job, interruption, inspection.scales.guess)
            : overflowEstimate(inspection)),
          ...derivatives,
        };
      const check = result.checks[point];
      const estimate = estimateOf(result.hierarchy, check, statusOf(result, point, interruption));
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

function statusOf(result: SchemeResult, point: number, interruption?: Interruption): Status {
  if (interruption === 'aborted') return interruption;
  if (isGrowing(result, point)) return 'diverging';
  return result.checks[point].met ? 'converged' : 'budget';
}

import { sum } from '../../core/arrays.js';
import type { Goal } from '../../core/input/settings.js';
import { varianceOf } from '../../core/sampling/moments.js';
import { SECOND } from '../../core/work.js';
import { continuationOf } from '../../fits/index.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { nextOf, ranked, SHORT_TRIAL, type Candidate } from '../../schedule/portfolio.js';
import { withNoBound } from '../../schedule/prediction.js';
import type { Job } from '../estimator.js';
import { rankSchemes, workLeftOf, type SchemeResult } from '../multilevel/error/convergence.js';
import {
  emptyHierarchy,
  Hierarchy,
  TRUSTED_ROUNDS,
  type HierarchyState,
} from '../multilevel/error/hierarchy.js';
import { upperMean } from '../multilevel/error/sources/terms.js';
import type { Inspection } from '../multilevel/plan.js';
import { firstRound, workOf } from '../multilevel/planning/allocation.js';
import { roundOf, roundToward, type Round } from '../multilevel/planning/round.js';
import {
  LOOKAHEAD,
  samplingCandidates,
  withinReach,
  type SamplingCandidate,
} from '../multilevel/planning/sampling-candidate.js';
import type { Sampled } from '../multilevel/scheme.js';
import { CHANGE, formulaOf } from './difference.js';
import type { ParameterPlan } from './plan.js';
import type { DifferenceSums, NeighbourTask } from './sampler.js';

/** Schemes are compared at no less work than this. */
const LEAST_HORIZON = 0.25 * SECOND;

/** A better fit is of use if it would remove this part of an interval. */
export const LEAST_PART_OF_FIT = 0.25;

const pathVarianceOf = (hierarchy: Hierarchy): number => varianceOf(hierarchy.ready[0][0].moments, 0);

/** What is to be sampled of a scheme that has bounded the value. */
function sampledFor({ state }: Hierarchy, neighbours: number, learned: Learned | null): Sampled {
  const { dualEffort: _dualEffort, ...scheme } = state.scheme;
  if (!learned || scheme.linear) return { scheme, target: 'value', learned, neighbours };
  // The remainder is the fit's error times the change in u. A product finds that without bias, for any fit and in any dimension.
  const eulerSteps = Math.ceil((scheme.eulerSteps * learned.steps) / state.learned!.steps);
  return {
    scheme: { ...scheme, eulerSteps, driverSamples: 0, terminalSamples: 0 },
    target: 'value',
    learned,
    neighbours,
  };
}

/** A scheme of the value that the difference has not tried. */
interface Entrant extends Candidate {
  source: Hierarchy;
}

/**
 * The portfolio of the difference in one parameter. The scheme that is best for the value need not be best for that, and fits keep
 * improving. So each scheme that has a bound on the value is a candidate.
 */
export class Race {
  /** All that it has spent. */
  work = 0;
  /** Why the last scheme that failed did. */
  failure: string | undefined;
  /** Each hierarchy of the difference, and that of the value which it follows. */
  private readonly sources = new Map<Hierarchy, Hierarchy>();
  /** The schemes of the value that it has tried. The last may still await the estimate of its fit's error. */
  private readonly tried = new WeakSet<HierarchyState>();
  private entrant: Hierarchy | null = null;
  private hasTriedCheap = false;
  /** What it took to carry the last fit to the neighbouring problems. */
  private entryWork = 0;

  constructor(
    readonly index: number,
    readonly parameter: ParameterPlan,
    private readonly inspection: Inspection,
    private readonly job: Job,
    /** In the units of its samples, which are the step times the derivative. */
    private readonly goal: Goal,
  ) {}

  private get live(): Hierarchy[] {
    return [...this.sources.keys()].filter(({ state }) => !state.failed);
  }

  /** The narrowest interval first. It reaches towards any that flatly disagrees. */
  private get results(): SchemeResult[] {
    return rankSchemes(this.live, this.goal);
  }

  get result(): SchemeResult | undefined {
    return this.results.at(0);
  }

  /** Those that have been opened, the least prediction first. */
  private get opened(): SamplingCandidate[] {
    const candidates = samplingCandidates(this.live, this.results);
    return ranked(withinReach(candidates, LOOKAHEAD * Math.max(this.work, LEAST_HORIZON)));
  }

  private get leader(): Hierarchy | undefined {
    return this.opened.find(({ isBounded }) => isBounded)?.hierarchy;
  }

  /** Its half-width over its tolerance. */
  get shortfall(): number {
    const check = this.result?.checks[0];
    return check ? check.guardedWidth / check.tolerance : Infinity;
  }

  /** About what it still needs. */
  get workLeft(): number {
    const { result } = this;
    return result ? workLeftOf(result) : Infinity;
  }

  /** About the part of its interval that a better fit would remove. */
  get partOfFit(): number {
    if (this.isBlank) return 0;
    const { leader } = this;
    if (!leader?.state.learned) return this.live.some(({ design }) => design.outdoesFits) ? 0 : 1;
    const { summaries, floor, halfWidth, errors } = leader.statistics(0);
    const remainder = sum(
      errors.truncation.biases.map(({ level, factor }) => factor * upperMean(summaries[level][0])),
    );
    const noise = pathVarianceOf(this.sources.get(leader)!) / summaries[0][0].variance;
    return Math.min(1, (floor + remainder) / halfWidth + noise) || 0;
  }

  /** A better fit scales the part of the work that is due to the fit by the variance of its paths. */
  private entrantsAmong(sources: Hierarchy[], opened: SamplingCandidate[]): Entrant[] {
    const untried = sources.filter(
      ({ state }) => !this.tried.has(state) && (state.learned || !this.hasTriedCheap || opened.length === 0),
    );
    const leader = opened.find(({ isBounded }) => isBounded);
    const followed = leader && this.sources.get(leader.hierarchy)!;
    return untried.map((source) => {
      const stake = (source.state.learned ? this.entryWork : 0) + workOf(source, firstRound(source));
      if (!source.state.learned || !followed?.state.learned)
        return { source, work: 0, stake, prediction: opened.length > 0 ? withNoBound(stake) : 0 };
      const gain = this.partOfFit * (1 - pathVarianceOf(source) / pathVarianceOf(followed)) || 0;
      return {
        source,
        work: 0,
        stake,
        prediction: 2 * stake + (1 - gain) * (leader!.work + leader!.prediction),
      };
    });
  }

  /** Whether it has no estimate at all. */
  get isBlank(): boolean {
    return this.live.every(({ state }) => state.rounds === 0);
  }

  /** Whether it has anything to do, given the schemes that have a bound on the value. */
  canRun(sources: Hierarchy[]): boolean {
    return !this.parameter.refusal && (this.live.length > 0 || this.entrantsAmong(sources, []).length > 0);
  }

  /** The next round, or the estimate of a new fit's error that comes before its first. */
  next(sources: Hierarchy[]): Round | NeighbourTask {
    const { opened } = this;
    // A scheme that has been entered has its first rounds, since only they show what it is worth.
    const next =
      opened.find(({ hierarchy }) => hierarchy.state.rounds < TRUSTED_ROUNDS) ??
      nextOf<SamplingCandidate | Entrant>([...opened, ...this.entrantsAmong(sources, opened)], SHORT_TRIAL);
    if ('hierarchy' in next) return roundToward(next.hierarchy, this.results);
    const { state } = (this.entrant = next.source);
    this.tried.add(state);
    if (state.learned && !state.scheme.linear)
      return { parameter: this.index, learned: continuationOf(state.learned.fit).detached(state.learned) };
    this.hasTriedCheap ||= !state.learned;
    return roundOf(
      this.enter(state.learned && { ...state.learned, extent: CHANGE * state.learned.fit.frame.size }, true),
      0,
    );
  }

  /** Takes the estimate of the entrant's fit on the neighbouring problems. */
  acceptEstimate({ estimated, keepsRule, work }: Extract<DifferenceSums, { estimated: unknown }>): void {
    this.work += this.entryWork = work;
    if (estimated) this.enter(estimated, keepsRule);
  }

  /** Opens the entrant's hierarchy. Of the others it keeps the leader, and the one with the narrowest interval. */
  private enter(learned: Learned | null, keepsRule = false): Hierarchy {
    const kept = [this.leader, this.result?.hierarchy];
    for (const hierarchy of this.sources.keys())
      if (!kept.includes(hierarchy)) this.sources.delete(hierarchy);
    const sampled = sampledFor(this.entrant!, formulaOf(this.parameter).length, learned);
    const state = {
      ...emptyHierarchy(sampled.scheme, 'value', learned),
      ...sampled,
      ...(learned && {
        rule: {
          loss: this.entrant!.lossAt(0),
          change: keepsRule ? learned.extent : 0,
          size: learned.fit.frame.size,
        },
      }),
    };
    const hierarchy = new Hierarchy(state, this.inspection, this.job);
    this.sources.set(hierarchy, this.entrant!);
    return hierarchy;
  }
}

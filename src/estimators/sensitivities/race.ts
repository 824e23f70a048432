import { sum } from '../../core/arrays.js';
import type { Goal } from '../../core/input/settings.js';
import { varianceOf } from '../../core/sampling/moments.js';
import { SECOND } from '../../core/work.js';
import { continuationOf } from '../../fits/index.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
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
import { projectedError } from '../multilevel/planning/allocation.js';
import { LOOKAHEAD, roundOf, trimmed, type Round } from '../multilevel/planning/scheme-selection.js';
import type { Sampled } from '../multilevel/scheme.js';
import { formulaOf } from './difference.js';
import type { ParameterPlan } from './plan.js';
import type { NeighbourTask } from './sampler.js';

/** A challenger is judged after this `share` of the leader's work, or the second if it has no bound by then. */
const TRIAL = { share: 0.05, unbounded: 0.2 };
/** It takes over if it is this much better once the work has grown, although the leader's samples are lost. */
const LEAST_GAIN = 1.15;
/** Schemes are compared at no less work than this. */
const LEAST_HORIZON = 0.25 * SECOND;
/** A better fit is tried if its paths have this `part` of the variance, and if the work left is this many `times` that of the last try. */
const CHALLENGE = { part: 0.3, times: 2 };

/** A better fit is of use if it would remove this part of an interval. */
export const LEAST_PART_OF_FIT = 0.25;

const pathVarianceOf = (hierarchy: Hierarchy): number => varianceOf(hierarchy.ready[0][0].moments, 0);

/** What is to be sampled of a scheme that has bounded the value. */
function sampledFor({ state }: Hierarchy, neighbours: number, learned: Learned | null): Sampled {
  const { dualEffort: _dualEffort, ...scheme } = state.scheme;
  if (!learned) return { scheme, target: 'value', learned, neighbours };
  // The remainder is the fit's error times the change in u. A product finds that without bias, for any fit and in any dimension.
  const eulerSteps = Math.ceil((scheme.eulerSteps * learned.steps) / state.learned!.steps);
  return {
    scheme: { ...scheme, eulerSteps, driverSamples: 0, terminalSamples: 0 },
    target: 'value',
    learned,
    neighbours,
  };
}

/**
 * The samples of the difference in one parameter. The scheme that is best for the value need not be best for that, and fits keep
 * improving. So each scheme that has a bound on the value challenges the one in use.
 */
export class Race {
  /** All that it has spent. */
  work = 0;
  /** Why the last scheme that failed did. */
  failure: string | undefined;
  private leader: Hierarchy | null = null;
  private challenger: Hierarchy | null = null;
  /** A leader that has lost, whose interval may still be the narrower. */
  private former: Hierarchy | null = null;
  /** The scheme of the value whose fit is being appraised, and the one that the leader follows. */
  private entrant: Hierarchy | null = null;
  private readonly sources = new Map<Hierarchy, Hierarchy>();
  private readonly tried = new Set<HierarchyState>();
  /** The work before the last challenge, what that then took, and the variance of the value's paths on the last fit that was tried. */
  private readonly last = { start: 0, work: 0, variance: Infinity };
  private hasTriedCheap = false;

  constructor(
    readonly index: number,
    readonly parameter: ParameterPlan,
    private readonly inspection: Inspection,
    private readonly job: Job,
    /** In the units of its samples, which are the step times the derivative. */
    private readonly goal: Goal,
  ) {}

  /** That of the narrowest interval. */
  get result(): SchemeResult | undefined {
    return [this.leader, this.challenger, this.former]
      .flatMap((hierarchy) =>
        hierarchy && !hierarchy.state.failed ? rankSchemes([hierarchy], this.goal) : [],
      )
      .sort((a, b) => a.checks[0].guardedWidth - b.checks[0].guardedWidth || 0)
      .at(0);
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
    const { leader } = this;
    if (!leader || leader.ready.length === 0 || !leader.state.learned) return 1;
    const { summaries, floor, halfWidth, errors } = leader.statistics(0);
    const remainder = sum(
      errors.truncation.biases.map(({ level, factor }) => factor * upperMean(summaries[level][0])),
    );
    const noise = pathVarianceOf(this.sources.get(leader)!) / summaries[0][0].variance;
    return halfWidth < Infinity ? (floor + remainder) / halfWidth + noise : 1;
  }

  private entrantAmong(sources: Hierarchy[]): Hierarchy | undefined {
    const isStuck =
      !this.leader || (this.leader.state.rounds >= TRUSTED_ROUNDS && this.shortfall === Infinity);
    const isWorthTrying = (source: Hierarchy): boolean =>
      source.state.learned
        ? pathVarianceOf(source) < CHALLENGE.part * this.last.variance &&
          this.partOfFit > LEAST_PART_OF_FIT &&
          this.workLeft > CHALLENGE.times * this.last.work
        : !this.hasTriedCheap && this.workLeft > LEAST_HORIZON;
    return sources.find((source) => !this.tried.has(source.state) && (isStuck || isWorthTrying(source)));
  }

  /** Whether it has a scheme with no samples yet. */
  private get isStarting(): boolean {
    return this.leader?.state.rounds === 0;
  }

  /** Whether it has no estimate at all. */
  get isBlank(): boolean {
    return this.leader === null || this.isStarting;
  }

  /** Whether it has anything to do, given the schemes that have a bound on the value. */
  canRun(sources: Hierarchy[]): boolean {
    return !this.parameter.refusal && Boolean(this.leader ?? this.challenger ?? this.entrantAmong(sources));
  }

  /** The next round, or the look at a new fit that comes before its first. */
  next(sources: Hierarchy[]): Round | NeighbourTask {
    const isSettled = !this.challenger && !this.isStarting;
    const entrant = isSettled ? this.entrantAmong(sources) : undefined;
    if (entrant) {
      const { learned } = entrant.state;
      this.tried.add(entrant.state);
      this.last.start = this.work;
      if (learned) this.last.variance = pathVarianceOf(entrant);
      else this.hasTriedCheap = true;
      this.entrant = entrant;
      if (learned)
        return {
          parameter: this.index,
          learned: continuationOf(learned.fit).detached(learned),
        };
      this.enter(null);
    }
    const hierarchy = (this.challenger ?? this.leader)!;
    return trimmed(
      roundOf(hierarchy, 0),
      hierarchy === this.leader ? rankSchemes([hierarchy], this.goal) : [],
    );
  }

  /** Opens the entrant's samples, on its fit as that has been appraised. */
  enter(learned: Learned | null, keepsRule = false): void {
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
    if (this.leader) this.challenger = hierarchy;
    else this.leader = hierarchy;
  }

  endRound(): void {
    const { leader, challenger, last } = this;
    if (challenger || (leader && leader.state.rounds <= TRUSTED_ROUNDS)) last.work = this.work - last.start;
    if (leader?.state.failed) [this.leader, this.challenger] = [challenger, null];
    else if (challenger?.state.failed) this.challenger = null;
    else if (leader && challenger && challenger.state.rounds >= TRUSTED_ROUNDS)
      this.judge(leader, challenger);
    for (const hierarchy of this.sources.keys())
      if (hierarchy !== this.leader && hierarchy !== this.challenger) this.sources.delete(hierarchy);
  }

  private judge(leader: Hierarchy, challenger: Hierarchy): void {
    const more = (LOOKAHEAD - 1) * Math.max(this.work, LEAST_HORIZON);
    const [old, fresh] = [leader, challenger].map((own) =>
      projectedError(own, own.statistics(0), own.work + more),
    );
    if (challenger.work < TRIAL[fresh < Infinity ? 'share' : 'unbounded'] * leader.work) return;
    if (LEAST_GAIN * fresh < old || old === Infinity)
      [this.leader, this.former] = [challenger, this.result?.hierarchy ?? null];
    this.challenger = null;
  }
}

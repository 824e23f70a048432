import { indexOfLargest, mean, sum } from '../../core/arrays.js';
import { finiteOnly } from '../../core/calling/guarded-calls.js';
import type { Goal } from '../../core/input/settings.js';
import { SECOND } from '../../core/work.js';
import { nextOf } from '../../schedule/portfolio.js';
import type { Estimate, Interruption, Job, Planner } from '../estimator.js';
import type { SchemeResult } from '../multilevel/error/convergence.js';
import type { Hierarchy } from '../multilevel/error/hierarchy.js';
import { cutIntoBlocks, workOf } from '../multilevel/planning/allocation.js';
import {
  MultilevelPlanner,
  type MultilevelState,
  type MultilevelSums,
  type MultilevelTask,
} from '../multilevel/planning/planner.js';
import { CHANGE } from './difference.js';
import { inspectionFor, valueJobOf, type ParameterPlan, type SensitivityPlan } from './plan.js';
import { LEAST_PART_OF_FIT, Race } from './race.js';
import { withSensitivities } from './report.js';
import type { DifferenceSums, DifferenceTask, NeighbourTask } from './sampler.js';

export type SensitivityTask = MultilevelTask | DifferenceTask | NeighbourTask;
export type SensitivitySums = MultilevelSums | DifferenceSums;

/** A derivative is no better than the fit, so the value may lead: for this `share` of the time allowed, or at `most` this work. */
const HEAD_START = { share: 0.12, most: 30 * SECOND };
/** A fit is trained beyond what the value needs only for a derivative that has this much work left. */
const WORTH_TRAINING = 0.5 * SECOND;

/** With no tolerance, each derivative aims at this `accuracy`, for this `share` of the time allowed in counted work, or at `most` this. */
const UNASKED = { accuracy: 2e-3, share: 0.25, most: 60 * SECOND };
/** An absolute tolerance is for the change in u that this part of a parameter makes. */
const ABSOLUTE_MOVE = 0.1;
/** A derivative counts as no smaller than one that moves u by this part of its size, over the parameter's natural range. */
const LEAST_EFFECT = 0.02;

/** Each parameter that is short of its goal gets at least this part of an even share of the work. */
const LEAST_SHARE = 0.3;

const hasTolerance = ({ tolerance, relativeTolerance }: Goal): boolean =>
  (tolerance ?? relativeTolerance) !== undefined;

/** The goal for the samples of one parameter, which are its step times the derivative. */
function goalFor(goal: Goal, { step, naturalStep, value }: ParameterPlan, size: number): Goal {
  const relativeTolerance = hasTolerance(goal) ? goal.relativeTolerance : UNASKED.accuracy;
  const least = (LEAST_EFFECT * size * CHANGE) / naturalStep;
  const move = Math.max(ABSOLUTE_MOVE * Math.abs(value), Math.abs(step));
  const tolerance = Math.max((goal.tolerance ?? 0) / move, (relativeTolerance ?? 0) * least);
  return { ...goal, relativeTolerance, tolerance: tolerance * Math.abs(step) };
}

/** Shares the work between the value, which brings the fit, and a `Race` for each parameter. Its state is never saved. */
export class SensitivityPlanner implements Planner<SensitivityTask, SensitivitySums> {
  /** Once the value has met its goal, this may go on to train a fit. `found` then has the value, and any cheap scheme that gave it. */
  private value: MultilevelPlanner;
  private found: { estimate: Estimate; cheap: SchemeResult[] } | null = null;
  private readonly races: Race[];
  /** Whose turn it is. A race's round has these blocks left, last first. */
  private turn:
    | 'value'
    | { race: Race; hierarchy: Hierarchy | null; pending: (DifferenceTask | NeighbourTask)[] }
    | null = null;

  constructor(
    private readonly job: Job,
    private readonly goal: Goal,
    private readonly plan: SensitivityPlan,
    private readonly state: MultilevelState,
  ) {
    // A value that the wall gives is sampled only for its scheme. It may well be 0, which no relative tolerance can meet.
    const ownGoal = plan.isOnWall ? { maxSeconds: goal.maxSeconds } : goal;
    this.value = new MultilevelPlanner(valueJobOf(job, plan), ownGoal, plan.inspection, state);
    const unpinned = { ...job, settings: { ...job.settings, multilevel: {}, eulerSteps: undefined } };
    this.races = plan.parameters.map(
      (own, k) => new Race(k, own, inspectionFor(plan, own), unpinned, goalFor(goal, own, plan.size)),
    );
    this.giveTurn();
  }

  peek(ahead: number): SensitivityTask | undefined {
    return this.turn === 'value' ? this.value.peek(ahead) : this.turn?.pending.at(-1 - ahead);
  }

  accept(sums: SensitivitySums): boolean {
    const endsRound =
      this.turn === 'value'
        ? this.value.accept(sums as MultilevelSums)
        : this.acceptOfRace(sums as DifferenceSums);
    if (endsRound) this.giveTurn();
    return endsRound;
  }

  private acceptOfRace(sums: DifferenceSums): boolean {
    const { race, hierarchy, pending } = this.turn as Exclude<typeof this.turn, 'value' | null>;
    const task = pending.pop()!;
    if ('estimated' in sums) race.acceptEstimate(sums);
    if ('failure' in sums) race.failure = sums.failure;
    if (!hierarchy || !('moments' in sums)) return true;
    if (sums.moments) hierarchy.add(task as DifferenceTask, sums.moments);
    else hierarchy.state.failed = true;
    hierarchy.changed();
    if (sums.moments && pending.length > 0) return false;
    hierarchy.endRound();
    return true;
  }

  /** The best learned fit and the best cheap scheme, of those that have a bound on the value. The better comes first. */
  private get sources(): Hierarchy[] {
    const bounded = [...this.value.resultsFor(this.goal), ...(this.found?.cheap ?? [])]
      .filter(({ checks: [check] }) => check.guardedWidth < Infinity)
      .map(({ hierarchy }) => hierarchy);
    return bounded.filter(
      (own) => own === bounded.find(({ state }) => !state.learned === !own.state.learned),
    );
  }

  private get differenceWork(): number {
    return sum(this.races.map(({ work }) => work));
  }

  /** Those that need more samples. */
  private get unfinished(): Race[] {
    const { goal, races } = this;
    const allowance = hasTolerance(goal)
      ? Infinity
      : Math.min(UNASKED.share * goal.maxSeconds * SECOND, UNASKED.most);
    const isSpent = this.differenceWork > allowance;
    return races.filter(
      ({ shortfall, parameter }) => !parameter.refusal && (isSpent ? shortfall === Infinity : shortfall > 1),
    );
  }

  /** Sets the value aside, and goes on with learning alone. */
  private trainFurther(): void {
    const { job, plan, goal, state, value } = this;
    const cheap = value.resultsFor(goal).filter(({ hierarchy }) => !hierarchy.state.learned);
    const [estimate] = value.estimates();
    const settings = {
      ...job.settings,
      gradient: false,
      hessian: false,
      multilevel: { controlVariate: 'learned' as const },
    };
    const learned = {
      ...state,
      hierarchies: state.hierarchies.filter((own) => own.learned),
      derivatives: null,
    };
    const endless = { maxSeconds: goal.maxSeconds, tolerance: Number.MIN_VALUE };
    this.value = new MultilevelPlanner({ ...job, settings }, endless, plan.inspection, learned);
    this.found = { estimate, cheap };
  }

  /** Whether the value has work to do, or else a fit that these races would gain by. */
  private valueGoesOn(races: Race[]): boolean {
    const { value, found, job } = this;
    if (!found && value.peek(0)) return true;
    const isWanted = races.some(
      ({ partOfFit, workLeft }) => partOfFit > LEAST_PART_OF_FIT && workLeft > WORTH_TRAINING,
    );
    const { controlVariate = 'learned', ...pins } = job.settings.multilevel ?? {};
    const mayTrain = controlVariate === 'learned' && Object.keys(pins).length === 0 && value.trains;
    if (!isWanted || !mayTrain) return false;
    if (!found && value.estimates()[0].status === 'converged') this.trainFurther();
    return this.value.peek(0) !== undefined;
  }

  private giveTurn(): void {
    const { sources, unfinished, value, found, differenceWork } = this;
    const ready = unfinished.filter((race) => race.canRun(sources));
    const isEarly =
      !found && value.work < Math.min(HEAD_START.share * this.goal.maxSeconds * SECOND, HEAD_START.most);
    const prediction = sum(ready.map(({ workLeft }) => workLeft));
    const { isValue } = nextOf([
      { isValue: false, work: differenceWork, stake: 0, prediction },
      { isValue: true, work: value.work, stake: 0, prediction: isEarly ? value.prediction : prediction },
    ]);
    if ((isValue || ready.length === 0) && this.valueGoesOn(unfinished)) this.turn = 'value';
    else if (ready.length > 0) this.schedule(neediest(ready), sources);
    else this.turn = null;
  }

  private schedule(race: Race, sources: Hierarchy[]): void {
    const next = race.next(sources);
    if ('parameter' in next) {
      this.turn = { race, hierarchy: null, pending: [next] };
      return;
    }
    const { hierarchy, requests } = next;
    const { scheme, target, learned, neighbours } = hierarchy.state;
    const drawn = new Map<string, number>();
    const pending = cutIntoBlocks(hierarchy, requests).map((block): DifferenceTask => {
      const term = hierarchy.termAt(block);
      const key = `${block.level} ${block.refinement}`;
      const first = drawn.get(key) ?? (term && term.base === block.base ? term.moments.count : 0);
      drawn.set(key, first + block.count);
      return { ...block, scheme, target, learned, neighbours, parameter: race.index, first };
    });
    for (const request of requests) hierarchy.open(request);
    race.work += workOf(hierarchy, requests);
    this.turn = { race, hierarchy, pending: pending.reverse() };
  }

  fit(): ReturnType<MultilevelPlanner['fit']> {
    return this.value.fit();
  }

  progress(): ReturnType<MultilevelPlanner['progress']> {
    const {
      value,
      standardError,
      interval,
      fraction = 0.99,
    } = { fraction: undefined, ...(this.found?.estimate ?? this.value.progress()) };
    const ofRaces = this.unfinished.map(({ shortfall }) => 1 / shortfall ** 2);
    return { value, standardError, interval, fraction: Math.min(fraction, ...ofRaces) };
  }

  estimates(interruption?: Interruption): Estimate[] {
    const estimate = this.found?.estimate ?? this.value.estimates(interruption)[0];
    return [withSensitivities(estimate, this.races, hasTolerance(this.goal), interruption)];
  }
}

/** The one that is furthest from its goal, for the work that it has had. */
function neediest(races: Race[]): Race {
  const blank = races.find(({ isBlank }) => isBlank);
  if (blank) return blank;
  const poorest = races[indexOfLargest(races.map(({ work }) => -work))];
  if (poorest.work <= LEAST_SHARE * mean(races.map(({ work }) => work))) return poorest;
  const shortfalls = races.map(({ shortfall }) => shortfall);
  const most = Math.max(1, ...finiteOnly(shortfalls));
  return races[indexOfLargest(races.map(({ work }, k) => Math.min(shortfalls[k], most) / work ** 0.25))];
}

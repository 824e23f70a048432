import type { Solution } from '../core/api/solution.js';
import type { Meter } from '../core/calling/meter.js';
import type { Goal, Settings } from '../core/input/settings.js';
import type { Model, Start } from '../core/model/model.js';
import type { Assumption } from '../core/signals.js';
import { SECOND } from '../core/work.js';
import { UNBOUNDED } from '../error/budget.js';

// The methods, behind one interface: Warin's nested Monte Carlo in `nested/`, and multilevel Picard iteration in `multilevel/`.
// `surface/` and `sensitivities/` sample the same terms for a whole function and for differences in a parameter.

/** What all blocks of a run share, as plain data. */
export interface Job {
  starts: Start[];
  settings: Settings;
}

/** A solution, less the fields that the run adds. */
export type Estimate = Omit<Solution, 'seed' | 'evaluations'>;

/** Why a run is reporting before its planner has finished. */
export type Interruption = 'budget' | 'aborted';

/**
 * Decides which blocks to run and merges their sums. All that it knows is in a state of plain data, and it
 * never reads a clock.
 */
export interface Planner<Task, Sums> {
  /** The block `ahead` places after the next, if it is known yet. No next block means the end. */
  peek(ahead: number): Task | undefined;
  /** Takes the result of the next block. Returns true if the blocks planned after it are void. */
  accept(sums: Sums): boolean;
  /** The answer so far at each point. */
  estimates(interruption?: Interruption): Estimate[];
  /** The fit that they rest on, if the method has one. */
  fit?(): unknown;
  /** The least accurate point so far, and the share of the work that is done. */
  progress(): Pick<Solution, 'value' | 'standardError' | 'interval'> & { fraction: number };
}

/** A method: one block that looks at the problem, a planner, and a pure function from blocks to sums. */
export interface Estimator<Plan = unknown, State = unknown, Task = unknown, Sums = unknown> {
  prepare(model: Model, job: Job, broken: Assumption[], meter: Meter): Plan;
  initialState(job: Job, plan: Plan): State;
  /** The planner updates `state` in place. */
  planner(job: Job, goal: Goal, plan: Plan, state: State): Planner<Task, Sums>;
  sampler(model: Model, job: Job, plan: Plan, meter: Meter): (task: Task) => Sums;
}

export const intervalOf = (value: number, halfWidth: number): [number, number] =>
  halfWidth < UNBOUNDED ? [value - halfWidth, value + halfWidth] : [-UNBOUNDED, UNBOUNDED];

/** The estimate of a run that was stopped before it had any samples. */
export function blankEstimate({ settings }: Job, status: Interruption, guess = 0): Estimate {
  const remedy = status === 'budget' ? 'Raise maxSeconds.' : 'Let it run for longer.';
  return {
    value: guess,
    standardError: UNBOUNDED,
    interval: intervalOf(guess, Infinity),
    status,
    warnings: [`The run ended before it had any samples, so the value means nothing. ${remedy}`],
    levels: [],
    chosen: { method: settings.method },
  };
}

/** Blocks are short enough to keep threads even and a page alive, and long enough to hide their overhead.
 * The longest set how many cores a cluster's coordinator can feed. */
export const blockWork = (total: number, blocks: number): number =>
  Math.min(2 * SECOND, Math.max(0.004 * SECOND, total / blocks));

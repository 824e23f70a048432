import type { Random } from '../core/sampling/random.js';
import type { Memory } from '../numerics/workspace.js';
import type { Fit } from '../paths/approximation/approximation.js';
import type { Context } from '../paths/approximation/context.js';
import type { PeriodFacts, Periods } from '../paths/approximation/periods.js';
import type { Shape } from '../paths/approximation/shape.js';
import type { APosterioriEstimate, Learned } from '../paths/pilot/a-posteriori.js';
import type { Outline, Setup } from './setup/outline.js';
import type { Optima } from '../paths/approximation/optima.js';

// How a kind of fit is trained: in rounds of tasks that can run side by side. Some rounds make a stage, which ends with a fit.
// States, tasks and results are plain data, so they pass to threads and into checkpoints.

/** What the problem and the options ask of any training. */
export interface Demands {
  shape: Shape;
  horizon: number;
  /** Cells on a path, until an a posteriori estimate adjusts them. */
  steps: number;
  /** Whether g looked smooth, and whether it must be fitted as a rough one even so. */
  smooth: boolean;
  rough: boolean;
  /** As in the `Outline`. */
  pull: number[];
  /** Those of a control problem, as the inspection has found them. */
  optima: Optima | null;
  /** Set if the problem is linear between its dates of exercise, and only its value is asked for. */
  periods: PeriodFacts | null;
  megabytes: number;
  /** Whether there are walls or a right to stop, and whether T is infinite. */
  constrained: boolean;
  endless: boolean;
  /** Whether a fit with `ownBounds` would serve. */
  allowsOwnBounds: boolean;
  /** Whether a fit must be right by itself, with no correction. */
  settles: boolean;
  /** Those of a system, or 0. */
  equations: number;
}

/** What the state of every trainer has. */
export interface TrainerState {
  work: number;
  /** Stages in a row that brought little. */
  stalls: number;
  /** The last fit that is whole. */
  fit: Fit | null;
  /** How often it has started afresh for want of a bound. */
  restarts?: number;
}

/** After this many stalls with no bound, training starts afresh, and after as many more it is taken to have failed. */
export const HOPELESS_STALLS = 3;

export interface Standing {
  ended: boolean;
  /** Whether it is between two stages. */
  rests: boolean;
  /** How well it suits the problem, before any samples. The highest is the favourite, and a fit for all purposes has 0. */
  priority: number;
  /** Set if it suits the problem well enough to count as a favourite too. */
  contends?: boolean;
  /** Set if nothing is learned of it until it has had this work in all. */
  firstWork?: number;
}

export interface TrainingResult {
  work: number;
  errorEstimate?: APosterioriEstimate | 'rough';
  /** The first task of a run finds what other trainers start from. */
  setup?: Setup;
}

export interface TrainingContext {
  context: Context;
  outlineOf(): Outline;
  /** Set where the demands have `periods`. */
  periodsOf?(): Periods;
  /** All trainers share this memory. */
  allocate(length: number): Memory;
}

export interface Runner<Task, Result> {
  /** A result depends on its task and its random stream alone. */
  run(task: Task, random: Random): Result;
}

export interface Trainer<State extends TrainerState, Task, Result extends TrainingResult> {
  /** Its first state, or null if it has nothing to offer. It is asked at the start, and again when there is a `setup`. */
  open(demands: Demands, setup?: Setup): State | null;
  standing(state: State, demands: Demands): Standing;
  /** Those of the next round. */
  tasks(state: State, demands: Demands): Task[];
  /** Takes a round's results into the state. Returns the fit of a stage that has just ended, if it is usable. */
  accept(state: State, results: Result[], demands: Demands): Learned | null;
  runner(training: TrainingContext): Runner<Task, Result>;
  /** May start afresh, since a training that has come to nothing can owe that to its first steps. */
  retry?(state: State, hasBound: boolean): void;
  /** Set on the trainer that makes the `setup`: about the work to a first usable fit, or Infinity if it lacks the memory. */
  firstFitWork?(demands: Demands): number;
}

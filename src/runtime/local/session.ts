import { controllerOf } from '../../control/controller.js';
import { Meter } from '../../core/calling/meter.js';
import { CheckpointError } from '../../core/errors.js';
import { checkPoints, checkProblem } from '../../core/input/problem.js';
import type { Goal, Settings } from '../../core/input/settings.js';
import type { Model, Start } from '../../core/model/model.js';
import type { AsyncOptions } from '../../core/api/options.js';
import type { Point, Problem } from '../../core/api/problem.js';
import { OutOfTime } from '../../core/signals.js';
import { checkResultsFit, finishingTime } from '../../core/model/size.js';
import type { Solution } from '../../core/api/solution.js';
import type { Interruption } from '../../estimators/estimator.js';
import type { BlockResult } from './blocks.js';
import { fingerprintOf, type Fingerprint } from './fingerprint.js';
import type { Checkpoint, Host } from './host.js';
import { checkMethod, freshState, needsSamples, Run } from './run.js';

/** One call of a solve function, with its options checked. */
export interface Call {
  host: Host;
  points: readonly Point[] | undefined;
  options: AsyncOptions;
  settings: Settings;
  goal: Goal;
  /** `performance.now()` at the call. */
  started: number;
}

const PROGRESS_MS = 50;
/** Identifying the problem may take this long, however short maxSeconds is, so that a checkpoint can be read at once. */
const IDENTIFY_MS = 1000;
/** No more than this part of the time is set aside for the results. */
const MOST_RESERVE = 0.7;

/** A control comes from a fit, so a control problem takes one unless another scheme is pinned. */
function withFitForControl({ problem }: Model, settings: Settings): Settings {
  const isFree = settings.multilevel && Object.keys(settings.multilevel).length === 0;
  return isFree && controllerOf(problem)
    ? { ...settings, multilevel: { controlVariate: 'learned' } }
    : settings;
}

/** A run together with all that goes by the clock: its deadline, its checkpoint and its reports of progress. */
export class Session {
  readonly model: Model;
  readonly run: Run;
  readonly deadline: number;
  /** Null if nothing needs it, or if time ran out before it was known. */
  readonly fingerprint: Fingerprint | null = null;
  private readonly checkpoint: Checkpoint | null = null;
  private unsaved = false;
  private saveFailure: string | null = null;
  private lastSave = performance.now();
  private lastReport = -Infinity;
  private fraction = 0;

  /** `shared` says that other threads will run the blocks. Call `close` whatever happens. */
  constructor(
    problem: Problem,
    private readonly call: Call,
    shared = false,
  ) {
    const { host, options, goal, points, started } = call;
    const { checkpoint } = options;
    const model = (this.model = checkProblem(problem, host.machine));
    const settings = withFitForControl(model, call.settings);
    const count = Array.isArray(points) ? points.length : 1;
    checkMethod(model, settings);
    checkResultsFit(model, count, settings);
    const allowed = 1000 * goal.maxSeconds;
    this.deadline =
      started +
      allowed -
      Math.min(finishingTime(model.d, count, settings, checkpoint !== undefined), MOST_RESERVE * allowed);
    const starts = checkPoints(model, points);
    const fingerprint = (this.fingerprint =
      shared || checkpoint !== undefined
        ? this.identify(starts.filter((start) => needsSamples(model, start, settings)))
        : null);
    if (checkpoint !== undefined && fingerprint)
      this.checkpoint = host.openCheckpoint(checkpoint, {
        model,
        starts,
        fingerprint,
        settings,
        anySeed: options.seed === undefined,
      });
    try {
      const { seed, state } = this.checkpoint?.saved ?? { seed: settings.seed, state: freshState() };
      this.run = new Run(model, starts, { ...settings, seed }, goal, state);
      // A file that cannot be written should fail now, not after hours of work.
      if (this.run.peek() || !this.checkpoint?.saved) this.checkpoint?.save(state);
    } catch (error) {
      this.checkpoint?.close();
      throw error;
    }
  }

  private identify(starts: Start[]): Fingerprint | null {
    try {
      return fingerprintOf(
        this.model,
        starts,
        new Meter(Math.max(this.deadline, performance.now() + IDENTIFY_MS)),
      );
    } catch (error) {
      if (error instanceof OutOfTime) return null;
      throw error;
    }
  }

  /** A save that fails must not cost the work that it was to protect, so the run goes on and says so at its end. */
  private save(): void {
    try {
      if (this.unsaved) this.checkpoint?.save(this.run.state);
      this.unsaved = false;
      this.saveFailure = null;
    } catch (error) {
      if (!(error instanceof CheckpointError)) throw error;
      this.saveFailure = `The ${error.message} This result is sound, but the file holds an earlier state.`;
    }
    this.lastSave = performance.now();
  }

  /** Saves what a run that failed had done, and frees its file. */
  close(): void {
    try {
      if (!this.saveFailure) this.save();
    } finally {
      this.checkpoint?.close();
    }
  }

  /** Why the run must stop now, if it must. */
  interruption(): Interruption | undefined {
    if (this.call.options.signal?.aborted) return 'aborted';
    return performance.now() >= this.deadline ? 'budget' : undefined;
  }

  /** As `Run.accept`. */
  accept(result: BlockResult): boolean {
    // A planner that throws leaves a state that is not worth saving.
    this.unsaved = false;
    const voided = this.run.accept(result);
    this.unsaved = true;
    this.checkpoint?.touch();
    const { checkpointSeconds = 10, onProgress } = this.call.options;
    const now = performance.now();
    if (this.checkpoint && now - this.lastSave >= 1000 * checkpointSeconds) this.save();
    const progress = onProgress && now - this.lastReport >= PROGRESS_MS ? this.run.progress() : undefined;
    if (progress) {
      const { started, goal } = this.call;
      const seconds = (now - started) / 1000;
      this.lastReport = now;
      this.fraction = Math.min(1, Math.max(this.fraction, progress.fraction, seconds / goal.maxSeconds));
      onProgress?.({ ...progress, fraction: this.fraction, seconds });
    }
    return voided;
  }

  finish(interruption?: Interruption): Solution[] {
    this.save();
    const solutions = this.run.solutions(interruption);
    if (this.saveFailure) for (const { warnings } of solutions) warnings.push(this.saveFailure);
    const { onProgress } = this.call.options;
    if (!onProgress) return solutions;
    const { value, standardError, interval } = this.run.progress() ?? solutions[0];
    onProgress({
      value,
      standardError,
      interval,
      fraction: interruption === 'aborted' ? this.fraction : 1,
      seconds: (performance.now() - this.call.started) / 1000,
    });
    return solutions;
  }
}

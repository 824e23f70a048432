import { checkPoints, checkProblem } from '../../core/input/problem.js';
import type { Goal, Settings } from '../../core/input/settings.js';
import type { Model } from '../../core/model.js';
import type { AsyncOptions } from '../../core/options.js';
import type { Point, Problem } from '../../core/problem.js';
import type { Solution } from '../../core/solution.js';
import type { Interruption } from '../../estimators/estimator.js';
import type { BlockResult } from './blocks.js';
import type { Checkpoint, Host } from './host.js';
import { freshState, Run } from './run.js';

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

/** A run together with all that goes by the clock: its deadline, its checkpoint and its reports of progress. */
export class Session {
  readonly model: Model;
  readonly run: Run;
  readonly deadline: number;
  private readonly checkpoint: Checkpoint | null = null;
  private lastSave = performance.now();
  private lastReport = -Infinity;
  private fraction = 0;

  constructor(
    problem: Problem,
    private readonly call: Call,
  ) {
    const { host, options, settings, goal } = call;
    this.model = checkProblem(problem, host.isolate);
    this.deadline = call.started + 1000 * goal.maxSeconds;
    const starts = checkPoints(this.model, call.points);
    if (options.checkpoint !== undefined) {
      this.checkpoint = host.openCheckpoint(
        options.checkpoint,
        this.model,
        starts,
        settings,
        options.seed === undefined,
      );
    }
    const { seed, state } = this.checkpoint?.saved ?? { seed: settings.seed, state: freshState() };
    this.run = new Run(this.model, starts, { ...settings, seed }, goal, state);
    // A file that cannot be written should fail now, not after hours of work.
    this.checkpoint?.save(state);
  }

  /** Why the run must stop now, if it must. */
  interruption(): Interruption | undefined {
    if (this.call.options.signal?.aborted) return 'aborted';
    return performance.now() >= this.deadline ? 'budget' : undefined;
  }

  /** As `Run.accept`. */
  accept(result: BlockResult): boolean {
    const voided = this.run.accept(result);
    const { checkpointSeconds = 10, onProgress } = this.call.options;
    const now = performance.now();
    if (this.checkpoint && now - this.lastSave >= 1000 * checkpointSeconds) {
      this.checkpoint.save(this.run.state);
      this.lastSave = performance.now();
    }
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
    this.checkpoint?.save(this.run.state);
    const solutions = this.run.solutions(interruption);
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

import { Meter } from '../../core/calling/meter.js';
import { EvaluationError } from '../../core/errors.js';
import type { Model } from '../../core/model/model.js';
import { BrokenAssumption, UnusableEstimate, type Assumption } from '../../core/signals.js';
import { blamedOnOvershoot } from '../../diffusions/overshoot.js';
import type { Estimator, Job } from '../../estimators/estimator.js';
import { multilevel } from '../../estimators/multilevel/index.js';
import { nested } from '../../estimators/nested/index.js';
import { policy } from '../../estimators/policy/index.js';
import { sensitivities } from '../../estimators/sensitivities/index.js';
import { surface } from '../../estimators/surface/index.js';

/** A unit of work, as plain data. Its result depends on it and on the problem, and on nothing else. */
export type Block =
  | { job: Job; broken: Assumption[] }
  | {
      job: Job;
      plan: unknown;
      task: unknown;
      /** Names the pair of job and plan, so that a thread can keep its workspaces. */
      planId: string;
    };

export type BlockResult =
  { plan: unknown } | { sums: unknown; evaluations: { f: number; g: number } } | { broken: Assumption };

/** Somewhere that blocks run. */
export interface Executor {
  /** How many blocks it is worth having under way. */
  readonly capacity: number;
  run(block: Block): Promise<BlockResult>;
  /** Drops what is under way and frees everything. */
  close(): Promise<void>;
}

export function estimatorOf({ settings }: Job): Estimator {
  if (settings.policy) return policy as Estimator;
  if (settings.surface) return surface as Estimator;
  if (settings.sensitivities) return sensitivities as Estimator;
  return (settings.method === 'nested' ? nested : multilevel) as Estimator;
}

/** Runs blocks on the calling thread. Past the meter's deadline, it throws `OutOfTime`. */
export function blockRunner(model: Model, meter = new Meter()): (block: Block) => BlockResult {
  let current: { planId: string; sample: (task: unknown) => unknown } | null = null;
  return (block) => {
    const estimator = estimatorOf(block.job);
    try {
      if ('broken' in block) return { plan: estimator.prepare(model, block.job, block.broken, meter) };
      if (current?.planId !== block.planId) {
        current = { planId: block.planId, sample: estimator.sampler(model, block.job, block.plan, meter) };
      }
      meter.f = meter.g = 0;
      return { sums: current.sample(block.task), evaluations: { f: meter.f, g: meter.g } };
    } catch (error) {
      if (error instanceof BrokenAssumption) return { broken: error.assumption };
      if (error instanceof EvaluationError) throw blamedOnOvershoot(model, block.job.starts, error);
      throw error instanceof UnusableEstimate ? error.failure : error;
    }
  };
}

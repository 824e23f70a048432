import { listOf } from '../../core/arrays.js';
import type { Layout } from '../../core/model/layout.js';
import { kurtosisPerSampleOf, mergeInto, varianceOf, type Moments } from '../../core/sampling/moments.js';
import { bounded, TWO_SIDED } from '../../error/budget.js';
import { derivativeFields, rootLayout } from '../derivatives.js';
import { intervalOf, type Estimate, type Interruption, type Job, type Planner } from '../estimator.js';
import type { NestedPlan } from './plan.js';

export interface NestedTask {
  index: number;
  count: number;
}

export interface NestedSums {
  /** Root jets, point after point. */
  moments: Moments;
  /** Nodes visited on each level. */
  visits: number[];
}

export interface NestedState extends NestedSums {
  blocksDone: number;
}

/** Cuts the root particles into equal blocks. */
export class NestedPlanner implements Planner<NestedTask, NestedSums> {
  private readonly root: Layout;

  constructor(
    private readonly job: Job,
    private readonly plan: NestedPlan,
    private readonly state: NestedState,
  ) {
    this.root = rootLayout(job.starts[0].x.length, job.settings);
  }

  peek(ahead: number): NestedTask | undefined {
    const { particles, blockSize } = this.plan;
    const index = this.state.blocksDone + ahead;
    const count = Math.min(blockSize, particles[0] - index * blockSize);
    return count > 0 ? { index, count } : undefined;
  }

  accept({ moments, visits }: NestedSums): boolean {
    mergeInto(this.state.moments, moments);
    visits.forEach((count, level) => (this.state.visits[level] += count));
    this.state.blocksDone++;
    return false;
  }

  private component(k: number): Pick<Estimate, 'value' | 'standardError' | 'interval'> {
    const { moments } = this.state;
    const value = moments.mean[k] ?? 0;
    const standardError = bounded(Math.sqrt(varianceOf(moments, k) / moments.count));
    return { value, standardError, interval: intervalOf(value, TWO_SIDED * standardError) };
  }

  progress(): ReturnType<Planner<NestedTask, NestedSums>['progress']> {
    const worst = this.job.starts
      .map((_, p) => this.component(p * this.root.width))
      .reduce((a, b) => (b.standardError > a.standardError ? b : a));
    return { ...worst, fraction: this.state.moments.count / this.plan.particles[0] };
  }

  estimates(interruption?: Interruption): Estimate[] {
    const { root, state } = this;
    const { diffusion, eulerSteps, particles, switching } = this.plan;
    return this.job.starts.map((_, p) => {
      const first = p * root.width;
      const jet = listOf(root.width, (k) => this.component(first + k).value);
      const errors = listOf(root.width, (k) => this.component(first + k).standardError);
      return {
        ...this.component(first),
        status: interruption ?? 'fixed',
        warnings: this.warnings(first, interruption),
        ...derivativeFields(root, jet, errors),
        levels: state.visits.map((visits, level) => ({
          level,
          samples: Math.round(visits / this.job.starts.length),
        })),
        chosen: { method: 'nested', diffusion, ...(eulerSteps && { eulerSteps }), particles, switching },
      };
    });
  }

  private warnings(k: number, interruption?: Interruption): string[] {
    const { moments } = this.state;
    const { particles, switching } = this.plan;
    const drawn = `${moments.count} of ${particles[0]} root particles`;
    return [
      interruption === 'budget' && `Time ran out after ${drawn}. Raise maxSeconds, or lower the counts.`,
      interruption === 'aborted' && `The run was aborted after ${drawn}. Let it finish for a smaller error.`,
      switching.shape > 1 &&
        'With a shape above 1 the variance can be infinite. Set switching.shape to 1 or less.',
      !interruption &&
        (moments.count < 30 || kurtosisPerSampleOf(moments, k) > 0.2) &&
        'A few root particles carry the variance, so the standard error is unreliable. Raise the counts in particles.',
    ].filter((warning) => typeof warning === 'string');
  }
}

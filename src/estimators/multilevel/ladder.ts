import { mean, range, sum } from '../../core/arrays.js';
import { concentrationOf, varianceOf, type Moments } from '../../core/moments.js';
import type { Job } from '../estimator.js';
import { Blueprint } from './blueprint.js';
import { sampleWork } from './cost.js';
import { assess, type Assessment, type Summary } from './error-bound.js';
import type { Scheme, Survey, Target, TermIndex } from './scheme.js';

export interface Term {
  /** It counts towards the estimate once it has this many samples. */
  least: number;
  /** Root jets, point after point. */
  moments: Moments;
}

/** The samples drawn so far under one scheme, as plain data. */
export interface LadderState {
  scheme: Scheme;
  target: Target;
  /** By level, then refinement. */
  terms: Term[][];
  rounds: number;
  /** Set when its samples overflowed or f could not take them. */
  retired: boolean;
}

export interface Reading extends Assessment {
  summaries: Summary[][];
}

function readyPrefix<T>(items: T[], isReady: (item: T) => boolean): T[] {
  const end = items.findIndex((item) => !isReady(item));
  return end < 0 ? items : items.slice(0, end);
}

/** Reads the statistics of a ladder. Its results are cached until `changed` is called. */
export class Ladder {
  readonly blueprint: Blueprint;
  private readings: Reading[] = [];
  private readonly costs = new Map<number, number>();

  constructor(
    readonly state: LadderState,
    private readonly survey: Survey,
    readonly job: Job,
  ) {
    this.blueprint = new Blueprint(survey, state.scheme, state.target, job.settings);
  }

  changed(): void {
    this.readings = [];
  }

  /** The work for one sample of a term at every point. */
  cost(index: TermIndex): number {
    const key = 64 * index.level + index.refinement;
    if (!this.costs.has(key)) this.costs.set(key, sampleWork(this.blueprint, index) * this.job.starts.length);
    return this.costs.get(key)!;
  }

  /** The bias that no sampling reduces: rounding, and the finite differences of a control variate. */
  get floor(): number {
    const { control, magnitude } = this.survey;
    return 1e-13 * magnitude + (this.state.scheme.controlVariate === 'none' ? 0 : control!.bias);
  }

  get work(): number {
    const spent = (term: Term, level: number, refinement: number): number =>
      term.moments.count * this.cost({ level, refinement });
    return sum(
      this.state.terms.flatMap((terms, level) =>
        terms.map((term, refinement) => spent(term, level, refinement)),
      ),
    );
  }

  /** The terms that count. A run can stop while a new one has too few samples to trust. */
  get ready(): Term[][] {
    const levels = this.state.terms.map((terms) =>
      readyPrefix(terms, (term) => term.moments.count >= term.least),
    );
    return readyPrefix(levels, (terms) => terms.length > 0);
  }

  read(point: number): Reading {
    return (this.readings[point] ??= this.assess(point));
  }

  private assess(point: number): Reading {
    const { survey, blueprint, state } = this;
    const units = state.target === 'value' ? null : this.units(point);
    const summaries = this.ready.map((terms, level) =>
      terms.map(({ moments }, refinement) =>
        units ? pooled(moments, point, units) : this.summary(moments, point, { level, refinement }),
      ),
    );
    const magnitude = Math.max(survey.magnitude, summaries[0]?.[0].size ?? 0);
    const hasStepBias = (level: number): boolean => blueprint.hasStepBias(level);
    return { ...assess(summaries, { hasStepBias, floor: this.floor, magnitude }), summaries };
  }

  private summary(moments: Moments, k: number, { level, refinement }: TermIndex): Summary {
    const { count } = moments;
    const concentration = concentrationOf(moments, k);
    // √concentration is the relative error of the variance. The last part is for tails not yet seen.
    let variance = varianceOf(moments, k) * (1 + Math.sqrt(concentration) + 8 * concentration);
    // Equal samples do not rule out an event of probability 3/count.
    const jump =
      refinement === 0 && !this.blueprint.isExact(level) ? (this.survey.rareJumps[level as 0 | 1] ?? 0) : 0;
    if (variance < (1e-13 * jump) ** 2) variance = (2 * jump) ** 2 / count;
    return { count, mean: moments.mean[k], variance, size: moments.size[k], concentration };
  }

  /** For each slot of the root's jet, the factor that gives it the units of u. */
  units(point: number): number[] {
    const { gradient, rows, columns } = this.blueprint.root;
    const { spread, diffusion } = this.survey;
    const lengths = spread.map(
      (entry, i) => entry * (diffusion.proportional ? Math.abs(this.job.starts[point].x[i]) || 1 : 1),
    );
    return [1].concat(
      Array.from(gradient, (i) => lengths[i]),
      Array.from(rows, (i, k) => lengths[i] * lengths[columns[k]]),
    );
  }
}

/** The derivatives at a point as one quantity, their root mean square, for planning. */
function pooled(moments: Moments, point: number, units: number[]): Summary {
  const first = point * units.length;
  const slots = range(units.length - 1).map((k) => k + 1);
  const squares = mean(slots.map((k) => (units[k] * moments.mean[first + k]) ** 2));
  const variance = mean(slots.map((k) => units[k] ** 2 * varianceOf(moments, first + k)));
  return {
    count: moments.count,
    mean: Math.sqrt(squares),
    variance,
    size: Math.sqrt(squares + variance),
    concentration: 0,
  };
}

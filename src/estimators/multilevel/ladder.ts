import { mean, sum } from '../../core/arrays.js';
import { concentrationOf, noMoments, varianceOf, type Moments } from '../../core/moments.js';
import type { Job } from '../estimator.js';
import { Blueprint } from './blueprint.js';
import { sampleWork } from './cost.js';
import { assess, type Assessment, type Summary } from './error-bound.js';
import type { Scheme, Survey, Target, TermIndex } from './scheme.js';

/** With fewer samples than this, a skewed term is likely to look smaller and steadier than it is. */
export const TRUSTED_COUNT = 24;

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

export const emptyLadder = (scheme: Scheme, target: Target): LadderState => ({
  scheme,
  target,
  terms: [],
  rounds: 0,
  retired: false,
});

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
  private borrowedSizes: number[] | undefined;
  private readonly costs = new Map<number, number>();

  constructor(
    readonly state: LadderState,
    private readonly survey: Survey,
    readonly job: Job,
  ) {
    this.blueprint = new Blueprint(survey, state.scheme, state.target, job.settings);
  }

  /** Makes room for a term that is about to get its first `count` samples. */
  open({ level, refinement, count }: TermIndex & { count: number }): void {
    (this.state.terms[level] ??= [])[refinement] ??= {
      least: Math.min(count, TRUSTED_COUNT),
      moments: noMoments(),
    };
  }

  changed(): void {
    this.readings = [];
    this.borrowedSizes = undefined;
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
    const summaries = this.ready.map((terms, level) =>
      terms.map(({ moments }, refinement) =>
        state.target === 'value'
          ? this.summary(moments, point, { level, refinement })
          : this.pooled(moments, point),
      ),
    );
    const magnitude = Math.max(survey.magnitude, summaries[0]?.[0].size ?? 0);
    const hasStepBias = (level: number): boolean => blueprint.hasStepBias(level);
    // At a point where little happens, sizes are rare events and show no rate. It takes the rate of the others.
    if (this.job.starts.length > 1)
      this.borrowedSizes ??= this.ready.map(([{ moments }]) => mean(moments.size));
    return {
      ...assess(summaries, { hasStepBias, floor: this.floor, magnitude, borrowedSizes: this.borrowedSizes }),
      summaries,
    };
  }

  private rareJump(level: number): number {
    const { rareJumps, control } = this.survey;
    if (level > 1 || this.blueprint.isExact(level)) return 0;
    return level === 1 && this.state.scheme.controlVariate !== 'none' ? control!.rareJump : rareJumps[level];
  }

  private summary(moments: Moments, k: number, { level, refinement }: TermIndex): Summary {
    const { count } = moments;
    const concentration = concentrationOf(moments, k);
    // √concentration is the relative error of the variance. The other parts are for tails not yet seen, the last
    // for a concentration that many samples have failed to dilute.
    const stubborn = concentration * Math.log10(count / 10);
    let variance =
      varianceOf(moments, k) *
      (1 + Math.sqrt(concentration) + 8 * concentration + 10 * Math.max(0, stubborn) ** 2);
    // No samples rule out an event of probability 3/count. That matters if they are all but equal, or if a rough g
    // can jump far.
    const jump = refinement === 0 ? this.rareJump(level) : 0;
    if (variance < (1e-5 * jump) ** 2) variance = Math.max(variance, (2 * jump) ** 2 / count);
    else if (level === 0 && jump > 0) variance = Math.max(variance, this.survey.farJump ** 2 / count);
    // One outlier among many samples already shows in the variance, and should not pass for a growing level too.
    const outlier =
      count >= 100 && concentration > 0.5 ? Math.sqrt(concentration * moments.m2[k]) / count : 0;
    return {
      count,
      mean: moments.mean[k],
      variance,
      size: Math.max(moments.size[k] - outlier, moments.size[k] / 10),
      concentration,
    };
  }

  /** For each slot of the root's jet, the factor that gives it the units of u. */
  units(point: number): (slot: number) => number {
    const { gradient, rows, columns, hessianStart } = this.blueprint.root;
    const { spread, diffusion } = this.survey;
    const lengths = spread.map(
      (entry, i) => entry * (diffusion.proportional ? Math.abs(this.job.starts[point].x[i]) || 1 : 1),
    );
    return (slot) =>
      slot >= hessianStart
        ? lengths[rows[slot - hessianStart]] * lengths[columns[slot - hessianStart]]
        : (lengths[gradient[slot - 1]] ?? 1);
  }

  /** The derivatives at a point as one quantity, their root mean square, for planning. */
  private pooled(moments: Moments, point: number): Summary {
    const { width } = this.blueprint.root;
    const unitOf = this.units(point);
    let squares = 0;
    let variance = 0;
    for (let slot = 1; slot < width; slot++) {
      const weight = unitOf(slot) ** 2 / (width - 1);
      squares += weight * moments.mean[point * width + slot] ** 2;
      variance += weight * varianceOf(moments, point * width + slot);
    }
    return {
      count: moments.count,
      mean: Math.sqrt(squares),
      variance,
      size: Math.sqrt(squares + variance),
      concentration: 0,
    };
  }
}

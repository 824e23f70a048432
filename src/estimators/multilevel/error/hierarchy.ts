import { mean, sum } from '../../../core/arrays.js';
import { mergeInto, noMoments, varianceOf, type Moments } from '../../../core/sampling/moments.js';
import type { Learned } from '../../../paths/pilot/a-posteriori.js';
import type { Job } from '../../estimator.js';
import { lengthsNear, type Inspection } from '../plan.js';
import { sampleWork } from '../sampling/cost.js';
import { SamplingDesign } from '../sampling/design.js';
import { DUAL_GAP, type Sampled, type Scheme, type Target, type TermIndex } from '../scheme.js';
import { assess, type Assessment } from './error-bound.js';
import { allowForRareParting, allowForUnmetRemainder, summaryOf } from './noise.js';
import { errorOf, type Summary } from './sources/terms.js';
import { undrawnVarianceGapOf } from '../../../paths/pilot/control/variance-bound.js';
import { undrawnGapOf } from '../../../paths/pilot/control/entropic-bound.js';

/** With fewer samples than this, a skewed term is likely to look smaller and steadier than it is. */
export const TRUSTED_COUNT = 24;

/** Rounds before a hierarchy's own interval is believed. */
export const TRUSTED_ROUNDS = 3;

export interface Term {
  /** It counts towards the estimate once it has this many samples. */
  least: number;
  /** Root jets, point after point. */
  moments: Moments;
  /** As in `TermIndex`. */
  base?: number;
  /** A term on finer steps, which replaces this one at the end of the round. */
  successor?: Term;
}

/** The levels and refinements of one scheme, with the samples drawn so far, as plain data. */
export interface HierarchyState extends Sampled {
  /** By level, then refinement. */
  terms: Term[][];
  dualGap?: Term;
  rounds: number;
  /** Set when its samples overflowed or f could not take them. */
  failed: boolean;
}

export const emptyHierarchy = (scheme: Scheme, target: Target, learned: Learned | null): HierarchyState => ({
  scheme,
  target,
  learned,
  terms: [],
  rounds: 0,
  failed: false,
});

export interface Statistics extends Assessment {
  summaries: Summary[][];
  dualGap?: Summary;
}

function readyPrefix<T>(items: T[], isReady: (item: T) => boolean): T[] {
  const end = items.findIndex((item) => !isReady(item));
  return end < 0 ? items : items.slice(0, end);
}

/** Reads the statistics of a hierarchy. Its results are cached until `changed` is called. */
export class Hierarchy {
  readonly design: SamplingDesign;
  private cached: Statistics[] = [];
  private borrowedSizes: number[] | undefined;
  private readonly costs = new Map<number, number>();

  constructor(
    readonly state: HierarchyState,
    inspection: Inspection,
    readonly job: Job,
  ) {
    this.design = new SamplingDesign(inspection, state, job.settings);
  }

  /** Makes room for a term that is about to get its first `count` samples. */
  open({ level, refinement, base, count }: TermIndex & { count: number }): void {
    const fresh = (): Term => ({ least: Math.min(count, TRUSTED_COUNT), moments: noMoments() });
    const { state } = this;
    const term =
      level === DUAL_GAP
        ? (state.dualGap ??= fresh())
        : ((state.terms[level] ??= [])[refinement] ??= fresh());
    if (base !== term.base) term.successor = { ...fresh(), base };
  }

  termAt({ level, refinement }: TermIndex): Term | undefined {
    return level === DUAL_GAP ? this.state.dualGap : this.state.terms[level]?.[refinement];
  }

  /** Whether its interval must span a dual bound. */
  get hasDualBound(): boolean {
    return (
      this.design.policySense !== 0 ||
      (this.state.target === 'value' && this.state.scheme.dualEffort !== undefined)
    );
  }

  /** The index of a term that exists. */
  indexOf(level: number, refinement: number): TermIndex {
    const { base } = this.state.terms[level][refinement];
    return { level, refinement, ...(base && { base }) };
  }

  add(index: TermIndex, moments: Moments): void {
    const term = this.termAt(index)!;
    mergeInto((index.base === term.base ? term : term.successor!).moments, moments);
  }

  endRound(): void {
    const { state } = this;
    state.rounds++;
    for (const terms of state.terms) if (!state.failed) terms[0] = terms[0].successor ?? terms[0];
    this.changed();
  }

  changed(): void {
    this.cached = [];
    this.borrowedSizes = undefined;
  }

  /** The work for one sample of a term at every point. */
  cost(index: TermIndex): number {
    const key = 64 * (64 * index.level + index.refinement) + (index.base ?? 0);
    if (!this.costs.has(key)) this.costs.set(key, sampleWork(this.design, index) * this.job.starts.length);
    return this.costs.get(key)!;
  }

  get work(): number {
    const spent = (term: Term, level: number, refinement: number): number =>
      term.moments.count * this.cost({ level, refinement, base: term.base });
    const { dualGap } = this.state;
    return (
      (dualGap ? spent(dualGap, DUAL_GAP, 0) : 0) +
      sum(
        this.state.terms.flatMap((terms, level) =>
          terms.map((term, refinement) => spent(term, level, refinement)),
        ),
      )
    );
  }

  /** The terms that count. A run can stop while a new one has too few samples to trust. */
  get ready(): Term[][] {
    const levels = this.state.terms.map((terms) =>
      readyPrefix(terms, (term) => term.moments.count >= term.least),
    );
    return readyPrefix(levels, (terms) => terms.length > 0);
  }

  statistics(point: number): Statistics {
    return (this.cached[point] ??= this.assess(point));
  }

  private assess(point: number): Statistics {
    const { design, state } = this;
    const { scheme, target, learned } = state;
    const { scales } = design.inspection;
    const summaries = this.ready.map((terms, level) => {
      const own = terms.map(({ moments }, refinement) =>
        target === 'value'
          ? summaryOf(design, moments, point, { level, refinement })
          : this.pooled(moments, point),
      );
      own.forEach((term, k) => (term.evidence = k > 0 && k <= (terms[0].base ?? 0)));
      allowForRareParting(own);
      return own;
    });
    const hasProducts = design.multiplies && summaries.length > 1;
    if (hasProducts && learned?.curvature && target === 'value' && design.neighbours === 0)
      allowForUnmetRemainder(design, learned.curvature, summaries);
    const wholeMagnitude = Math.max(scales.magnitude, summaries[0]?.[0].size ?? 0);
    // At a point where little happens, sizes are rare events and show no rate. It takes the rate of the others.
    if (this.job.starts.length > 1)
      this.borrowedSizes ??= this.ready.map(([{ moments }]) => mean(moments.size));
    const dualGap = this.hasDualBound ? this.dualGap(point) : undefined;
    const assessed = (terms: Summary[][]): Statistics => ({
      ...assess({
        scheme,
        target,
        learned,
        rule: state.rule,
        design,
        point,
        terms,
        sizes: terms.map(([term], level) => term.size + (this.borrowedSizes?.[level] ?? 0)),
        wholeMagnitude,
        magnitude:
          scales.variation < scales.magnitude ? Math.min(wholeMagnitude, scales.variation) : wholeMagnitude,
        dualGap,
      }),
      summaries: terms,
      dualGap,
    });
    if (!design.ownBounds || target !== 'value' || design.neighbours > 0) return assessed(summaries);
    // Where a fit bounds the bias of the steps by itself, its refinements stay out of the sum, and only check that.
    const aside = assessed(summaries.map((terms) => terms.map((term, k) => ({ ...term, evidence: k > 0 }))));
    return aside.errors.steps.biases.length === 0 ? aside : assessed(summaries);
  }

  /** The most that its fit's rule to stop may lose. Without a dual bound, the fit's own bias has that. */
  lossAt(point: number): number {
    const { dualGap } = this.statistics(point);
    if (dualGap && this.design.policySense === 0) return dualGap.mean + errorOf(dualGap);
    return this.design.inspection.constraints?.dates == null ? 0 : this.state.learned!.bias;
  }

  /** Most samples of it are 0, so one as large as the defect correction may be still to come. */
  private dualGap(point: number): Summary {
    const { dualGap, learned } = this.state;
    if (!dualGap || dualGap.moments.count < dualGap.least)
      return { count: 1, mean: 0, variance: Infinity, size: 0, kurtosisPerSample: 0 };
    const summary = summaryOf(this.design, dualGap.moments, point, { level: DUAL_GAP, refinement: 0 });
    const { entropic, variance } = this.design;
    const { correction } = learned!;
    const largest = entropic
      ? undrawnGapOf(entropic, correction)
      : variance
        ? undrawnVarianceGapOf(variance)
        : correction;
    return { ...summary, variance: Math.max(summary.variance, largest ** 2 / summary.count) };
  }

  /** For each slot of the root's jet, the factor that gives it the units of u. */
  units(point: number): (slot: number) => number {
    const { gradient, rows, columns, gradientStart, hessianStart } = this.design.root;
    const lengths = lengthsNear(this.design.inspection.process, this.job.starts[point].x);
    return (slot) =>
      slot >= hessianStart
        ? lengths[rows[slot - hessianStart]] * lengths[columns[slot - hessianStart]]
        : (lengths[gradient[slot - gradientStart]] ?? 1);
  }

  /** The derivatives at a point as one quantity, their root mean square, for planning. */
  private pooled(moments: Moments, point: number): Summary {
    const { gradientStart, width } = this.design.root;
    const unitOf = this.units(point);
    let squares = 0;
    let variance = 0;
    for (let slot = gradientStart; slot < width; slot++) {
      const weight = unitOf(slot) ** 2 / (width - gradientStart);
      squares += weight * moments.mean[point * width + slot] ** 2;
      variance += weight * varianceOf(moments, point * width + slot);
    }
    return {
      count: moments.count,
      mean: Math.sqrt(squares),
      variance,
      size: Math.sqrt(squares + variance),
      kurtosisPerSample: 0,
    };
  }
}

export const totalWork = (hierarchies: Hierarchy[]): number => sum(hierarchies.map(({ work }) => work));

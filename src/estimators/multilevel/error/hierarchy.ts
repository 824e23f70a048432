import { mean, sum } from '../../../core/arrays.js';
import {
  concentrationOf,
  mergeInto,
  noMoments,
  varianceOf,
  type Moments,
} from '../../../core/sampling/moments.js';
import type { Learned } from '../../../learning/training/appraisal.js';
import type { Job } from '../../estimator.js';
import { missedMass } from '../inspection/tail-mass.js';
import { hasRoughPaths, type Inspection } from '../plan.js';
import { sampleWork } from '../sampling/cost.js';
import { SamplingDesign } from '../sampling/design.js';
import { DUAL_GAP, type Sampled, type Scheme, type Target, type TermIndex } from '../scheme.js';
import { assess, type Assessment } from './error-bound.js';
import type { StepKind } from './step-bias.js';
import type { Summary } from './terms.js';

/** With fewer samples than this, a skewed term is likely to look smaller and steadier than it is. */
export const TRUSTED_COUNT = 24;

/** Rounds before a hierarchy's own interval is believed. */
export const TRUSTED_ROUNDS = 3;

/** Above this concentration, one sample carries most of a term's variance. */
export const ONE_OUTLIER = 0.5;
/** From this count on, such a sample is an outlier rather than the ordinary largest of a few. */
const OUTLIER_COUNT = 100;
/** The rounding in a sum of samples, relative to u. */
const SUM_ROUNDING = 1e-13;
/** Samples whose spread is below this part of a possible jump have seen nothing of it. */
const UNSEEN_JUMP = 1e-5;
/**
 * Margins on a variance for tails not yet drawn: for its concentration, and for one that many samples failed to
 * dilute.
 */
const TAIL_MARGIN = { concentrated: 8, undiluted: 10 };
/** A learned fit's terms are squares of noise, so they are concentrated as a rule, and that warns of less. */
const LEARNED_TAIL_MARGIN = { ...TAIL_MARGIN, concentrated: 2 };

/**
 * A few samples carry a mean when the largest have this `share` of its square, the variance is `skew` times that square,
 * and it is this concentrated. Larger ones are then taken to be at least `beyond` times the largest so far.
 */
const FEW_CARRY = {
  share: 1 / 400,
  skew: 30,
  concentration: 0.08,

  beyond: 10,
  mostGrowth: 1e12,
};

/** No refinement is taken to have less than this part of the variance of the one before, on few samples. */
const FASTEST_VARIANCE = 0.4;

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
  get stops(): boolean {
    return this.state.target === 'value' && this.state.scheme.dualEffort !== undefined;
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

  get stepKind(): StepKind {
    if (this.design.linearised) return hasRoughPaths(this.design.inspection) ? 'time' : 'linearised';
    return this.design.inspection.process.diffusion.exact ? 'stencil' : 'time';
  }

  /** The bias that no sampling reduces: rounding, and the finite differences of a control variate. */
  private get floor(): number {
    const { control } = this.design.inspection;
    const { magnitude } = this.design.inspection.scales;
    return (
      SUM_ROUNDING * magnitude +
      (this.state.scheme.controlVariate === 'none' ? 0 : (this.state.learned ?? control!).bias)
    );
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
    const { inspection } = design;
    const summaries = this.ready.map((terms, level) =>
      terms.map(({ moments }, refinement) =>
        state.target === 'value'
          ? this.summary(moments, point, { level, refinement })
          : this.pooled(moments, point),
      ),
    );
    for (const [level, terms] of summaries.entries()) {
      terms.forEach((term, k) => {
        term.evidence = k > 0 && k <= (state.terms[level][0].base ?? 0);
        // Where paths seldom part, a few samples can miss every such case.
        if (k > 1 && (term.variance === 0 || term.concentration > FEW_CARRY.concentration))
          term.variance = Math.max(term.variance, FASTEST_VARIANCE * terms[k - 1].variance);
      });
    }
    const { scales, process, control } = inspection;
    const whole = Math.max(scales.magnitude, summaries[0]?.[0].size ?? 0);
    const magnitude = scales.variation < scales.magnitude ? Math.min(whole, scales.variation) : whole;
    const controlled = control && state.scheme.controlVariate !== 'none';
    const refinements = Math.max(0, ...summaries.map((terms) => terms.length - 1));
    const hasStepBias = (level: number): boolean => design.hasStepBias(level);
    // At a point where little happens, sizes are rare events and show no rate. It takes the rate of the others.
    if (this.job.starts.length > 1)
      this.borrowedSizes ??= this.ready.map(([{ moments }]) => mean(moments.size));
    return {
      ...assess(summaries, {
        hasStepBias,
        stepKind: this.stepKind,
        firstOrder: state.target === 'value' && inspection.constraints !== null && !process.roughSteps,
        tooCoarse: state.scheme.eulerSteps * 2 ** refinements < process.leastSteps,
        floor: this.floor,
        magnitude,
        rounding: SUM_ROUNDING * whole,
        unseen: controlled ? { size: control.unseen, level: 1 } : { size: scales.unseen, level: 2 },
        tail:
          state.scheme.controlVariate === 'approximation'
            ? 0
            : missedMass(scales.tailMass, summaries[+design.fitted]?.[0].count ?? 0),
        dualGap: this.stops ? this.dualGap(point) : undefined,
        borrowedSizes: this.borrowedSizes,
        newton: state.learned && {
          correction: state.learned.correction,
          iterates: state.scheme.driverSamples > 0,
        },
      }),
      summaries,
    };
  }

  /** Most samples of it are 0, so one as large as the first correction may be still to come. */
  private dualGap(point: number): Summary {
    const { dualGap, learned } = this.state;
    if (!dualGap || dualGap.moments.count < dualGap.least)
      return { count: 1, mean: 0, variance: Infinity, size: 0, concentration: 0 };
    const summary = this.summary(dualGap.moments, point, { level: DUAL_GAP, refinement: 1 });
    return {
      ...summary,
      variance: Math.max(summary.variance, learned!.correction ** 2 / summary.count),
    };
  }

  private rareJump(level: number): number {
    const { rareJumps } = this.design.inspection.scales;
    const { control } = this.design.inspection;
    if (level > 1 || this.design.isExact(level)) return 0;
    return level === 1 && control && this.state.scheme.controlVariate !== 'none'
      ? control.rareJump
      : rareJumps[level];
  }

  /** How far a sample jumps where it meets a narrow feature that the inspection found. */
  private spike(level: number): number {
    const { spikes, terminalLayer } = this.design.inspection.scales;
    if (level > 1 || this.design.isExact(level)) return 0;
    return spikes[level] + (level === 1 && this.state.scheme.controlVariate === 'none' ? terminalLayer : 0);
  }

  /**
   * How large a sample not yet drawn may be, where a few samples carry the mean itself. The tail is taken to grow beyond
   * the tail points by as much as it did up to them.
   */
  private tailReach(moments: Moments, k: number, level: number): number {
    const { count, m2, m4, size } = moments;
    if (level > 1 || concentrationOf(moments, k) <= FEW_CARRY.concentration) return 0;
    const share = m2[k] / (count * size[k]) ** 2;
    const largest = m4[k] ** 0.25;
    const far = level === 0 ? this.design.inspection.scales.tailRange : this.rareJump(level);
    if (!(share > FEW_CARRY.share && count * share > FEW_CARRY.skew)) return 0;
    // Samples that are as large as anything in the tails may be a rare event's, and then there are none larger.
    return Math.abs(far / largest - 1) < 0.5
      ? far
      : Math.max(far * Math.min(far / largest, FEW_CARRY.mostGrowth), FEW_CARRY.beyond * largest);
  }

  private summary(moments: Moments, k: number, { level, refinement }: TermIndex): Summary {
    const { count } = moments;
    const concentration = concentrationOf(moments, k);
    // √concentration is the relative error of the variance.
    const undiluted = concentration * Math.log10(count / 10);
    const margin = this.state.learned ? LEARNED_TAIL_MARGIN : TAIL_MARGIN;
    let variance =
      varianceOf(moments, k) *
      (1 +
        Math.sqrt(concentration) +
        margin.concentrated * concentration +
        margin.undiluted * Math.max(0, undiluted) ** 2);
    // No samples rule out an event of probability 3/count. That matters if they are all but equal, or if a rough g
    // can jump far.
    const jump = refinement === 0 ? this.rareJump(level) : 0;
    if (variance < (UNSEEN_JUMP * jump) ** 2) variance = Math.max(variance, (2 * jump) ** 2 / count);
    else if (level === 0 && jump > 0)
      variance = Math.max(variance, this.design.inspection.scales.farJump ** 2 / count);
    else if (level === 1 && this.state.learned) variance = Math.max(variance, jump ** 2 / count);
    if (refinement === 0)
      variance = Math.max(
        variance,
        this.spike(level) ** 2 / count,
        this.tailReach(moments, k, level) ** 2 / count,
      );
    // One outlier among many samples already shows in the variance, and should not pass for a growing level too.
    const outlier =
      count >= OUTLIER_COUNT && concentration > ONE_OUTLIER
        ? Math.sqrt(concentration * moments.m2[k]) / count
        : 0;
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
    const { gradient, rows, columns, hessianStart } = this.design.root;
    const { spread, diffusion } = this.design.inspection.process;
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
    const { width } = this.design.root;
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

export const totalWork = (hierarchies: Hierarchy[]): number => sum(hierarchies.map(({ work }) => work));

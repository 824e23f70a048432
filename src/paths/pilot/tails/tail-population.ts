import { clamp, range, sum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { nthStart } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { SECOND } from '../../../core/work.js';
import { TWO_SIDED } from '../../../error/budget.js';
import { LIFETIMES } from '../../approximation/context.js';
import { nodeWorkOf } from '../../equation/cost.js';
import type { Walker } from '../../walking/walker.js';
import { advanced, effectiveShare, particleAt, resampled, type Particle } from './population.js';

// Sequential Monte Carlo over a long horizon. A value or a source that grows with the state can make up for any discount, on paths
// that no plain sample draws. So particles are resampled by their weight times what is at stake where they are, which follows the mean
// and not the typical path.

/** It has as many paths as this work pays for over the usual horizon, within these counts. */
const POPULATION = { work: 0.03 * SECOND, least: 24, most: 96 };
/** It is resampled twice in a lifetime, and within these counts in a window. */
const GENERATIONS = { least: 4, most: 64 };
/** And more often, while a generation leaves less than this share of it effective. */
const LEAST_EFFECTIVE = 0.5;
/** What lines this much rarer than the others add to the correction is not sampled. */
const RARE = 1e-4;

/** What a stretch of time has shown. All but the first two are upper limits, in the units of u. */
export interface Window {
  lifetimes: number;
  /** The size of what it added to the correction. */
  gain: number;
  /** That, and the size of g − ũ at its end. */
  left: number;
  /** What one path would add, if it gained as much as any has. The window cannot show less. */
  resolution: number;
  /** How far it has moved the value that paths have if they end on g. */
  change: number;
  /** Of all windows so far: what rare lines added, and the stakes of paths on which the user's functions failed or overflowed. */
  hidden: number;
  lost: number;
}

interface Reading {
  mismatch: number;
  stake: number;
}

export class TailPopulation {
  readonly count: number;
  private particles: Particle[];
  private readonly readings = new WeakMap<Float64Array, Reading>();
  /** The generations that a lifetime has been found to need. */
  private generations = 0;
  private hidden = 0;
  private lost = 0;
  /** The most that one particle has gained in a generation, over the weight of all. */
  private largestGain = 0;
  /** The variance of the logarithm of its total weight. */
  private logVariance = 0;

  /** `cells` are those of a lifetime. It has `multiple` times the usual count of paths. */
  constructor(
    private readonly walker: Walker,
    private readonly cells: number,
    private readonly random: Random,
    multiple = 1,
  ) {
    const { context, fit } = walker.linearisation;
    const pathWork = 2 * LIFETIMES * cells * nodeWorkOf(context, fit);
    const count = (this.count = Math.round(
      multiple * clamp(POPULATION.work / pathWork, POPULATION.least, POPULATION.most),
    ));
    this.particles = range(count).map((n) => particleAt(walker, nthStart(context.starts, n), 1 / count));
  }

  private readingOf({ x, equation }: Particle): Reading {
    if (this.readings.has(x)) return this.readings.get(x)!;
    const own = this.walker.linearisations[equation];
    const { size } = own.fit.frame;
    const { model, horizon } = own.context;
    const mismatch = attempt(() => own.mismatchAt(x).value, size);
    const { value } = own.approximation.jet;
    const residual = attempt(() => own.residualAt({ t: model.t0 }, x).value, 0);
    const reading = {
      mismatch,
      stake: size + Math.abs(mismatch) + Math.abs(value) + horizon * Math.abs(residual),
    };
    this.readings.set(x, reading);
    return reading;
  }

  private readonly stakeOf = (particle: Particle): number => this.readingOf(particle).stake;

  /** The mean of a function of g − ũ. */
  private mismatch(of: (mismatch: number) => number): number {
    return sum(this.particles.map((own) => own.weight && own.weight * of(this.readingOf(own).mismatch)));
  }

  private get weight(): number {
    return sum(this.particles.map(({ weight }) => Math.abs(weight)));
  }

  /** A resampled mean is about log-normal, and so usually too low. This is the factor to its upper limit. */
  private get margin(): number {
    return Math.exp(this.logVariance / 2 + TWO_SIDED * Math.sqrt(this.logVariance));
  }

  /** One generation of this many lifetimes, which returns what each particle has gained. Null if it must be taken again, in halves. */
  private advance(part: number): number[] | null {
    const { walker, random, count, stakeOf } = this;
    const { model, horizon } = walker.linearisation.context;
    const cells = Math.ceil(part * this.cells);
    const leg = { t: model.t0, dt: part * horizon, cells, steps: 1, merged: 1, graded: false };
    const moved = advanced(this.particles, walker, leg, random).filter(
      (own) => own.weight === 0 || own.weight * stakeOf(own) < Infinity,
    );
    const effective = effectiveShare(moved, stakeOf);
    if (effective < LEAST_EFFECTIVE && cells > 1) return null;
    this.logVariance += Math.max(0, 1 / effective - 1) / count;
    // A path that has overflowed has not been seen to fade.
    if (moved.length < this.particles.length)
      this.lost += (1 - moved.length / this.particles.length) * this.mismatch(Math.abs);
    this.hidden += this.margin * Math.abs(sum(moved.map((own) => (own.chance < RARE ? own.gain : 0))));
    const largest = Math.max(0, ...moved.map(({ gain }) => Math.abs(gain)));
    this.largestGain = Math.max(this.largestGain, largest / this.weight || 0);
    this.particles = resampled(moved, count, stakeOf, random);
    return moved.map(({ gain }) => gain);
  }

  follow(lifetimes: number): Window {
    const usual = clamp(2 * lifetimes, GENERATIONS.least, GENERATIONS.most) / lifetimes;
    let [gain, change] = [0, -this.mismatch(Number)];
    for (let ahead = lifetimes; ahead > 0;) {
      const part = Math.min(ahead, 1 / Math.max(usual, this.generations));
      const gains = this.advance(part);
      if (!gains) this.generations = 2 / part;
      else [gain, change, ahead] = [gain + sum(gains.map(Math.abs)), change + sum(gains), ahead - part];
    }
    const { margin, hidden, lost } = this;
    const left = margin * (gain + this.mismatch(Math.abs) + lost);
    const resolution = margin * this.largestGain * this.weight;
    return {
      lifetimes,
      gain,
      left,
      resolution,
      change: margin * Math.abs(change + this.mismatch(Number)),
      hidden,
      lost,
    };
  }
}

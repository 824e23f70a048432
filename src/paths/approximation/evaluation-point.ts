import { UNSET } from '../../core/doubles.js';
import { Jet, Operator } from '../../core/model/jet.js';
import type { Layout } from '../../core/model/layout.js';
import type { Model } from '../../core/model/model.js';
import type { Covariance } from './covariance.js';

/** A time, and the side of a date that is meant. */
export type Moment = Pick<EvaluationPoint, 't' | 'until'>;

/** What is known at a point (t, x) before ũ is. Its jets have the approximation's wide layout. */
export class EvaluationPoint {
  t = UNSET;
  /** The next date, or T. At a date itself it says which side is meant. */
  until = UNSET;
  /** What the problem's data give here: a value, a flux or a payoff. */
  target = UNSET;
  /** Names the draws of jumps from here. */
  key = 0;
  /** Whether it was loaded with its derivatives. */
  hasGenerator = false;
  /** ∂ₜG. */
  baseRate = UNSET;
  readonly x: Float64Array;
  /** `x`, as a batch of one. */
  readonly batch: Float64Array[];
  /** The jet of G, the known function that ũ is built on. */
  readonly base: Jet;
  /** μ·D + ½σσᵀ:D², unless a condition has put an operator of its own here. */
  readonly generator: Operator;
  /** Whatever else the approximation keeps here. */
  readonly extras: Float64Array;

  constructor(
    private readonly wide: Layout,
    extras = 0,
  ) {
    this.extras = new Float64Array(extras);
    this.x = new Float64Array(wide.d);
    this.batch = [this.x];
    this.base = new Jet(wide);
    this.generator = new Operator(wide);
  }

  clone(): EvaluationPoint {
    const point = new EvaluationPoint(this.wide, this.extras.length);
    point.copy(this);
    return point;
  }

  copy(from: EvaluationPoint): void {
    this.t = from.t;
    this.until = from.until;
    this.target = from.target;
    this.key = from.key;
    this.baseRate = from.baseRate;
    this.x.set(from.x);
    this.extras.set(from.extras);
    this.base.entries.set(from.base.entries);
    this.generator.entries.set(from.generator.entries);
  }

  /** Fills the generator from μ and σ. Unless this is the `first` time, it keeps the parts that are constant. */
  loadGenerator({ d, mu, sigma }: Model, covariance: Covariance, first: boolean): void {
    const { drift, diffusion } = this.generator;
    if (first || !mu.constant) {
      mu.update(this, this.x);
      for (let i = 0; i < d; i++) drift[i] = mu.values[i];
    }
    if (sigma.constant && !first) return;
    covariance.moveTo(this, this.x);
    covariance.write(this.wide, diffusion);
  }
}

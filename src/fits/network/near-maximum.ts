import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { SoftMaximum } from './soft-maximum.js';

/** Where its numbers sit, after `offset` in a point's extras. */
const AT = { rate: 0, sharp: 1, jet: 2 };

/**
 * A second soft maximum, which sharpens at each date as G does at T. Just before a date u is the larger of a payoff, which reads the
 * best piece alone, and of going on, which reads all that are near the best. No function of one soft maximum is both.
 */
export class NearMaximum {
  readonly size: number;

  constructor(
    private readonly maximum: SoftMaximum,
    private readonly offset: number,
  ) {
    this.size = AT.jet + maximum.jet.entries.length;
  }

  load(point: EvaluationPoint, derivatives: boolean): void {
    const { maximum, offset } = this;
    maximum.evaluate(point, point.until, derivatives);
    point.extras[offset + AT.rate] = maximum.rate;
    point.extras[offset + AT.sharp] = maximum.sharp;
    point.extras.set(maximum.jet.entries, offset + AT.jet);
  }

  valueAt({ t, until, extras }: EvaluationPoint): number {
    return extras[this.offset + (until === t ? AT.sharp : AT.jet)];
  }

  rateAt({ extras }: EvaluationPoint): number {
    return extras[this.offset + AT.rate];
  }

  /** Writes its derivatives, times a factor. */
  writeSlopes(
    { extras }: EvaluationPoint,
    factor: number,
    gradient: Float64Array,
    hessian: Float64Array,
  ): void {
    let next = this.offset + AT.jet + 1 + this.maximum.jet.others.length;
    for (let i = 0; i < gradient.length; i++) gradient[i] = factor * extras[next++];
    for (let k = 0; k < hessian.length; k++) hessian[k] = factor * extras[next++];
  }
}

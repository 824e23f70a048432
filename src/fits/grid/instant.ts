import { UNSET } from '../../core/doubles.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import { cellOf } from './axis.js';
import { LINEAR_STEPS } from './form.js';

/**
 * Where a time lies among a grid's slices. A coefficient there is Newton's form of the line or the parabola, in the age, through
 * the slice that begins the step, the `next` one, and the `last` one before it.
 */
export class Instant {
  step = 0;
  /** The index of the last slice. It is that of the step's own if the step is a line. */
  before = 0;
  /** The weights of next − here and of here − last, in the value and in its rate. */
  next = UNSET;
  last = UNSET;
  nextRate = UNSET;
  lastRate = UNSET;
  private t = NaN;
  private until = NaN;
  /** Minus the times, which are then in order. */
  private readonly ages: Float64Array;
  /** For the step from each slice to the next, whether it is a parabola. */
  private readonly curved: Uint8Array;

  constructor(times: number[]) {
    this.ages = Float64Array.from(times, (t) => -t);
    let opening = 0;
    this.curved = Uint8Array.from(times, (t, k) => {
      if (t === times[k - 1]) opening = k;
      return k - opening >= LINEAR_STEPS ? 1 : 0;
    });
  }

  /** The landings of a node share its time, and so skip this work. */
  moveTo({ t, until }: EvaluationPoint): void {
    if (t === this.t && until === this.until) return;
    const { ages } = this;
    let step = cellOf(ages, -t);
    while (step > 0 && (ages[step] === ages[step + 1] || (t < until && ages[step] === -t))) step--;
    const curved = this.curved[step] > 0;
    const since = -t - ages[step];
    const length = ages[step + 1] - ages[step];
    const earlier = curved ? ages[step] - ages[step - 1] : 1;
    const perBoth = curved ? 1 / (length + earlier) : 0;
    const curvature = since * (since - length) * perBoth;
    const curvatureRate = (2 * since - length) * perBoth;
    this.t = t;
    this.until = until;
    this.step = step;
    this.before = curved ? step - 1 : step;
    this.next = (since + curvature) / length;
    this.last = -curvature / earlier;
    this.nextRate = -(1 + curvatureRate) / length;
    this.lastRate = curvatureRate / earlier;
  }
}

import { clamp } from '../../core/arrays.js';

/** A pivot may be below 0 by this part of its diagonal entry, which is rounding in a singular matrix. */
const RIDGE = 1e-9;
/** It ends once a round gains less than this part of all so far, or after this many rounds. */
const ROUNDS = { gain: 1e-14, most: 60 };

/** Minimises g·s + ½sᵀHs over a box around 0. Each round is a sweep of coordinate descent, and Newton's step on the free coordinates. */
export class BoxQp {
  readonly gradient: Float64Array;
  readonly hessian: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly step: Float64Array;
  private readonly factor: Float64Array;
  private readonly direction: Float64Array;
  private readonly free: Int32Array;

  constructor(readonly size: number) {
    [this.gradient, this.lower, this.upper, this.step, this.direction] = [0, 1, 2, 3, 4].map(
      () => new Float64Array(size),
    );
    [this.hessian, this.factor] = [0, 1].map(() => new Float64Array(size * size));
    this.free = new Int32Array(size);
  }

  private slopeAt(i: number): number {
    const { size, hessian, step } = this;
    let slope = this.gradient[i];
    for (let j = 0; j < size; j++) slope += hessian[i * size + j] * step[j];
    return slope;
  }

  /** Cholesky's factor on the first `count` free coordinates. False if that part of H is not positive. */
  private factorise(count: number): boolean {
    const { size, hessian, factor, free } = this;
    for (let i = 0; i < count; i++)
      for (let j = 0; j <= i; j++) {
        let rest = hessian[free[i] * size + free[j]] * (i === j ? 1 + RIDGE : 1);
        for (let k = 0; k < j; k++) rest -= factor[i * size + k] * factor[j * size + k];
        if (i === j && !(rest > 0)) return false;
        factor[i * size + j] = i === j ? Math.sqrt(rest) : rest / factor[j * size + j];
      }
    return true;
  }

  /** Whether H is positive semi-definite, so that a local minimum is the least. */
  isConvex(): boolean {
    const { size, hessian, free } = this;
    let count = 0;
    for (let i = 0; i < size; i++)
      for (let j = 0; j < size; j++)
        if (hessian[i * size + j] !== 0) {
          free[count++] = i;
          break;
        }
    return this.factorise(count);
  }

  /** Each coordinate in turn goes to its own least, which at a negative curvature is an end. Returns the change. */
  private sweep(): number {
    const { size, hessian, lower, upper, step } = this;
    let total = 0;
    for (let i = 0; i < size; i++) {
      const slope = this.slopeAt(i);
      const curvature = hessian[i * size + i];
      const down = lower[i] - step[i];
      const up = upper[i] - step[i];
      let move = curvature > 0 ? clamp(-slope / curvature, down, up) : 0;
      if (!(curvature > 0)) {
        const gainDown = down * (slope + 0.5 * curvature * down);
        const gainUp = up * (slope + 0.5 * curvature * up);
        if (Math.min(gainDown, gainUp) < 0) move = gainDown < gainUp ? down : up;
      }
      step[i] = move === down ? lower[i] : move === up ? upper[i] : step[i] + move;
      total += move * (slope + 0.5 * curvature * move);
    }
    return total;
  }

  /** Newton's step, as far as the first bound. Returns the change. */
  private descend(): number {
    const { size, factor, direction, free, lower, upper, step } = this;
    let count = 0;
    for (let i = 0; i < size; i++) if (step[i] > lower[i] && step[i] < upper[i]) free[count++] = i;
    if (count < 2 || !this.factorise(count)) return 0;
    let [decrement, part] = [0, 1];
    for (let i = 0; i < count; i++) {
      let rest = -this.slopeAt(free[i]);
      for (let k = 0; k < i; k++) rest -= factor[i * size + k] * direction[k];
      decrement += (direction[i] = rest / factor[i * size + i]) ** 2;
    }
    for (let i = count - 1; i >= 0; i--) {
      for (let k = i + 1; k < count; k++) direction[i] -= factor[k * size + i] * direction[k];
      direction[i] /= factor[i * size + i];
      const room = (direction[i] > 0 ? upper : lower)[free[i]] - step[free[i]];
      if (direction[i] !== 0) part = Math.min(part, room / direction[i]);
    }
    for (let i = 0; i < count; i++)
      step[free[i]] = clamp(step[free[i]] + part * direction[i], lower[free[i]], upper[free[i]]);
    return -part * (1 - part / 2) * decrement;
  }

  /** Sets `step`, and returns the value there. */
  solve(): number {
    const { size, step } = this;
    for (let i = 0; i < size; i++) step[i] = 0;
    let total = this.sweep();
    for (let round = 0; size > 1 && round < ROUNDS.most; round++) {
      const change = this.descend() + this.sweep();
      total += change;
      if (!(change < ROUNDS.gain * total)) break;
    }
    return this.valueOfStep();
  }

  protected valueOfStep(): number {
    const { size, step, gradient } = this;
    let value = 0;
    for (let i = 0; i < size; i++) value += 0.5 * step[i] * (gradient[i] + this.slopeAt(i));
    return value;
  }
}

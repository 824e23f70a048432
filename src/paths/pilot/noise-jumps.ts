import { listOf } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { covariance, type Clock } from '../../core/model/functions.js';
import type { Model } from '../../core/model/model.js';
import { takesEulerSteps } from '../../diffusions/select.js';
import type { Residual } from '../equation/residual.js';
import type { Walker } from '../walking/walker.js';

// Where σ jumps, so does the density of the process. That of Euler's steps stays smooth over the length of a step, so it weighs a
// residual there wrongly. If the residual is narrower than a step, halving the step changes nothing, and shows no bias.

/** A change in a variance is a jump if it is above this part, and this many bisections leave more than half of it. */
const LEAST_JUMP = 0.02;
const BISECTIONS = 8;

/** The relative jump of some coordinate's variance between two points, or 0. */
function jumpBetween({ sigma, d }: Model, clock: Clock, from: Float64Array, to: Float64Array): number {
  const variancesAt = (s: number): number[] => {
    sigma.update(
      clock,
      from.map((entry, i) => entry + s * (to[i] - entry)),
    );
    return listOf(d, (i) => covariance(sigma, i, i));
  };
  let [low, high, atLow, atHigh] = [0, 1, variancesAt(0), variancesAt(1)];
  // Beside its own value, a variance that passes through 0 would seem to jump there.
  const sizes = atLow.map((entry, i) => Math.max(entry, atHigh[i]));
  const gap = (a: number[], b: number[]): number =>
    a.reduce((most, entry, i) => Math.max(most, sizes[i] > 0 ? Math.abs(entry - b[i]) / sizes[i] : 0), 0);
  const least = Math.max(LEAST_JUMP, gap(atLow, atHigh) / 2);
  for (let n = 0; n < BISECTIONS && gap(atLow, atHigh) > least; n++) {
    const middle = (low + high) / 2;
    const atMiddle = variancesAt(middle);
    if (gap(atLow, atMiddle) > gap(atMiddle, atHigh)) [high, atHigh] = [middle, atMiddle];
    else [low, atLow] = [middle, atMiddle];
  }
  return gap(atLow, atHigh) > least ? gap(atLow, atHigh) : 0;
}

/** Adds up, over the steps of one path that cross a jump in σ, the size of the residual times that jump. */
export class NoiseJumps {
  total = 0;
  private last: { x: Float64Array; size: number } | null = null;

  constructor(private readonly walker: Walker) {}

  visit(x: Float64Array, { value }: Residual): void {
    const { walker, last } = this;
    const { model } = walker.linearisation.context;
    const mayJump = !model.sigma.constant && takesEulerSteps(model);
    const size = Math.abs(walker.weight * walker.stepLength * value);
    this.last = mayJump ? { x: x.slice(), size } : null;
    if (!last || !mayJump) return;
    // This leaves σ evaluated elsewhere, and the step reads it next.
    this.total += (attempt(() => jumpBetween(model, walker, last.x, x), 0) * (last.size + size)) / 2;
    model.sigma.update(walker, x);
  }
}

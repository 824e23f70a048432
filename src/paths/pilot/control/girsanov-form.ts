import { range } from '../../../core/arrays.js';
import type { Walker } from '../../walking/walker.js';

/**
 * V of the walk from `start` that was last drawn, in Girsanov's form: what the path has cost under the fit's policy, less ũ and the
 * martingale ∫Dũ·σ dW. By Itô's formula that is the integral of the residual, but only as far as the steps resolve the path.
 */
export function girsanovFormOf(walker: Walker, start: ArrayLike<number>): number {
  const { linearisation } = walker;
  const { approximation, operator, point, source } = linearisation;
  const { jet } = approximation;
  const x = Float64Array.from(start);
  // At the last node: Dũ, and the place less the noise that follows, as far as its own drift tells that.
  const [gradient, ahead] = range(2).map(() => new Float64Array(x.length));
  let [total, step] = [0, 0];
  walker.walk(x, () => {
    total += walker.share * source[0] - (walker.node === 0 ? jet.value : 0);
    for (let i = 0; i < x.length; i++) {
      const drift = operator.drift[i];
      total -= walker.share * jet.gradient[i] * (drift - point.generator.drift[i]);
      total -= gradient[i] * (x[i] - ahead[i] - 0.5 * step * drift);
      gradient[i] = jet.gradient[i];
      ahead[i] = x[i] + 0.5 * walker.stepLength * drift;
    }
    step = walker.stepLength;
  });
  return total + linearisation.mismatchAt(x).value + jet.value;
}

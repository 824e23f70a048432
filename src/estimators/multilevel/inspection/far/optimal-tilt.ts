import { normOf } from '../../../../core/arrays.js';

// The asymptotically optimal tilt (Glasserman, Heidelberger and Shahabuddin) maximises ln|payoff(θ)| − ½|θ|² over the paths that have a drift θ
// and no noise. A payoff may jump, so the search is a compass search, in the length of θ and in its angle towards each axis.

/** The steps, as parts of the length. A tilt that is off by 0.03 of 6 deviations adds 3% to the variance. */
const STEPS = [0.5, 0.25, 0.12, 0.06, 0.03];
/** A turn by δ also shortens θ by this times δ², so that it gains only if it leads to a nearer part of an edge. */
const SHORTENING = 0.2;

/** A local maximum from a start. It ends early once `isSpent`. */
export function optimalTilt(
  start: number[],
  scoreOf: (tilt: number[]) => number,
  isSpent: () => boolean,
): number[] {
  let [best, score] = [start, scoreOf(start)];
  const takes = (tilt: number[], length: number): boolean => {
    const factor = length / normOf(tilt);
    const scaled = tilt.map((entry) => factor * entry);
    const own = isSpent() ? -Infinity : scoreOf(scaled);
    if (!(own > score)) return false;
    [best, score] = [scaled, own];
    return true;
  };
  const stretches = (step: number): boolean =>
    takes(best, (1 - step) * normOf(best)) || takes(best, (1 + step) * normOf(best));
  const turns = (i: number, step: number): boolean => {
    const length = normOf(best);
    const turned = (entry: number): number[] => best.map((own, k) => (k === i ? entry : own));
    // An entry that only costs is dropped at once.
    const dropped = turned(0);
    if (best[i] !== 0 && takes(dropped, normOf(dropped))) return true;
    return [step, -step].some((angle) =>
      takes(turned(best[i] + angle * length), (1 - SHORTENING * step * step) * length),
    );
  };
  for (const step of STEPS)
    for (let moved = true; moved && normOf(best) > 1;) {
      moved = false;
      for (const own of STEPS) while (normOf(best) > 1 && stretches(own));
      for (let i = 0; i < best.length; i++) moved = turns(i, step) || moved;
    }
  return best;
}

import { rootMeanSquare } from '../../../../core/arrays.js';
import type { Random } from '../../../../core/sampling/random.js';
import type { Walker } from '../../../../paths/walking/walker.js';

// Two paths on the same draws forget their starts long before a small discount ends them. So the difference of their corrections is
// followed in legs, and cut by Russian roulette on what is left of their gap. That has no bias.

/** The cells of the first leg, and the factor by which each later one has more. */
const LEGS = { first: 8, growth: 1.3 };
/** A pair is kept at this part of its first gap. */
const LEAST_GAP = 0.15;

/**
 * With no end: one sample of v(first) − v(second), and the cells that it took. It moves both points. `lengths` are the coordinates'
 * units, and a path has `cells` over the horizon.
 */
export function coupledDifference(
  walker: Walker,
  [first, second]: Float64Array[],
  lengths: Float64Array,
  cells: number,
  random: Random,
): { difference: number; cells: number } {
  const { model, horizon } = walker.linearisation.context;
  const distance = (): number => rootMeanSquare(first.map((entry, i) => (entry - second[i]) / lengths[i]));
  const firstGap = distance();
  const weights = [1, 1];
  let [difference, walked, boost] = [0, 0, 1];
  for (let length = LEGS.first; walked < cells && firstGap > 0; length *= LEGS.growth) {
    const own = Math.min(Math.round(length), cells - walked);
    const leg = { t: model.t0, dt: (own * horizon) / cells, cells: own, steps: 1, merged: 1, graded: false };
    walker.draw(leg, random);
    [first, second].forEach((x, k) => {
      if (weights[k] === 0) return;
      walker.walk(x);
      difference += (k === 0 ? boost : -boost) * weights[k] * walker.integral;
      weights[k] *= walker.weight;
    });
    walked += own;
    const shared = Math.min(...weights.map(Math.abs));
    const gap = Math.abs(weights[0] - weights[1]) + (shared && shared * Math.min(1, distance()));
    const chance = Math.min(1, (boost * gap) / (LEAST_GAP * firstGap));
    if (!(random.uniform() < chance)) break;
    boost /= chance;
  }
  return { difference, cells: walked };
}

import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { tailOf } from '../../src/paths/pilot/tails/horizon.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { unfitted } from '../support/fits.js';

const [RESERVE, PREMIUM] = [5, 1.25];

/**
 * The chance of ruin after this time, where claims of mean 1 come at the rate 1. From a reserve x it is exp(−(1 − 1/c)x)/c, by the
 * Cramér–Lundberg formula, so only the paths up to that time are simulated.
 */
function ruinAfter(horizon, paths = 20_000) {
  const random = new Random().seed(1);
  let total = 0;
  for (let path = 0; path < paths; path++) {
    let [t, x] = [0, RESERVE];
    while (x >= 0 && t < horizon) {
      const wait = Math.min(-Math.log(random.uniform()), horizon - t);
      [t, x] = [t + wait, x + PREMIUM * wait];
      if (t < horizon) x += Math.log(random.uniform());
    }
    if (x >= 0) total += Math.exp(-(1 - 1 / PREMIUM) * x) / PREMIUM;
  }
  return total / paths;
}

test('ruin that comes after the horizon is bounded, though it is too rare for a few paths to show', () => {
  const { context, fit } = unfitted({
    x0: [RESERVE],
    T: Infinity,
    mu: PREMIUM,
    sigma: 0,
    f: () => 0,
    g: () => 0,
    jumps: { rate: 1, to: (t, x, random) => [x[0] + Math.log(random.uniform())] },
    boundary: { lower: 0, value: 1 },
  });
  const walker = new Walker(new Linearisation(context, fit));
  // Windows that do not seem to fall give no bound at all, which is safe.
  const bounded = [1, 2, 3, 4, 5, 6]
    .map((seed) => tailOf(walker, 4, new Random().seed(seed)))
    .filter(({ bound }) => bound < Infinity);
  expect(bounded.length).toBeGreaterThan(0);
  for (const { lifetimes, bound } of bounded)
    expect(bound).toBeGreaterThan(ruinAfter(lifetimes * context.horizon));
});

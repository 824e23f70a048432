import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { ornsteinUhlenbeck } from '../../src/diffusions/ornstein-uhlenbeck.js';
import { coupledDifference } from '../../src/estimators/multilevel/control/learned/coupled-difference.js';
import { contextOver } from '../../src/paths/approximation/context.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { expectMean } from '../support/expect.js';
import { unfitted } from '../support/fits.js';
import { list, total } from '../support/vectors.js';

const [HORIZON, CELLS] = [64, 2048];

function differencesOf(problem, starts) {
  const { context, fit } = unfitted({ T: Infinity, g: () => 0, ...problem });
  const walker = new Walker(new Linearisation(contextOver(context, HORIZON), fit));
  const random = new Random().seed(1);
  const points = () => starts.map((x) => Float64Array.of(x));
  return list(2000, () => coupledDifference(walker, points(), Float64Array.of(1), CELLS, random));
}

test('paths that forget their starts give the whole difference, from a small part of the horizon', () => {
  // u = x²/(2k + r) and a constant.
  const process = ornsteinUhlenbeck({ speed: 1, mean: 0, sigma: 1 });
  const samples = differencesOf({ ...process, x0: [1], f: (t, x, u) => x[0] ** 2 - 0.1 * u }, [1.1, 0.9]);
  expectMean(
    samples.map(({ difference }) => difference),
    0.4 / 2.1,
    0.01,
  );
  expect(total(samples.map(({ cells }) => cells)) / samples.length).toBeLessThan(CELLS / 10);
});

test('a path is followed on alone once the other has left', () => {
  // The mean time to leave (−1, 1) is 1 − x².
  const problem = { x0: [0], mu: 0, sigma: 1, f: () => 1, boundary: { lower: -1, upper: 1, value: 0 } };
  expectMean(
    differencesOf(problem, [0.4, 0.8]).map(({ difference }) => difference),
    0.48,
    0.03,
  );
});

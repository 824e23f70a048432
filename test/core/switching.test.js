import { test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { Switch, switchingLaw } from '../../src/core/sampling/switching.js';
import { expectMean } from '../support/expect.js';

function switches(rate, shape, horizonOf) {
  const law = switchingLaw(rate, shape, new Random().seed(3));
  const next = new Switch();
  return Array.from({ length: 2e5 }, (_, n) => {
    next.horizon = horizonOf(n);
    law.draw(next);
    return { ...next };
  });
}

test.each([1, 0.5, 0.9])('with shape %s, waits have the mean and variance of the gamma law', (shape) => {
  const waits = switches(2, shape, () => 50).map(({ wait }) => wait);
  expectMean(waits, shape / 2, 0.002);
  expectMean(
    waits.map((wait) => (wait - shape / 2) ** 2),
    shape / 4,
    0.003,
  );
});

test.each([1, 0.5])('with shape %s, the weights undo the law, as the horizon changes', (shape) => {
  const all = switches(0.7, shape, (n) => (n % 4 < 2 ? 1.5 : 0.5));
  expectMean(
    all.map(({ matured, weight }) => (matured ? weight : 0)),
    1,
    0.01,
  );
  // The mean of ∫cos s ds over the two horizons.
  expectMean(
    all.map(({ matured, weight, wait }) => (matured ? 0 : weight * Math.cos(wait))),
    (Math.sin(1.5) + Math.sin(0.5)) / 2,
    0.01,
  );
});

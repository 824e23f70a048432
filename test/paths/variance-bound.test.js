import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { contextFor } from '../../src/paths/approximation/context.js';
import { estimateErrors, withPathFacts } from '../../src/paths/pilot/a-posteriori.js';
import { killedWalkerOf, varianceGapFrom } from '../../src/paths/pilot/control/variance-bound.js';
import { expectMean } from '../support/expect.js';
import { unfitted } from '../support/fits.js';
import { list } from '../support/vectors.js';

// A cost of 3 + x₀ is discounted at ½, and x₀ reverts at the rate 4. With no control u is 6 + x₀/4.5.
const reverting = (hamiltonian, changes) => ({
  x0: [0, 0],
  T: Infinity,
  mu: (t, x) => [-4 * x[0], -4 * x[1]],
  sigma: [1, 0.5],
  f: (t, x, u, du) => 3 + x[0] + hamiltonian(du, u) - 0.5 * u,
  g: () => 0,
  ...changes,
});

function boundOn(problem) {
  const { context, fit: zero } = unfitted(problem);
  const blank = { ...zero, frame: { ...zero.frame, size: 10 } };
  const estimate = estimateErrors(context, blank, 32, new Random().seed(1));
  const fit = withPathFacts(blank, estimate);
  return {
    bound: estimate.sizes.variance,
    walker: killedWalkerOf({ context: contextFor(context, fit), fit }),
  };
}

test.each([1, -1])('the gap is about twice what a policy of no control loses (sign %i)', (sign) => {
  const { bound, walker } = boundOn(reverting((du) => (-sign * du[0] ** 2) / 2));
  expect(bound.rate).toBeCloseTo(sign, 2);
  expect(bound.centre).toBeCloseTo(6, 0);
  const [random, start] = [new Random().seed(2), { t: 0, x: new Float64Array(2) }];
  const gaps = list(3000, () =>
    varianceGapFrom({ ...bound, centre: 6 }, walker, start, 2 * bound.cells, random),
  );
  const loss = 1 / 4.5 ** 2;
  // The spread of v itself, at the time of killing, adds the part 1/17.
  expectMean(gaps, 2 * loss * (1 + 1 / 17), 0.006);
});

test('the rate is that of the coordinate with the least noise for its control', () => {
  expect(boundOn(reverting((du) => -(du[0] ** 2 + du[1] ** 2) / 2)).bound.rate).toBeCloseTo(4, 1);
});

test.each([
  ['acts where no noise does', (du) => -(du[1] ** 2) - du[0] ** 2, { sigma: [1, 0] }],
  ['has an opponent', (du) => du[1] ** 2 - 2 * du[0] ** 2, {}],
  ['comes with a term that is not linear in u', (du, u) => -(du[0] ** 2) - u ** 2 / 1000, {}],
])('there is none if the control %s', (_, hamiltonian, changes) => {
  expect(boundOn(reverting(hamiltonian, changes)).bound).toBeUndefined();
});

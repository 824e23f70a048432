import fc from 'fast-check';
import { kouJumps, mertonJumps } from 'nested-pde';
import { expect, test } from 'vitest';
import { listOf, mean, meanAndSpread, rootMeanSquare } from '../../src/core/arrays.js';
import { checkProblem } from '../../src/core/input/problem.js';
import { StratifiedDraws } from '../../src/core/sampling/draws.js';
import { Random } from '../../src/core/sampling/random.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { gainsByPeriodising } from '../../src/paths/equation/periodising.js';
import { gridFor } from '../support/fits.js';

const HEAT = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
const MERTON = { rate: 0.7, mean: -0.2, deviation: 0.3 };

function meanOver(draws, count, periodised, value) {
  draws.open(count, periodised);
  return mean(listOf(count, (n) => value(draws.moveTo(n)) * draws.weight));
}

test('the weights of a periodised set add up to its count, and its draws lie between 0 and 1', () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 8 }), (seed, power) => {
      const draws = new StratifiedDraws(new Random().seed(seed));
      const isInside = (uniform) => Number(uniform > 0 && uniform < 1);
      expect(meanOver(draws, 2 ** power, true, ({ uniform }) => isInside(uniform()))).toBeCloseTo(1, 12);
    }),
  );
});

test('periodised draws have no bias, and on a long tail far less noise', () => {
  const sets = 2000;
  const [even, periodised] = [false, true].map((way) => {
    const draws = new StratifiedDraws(new Random().seed(1));
    return meanAndSpread(listOf(sets, () => meanOver(draws, 8, way, ({ normal }) => Math.exp(normal()))));
  });
  expect(Math.abs(periodised[0] - Math.exp(0.5))).toBeLessThan((4 * periodised[1]) / Math.sqrt(sets));
  expect(periodised[1]).toBeLessThan(even[1] / 10);
});

test.each([
  ['a claim', true, { rate: 1, to: (t, x, random) => [x[0] + Math.log(random.uniform()), x[1]] }],
  ['a crash of one price', true, mertonJumps({ ...MERTON, coordinates: [1] })],
  ["Kou's", true, kouJumps({ rate: 1, upChance: 0.3, upDecay: 6, downDecay: 4, coordinates: [0] })],
  ['a crash of either price', false, mertonJumps(MERTON)],
  ['up or down', false, { rate: 1, to: (t, x, random) => [x[0] + Math.sign(random.normal()), x[1]] }],
  ['a draw for each', false, { rate: 1, to: (t, x, random) => x.map((entry) => entry + random.normal()) }],
  ['a fixed move', false, { rate: 1, to: (t, x) => [x[0] + 1, x[1]] }],
])('whether %s is periodised: %s', (_, periodised, jumps) => {
  const [law] = checkProblem({ ...HEAT, x0: [2, 3], jumps }).jumps;
  for (const count of [8, 64]) expect(gainsByPeriodising(law, { t: 0, x: [2, 3] }, count)).toBe(periodised);
});

// Each jump adds 1 + Z/2, and u is the real part of exp(ix + (1 − t)ψ).
const SIZE = Math.exp(-0.125);
const to = (t, x, random) => [x[0] + 1 + 0.5 * random.normal()];
const cosineAfter = (rate, drift) =>
  Math.exp(rate * (SIZE * Math.cos(1) - 1) - 0.5) * Math.cos(0.3 + drift + rate * SIZE * Math.sin(1));

test.each([
  ['plain', {}, cosineAfter(1, 0)],
  ['compensated', { compensated: true }, cosineAfter(1, -1)],
  ['with a gain', { gain: (t, x, u, there) => 2 * (there - u) }, cosineAfter(2, 0)],
  // The mean move, 0.5·(1 + 1), is not the median.
  [
    'skewed and compensated',
    { to: (t, x, random) => [x[0] + 0.5 * (1 + random.normal() ** 2)], compensated: true },
    0.3,
    (x) => x[0],
  ],
])('a grid and its residual both weigh the draws of a jump: %s', (_, changes, truth, g = HEAT.g) => {
  const { fit, context } = gridFor({ ...HEAT, g, jumps: { rate: 1, to, ...changes } }, 4);
  expect(Math.abs(fit.level - truth)).toBeLessThan(1e-3);
  const linearisation = new Linearisation(context, fit);
  const residuals = listOf(
    40,
    (n) => linearisation.residualAt({ t: (n + 0.5) / 40 }, Float64Array.of(0.3)).value,
  );
  expect(rootMeanSquare(residuals)).toBeLessThan(0.01);
});

test('a grid weighs what the landings beyond a wall pay', () => {
  // The first jump ends the path, and pays its own size, whose mean is 2.
  const { fit } = gridFor(
    {
      ...HEAT,
      sigma: 0.1,
      g: () => 0,
      jumps: { rate: 1, to: (t, x, random) => [10 - 2 * Math.log(random.uniform())] },
      boundary: { upper: 10, value: (t, x) => x[0] - 10 },
    },
    4,
  );
  expect(fit.level).toBeCloseTo(2 * (1 - Math.exp(-1)), 2);
});

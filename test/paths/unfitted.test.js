// A good fit hides a mistake in how its error travels. Here ũ is 0, so the paths must find all of u.
import { system } from 'nested-pde';
import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { dualGapSampler } from '../../src/estimators/multilevel/control/learned/dual-gap.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { estimateErrors } from '../../src/paths/pilot/a-posteriori.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { expectMean } from '../support/expect.js';
import { unfitted } from '../support/fits.js';
import { normalCdf } from '../support/truth.js';
import { fill } from '../support/vectors.js';

const STILL = { mu: 0, sigma: 0, f: () => 0, g: () => 0 };
const first = (...equations) =>
  system({ x0: [0], T: 1, equations: equations.map((own) => ({ ...STILL, ...own })) })[0];

function samplesOf(problem, count, cells = 32) {
  const { context, fit } = unfitted(problem);
  const walker = new Walker(new Linearisation(context, fit));
  const random = new Random().seed(1);
  return fill(count, 0).map(() => walker.correctionFrom({ t: 0, x: context.model.x0 }, cells, random));
}

test.each([
  [
    'slopes of both signs',
    first({ f: (t, x, u, du, d2u, all) => -all[1], g: () => 1 }, { f: (t, x, u, du, d2u, all) => all[0] }),
    Math.cos(1),
    0.02,
  ],
  [
    'a slope far above the rate of the candidates',
    first({ mu: 10, f: (t, x, u, du, d2u, all) => (x[0] > 7.5 ? 20 * all[1] : 0) }, { g: () => 1 }),
    5,
    0.3,
  ],
  [
    'a payoff that reads two equations',
    first(
      { exercise: { dates: [0.5], payoff: (t, x, all) => 9 + all[1] - 2 * all[2] } },
      { g: () => 3 },
      { f: () => 2 },
    ),
    9 + 3 - 2,
    0.1,
  ],
  [
    'paths that end by chance, long before T',
    { ...STILL, x0: [0], T: 40, mu: 1, f: (t, x, u) => x[0] ** 3 - u },
    6,
    0.15,
  ],
])('paths follow %s', (_, problem, truth, largestError) => {
  expectMean(samplesOf(problem, ...(problem.T > 1 ? [18000, 200] : [12000, 32])), truth, largestError);
});

test('a payoff sees the values after the events of its date', () => {
  const problem = first(
    { exercise: { dates: [0.5], payoff: (t, x, all) => 9 + all[1] } },
    { events: { dates: [0.5, 0.7], pays: (t) => t } },
  );
  expect(samplesOf(problem, 1)[0]).toBeCloseTo(9.7, 8);
});

const ROD = { x0: [0.5], T: 1, mu: 0, sigma: Math.SQRT2, f: () => 0, g: () => 1 };
const cooled = (flux) => ({
  ...ROD,
  boundary: [
    { lower: 0, flux: 0 },
    { upper: 1, flux },
  ],
});

test("paths follow Robin's condition", () => {
  // The rod cools towards ½ from 1.
  expectMean(
    samplesOf(
      cooled((t, x, u) => 1 - 2 * u),
      1500,
      512,
    ),
    0.5 + 0.317268 / 2,
    0.01,
  );
});

const estimateOf = (problem) => {
  const { context, fit } = unfitted(problem);
  return estimateErrors(context, fit, 16, new Random().seed(1));
};

test('a moving wall is met where it then is, and never at T, where g need not have its flux', () => {
  const flux = (t, x) => 1 + 20 * (x[0] - t) + (t === 1 ? 1e5 : 0);
  const problem = { ...STILL, x0: [0], T: 1, sigma: 1, boundary: { lower: (t) => t, flux } };
  // The local time is the running maximum of a Brownian motion with drift 1.
  const localTime = 2 * normalCdf(1) - 0.5 + Math.exp(-0.5) / Math.sqrt(2 * Math.PI);
  expectMean(samplesOf(problem, 2000, 64), localTime, 0.025);
});

test('what a flux leaves beyond its tangent counts as bias', () => {
  // u is about g, and each unit of flux through one wall adds 0.958 to it.
  const { bias } = estimateOf({ ...cooled((t, x, u) => 0.01 * u * u) }).sizes;
  expect(bias).toBeGreaterThan(0.00958);
  expect(bias).toBeLessThan(3 * 0.00958);
  expect(estimateOf(cooled((t, x, u) => -0.01 * u)).sizes.bias).toBeLessThan(1e-9);
});

test('with no end, what lies beyond the horizon counts as bias, with room for slower decay', () => {
  const { pathHorizon, sizes } = estimateOf({ ...STILL, x0: [0], T: Infinity, f: (t, x, u) => 1 - u });
  const cut = Math.exp(-pathHorizon);
  expect(sizes.bias).toBeGreaterThan(3 * cut);
  expect(sizes.bias).toBeLessThan(0.01);
});

test('a fit that solves the stationary equation is not offered if g leads elsewhere', () => {
  expect(estimateOf({ ...STILL, x0: [0], T: Infinity, g: () => 1 })).toMatchObject({
    limitless: true,
    sizes: null,
  });
});

test.each([
  // The rule takes 0.1 at once. Switching later is worth 2, which only the other equation's error shows.
  [
    'a later switch',
    first(
      { exercise: { dates: [0.2, 0.6], payoff: (t, x, all) => (t < 0.5 ? 0.1 : all[1]) } },
      { g: () => 2 },
    ),
    1.9,
  ],
  // The rule switches, and then takes 0.1 where waiting is worth 2.
  [
    "the next equation's own gap, under a negative slope",
    first(
      { exercise: { dates: [0.2], payoff: (t, x, all) => 9 - 3 * all[1] } },
      { g: () => 2, exercise: { dates: [0.6], payoff: () => 0.1 } },
    ),
    3 * 1.9,
  ],
])("a system's dual bound covers %s", (_, problem, gap) => {
  const { context, fit } = unfitted(problem);
  const sample = dualGapSampler(context, { fit, correction: 1, steps: 16 }, 2, 8);
  expect(sample(context.starts[0], new Random().seed(1))).toBeCloseTo(gap, 6);
});

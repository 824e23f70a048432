import { geometricBrownian, solve, squareRoot } from 'nested-pde';
import { expect, test } from 'vitest';
import { Meter } from '../../src/core/calling/meter.js';
import { checkProblem } from '../../src/core/input/problem.js';
import { Random } from '../../src/core/sampling/random.js';
import { diffusionOf } from '../../src/diffusions/select.js';
import { PathMove } from '../../src/paths/walking/path-move.js';
import { expectEntries, expectSolved } from '../support/expect.js';
import { gridSolution, normalCdf } from '../support/truth.js';
import { fill, list } from '../support/vectors.js';

const HEAT = { x0: [0.5], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 1 };
const plainly = (changes, tolerance, options) =>
  solve(
    { ...HEAT, ...changes },
    { tolerance, seed: 1, maxSeconds: 30, multilevel: { controlVariate: 'none' }, ...options },
  );
const survival = 2 * normalCdf(0.5) - 1;
const betweenWalls = [1, 3, 5].reduce(
  (sum, k) => sum + (4 / (k * Math.PI)) * Math.sin((k * Math.PI) / 4) * Math.exp(-((k * Math.PI) ** 2) / 8),
  0,
);

test.each([
  [
    'one wall on each of three coordinates',
    { x0: fill(3, 0.5), boundary: { lower: 0, value: 0 } },
    survival ** 3,
  ],
  ['two walls', { boundary: { lower: 0, upper: 2, value: 0 } }, betweenWalls],
  [
    'a price',
    {
      ...geometricBrownian({ drift: 0.5, volatility: 1 }),
      x0: [1],
      boundary: { upper: Math.exp(0.5), value: 0 },
    },
    survival,
  ],
])('one step is exact for %s', (_, changes, truth) => {
  const solution = plainly(changes, 2e-3);
  expectSolved(solution, truth, 2e-3);
  expect(solution.chosen.diffusion).toBe('exact');
});

test('walls on correlated coordinates take steps', () => {
  const sigma = [
    [1, 0],
    [1, 0],
  ];
  const solution = plainly({ x0: [0.5, 0.8], sigma, boundary: { lower: 0, value: 0 } }, 0.01);
  expectSolved(solution, survival, 0.01);
  expect(solution.chosen.diffusion).toBe('euler');
});

test.each([
  [
    'a rebate is discounted from the exit',
    { f: (t, x, u) => -2 * u, g: () => 0, boundary: { lower: 0, value: 1 } },
    Math.exp(-1) * normalCdf(1.5) + Math.exp(1) * normalCdf(-2.5),
  ],
  [
    'a flux is paid by the local time',
    { g: () => 0, boundary: { upper: 0.5, flux: 1 } },
    Math.sqrt(2 / Math.PI),
  ],
  [
    'a source is collected until the exit',
    { T: 4, f: () => 1, g: () => 0, boundary: { lower: 0, upper: 1, value: 0 } },
    0.25,
  ],
  [
    'f may be non-linear',
    { f: (t, x, u) => -0.5 * u * u, boundary: { lower: 0, value: 0 } },
    gridSolution({
      x0: 0.5,
      T: 1,
      from: 0,
      to: 5,
      left: { value: () => 0 },
      right: { flux: 0 },
      diffusivity: 0.5,
      g: () => 1,
      rate: (t, x, u, p, q) => 0.5 * (q - u * u),
    }),
  ],
  [
    'a square-root process of index ½ meets its wall as |W| does',
    {
      ...squareRoot({ speed: 1e-6, mean: 0.25e6, sigma: 1 }),
      x0: [0.0625],
      boundary: { lower: 0, value: 0 },
    },
    survival,
  ],
  [
    "one that keeps Feller's condition never does",
    { ...squareRoot({ speed: 1, mean: 0.04, sigma: 0.28 }), x0: [0.04], boundary: { lower: 0, value: 0 } },
    1,
  ],
])('%s', (_, changes, truth) => {
  expectSolved(plainly(changes, 0.015), truth, 0.015);
});

test('a wall that pays much and that no path met is allowed for', () => {
  const { interval } = plainly({ g: () => 0, boundary: { upper: 4.5, value: 1000 } }, 1, {
    multilevel: { controlVariate: 'none', samples: [500, 24, 24, 24] },
  });
  expect(interval[1]).toBeGreaterThan(2000 * normalCdf(-4));
  expect(interval[1]).toBeLessThan(50);
});

test('the gradient is found too', () => {
  const { gradient } = plainly({ boundary: { lower: 0, value: 0 } }, 1e-3, { gradient: true });
  expectEntries(gradient, [Math.sqrt(2 / Math.PI) * Math.exp(-0.125)], 0.02);
});

test("Euler's steps on a plain path follow those of half the length", () => {
  const changes = { mu: (t, x) => -0.5 * x[0], sigma: (t, x) => 1 + 0.1 * Math.sin(x[0]), g: (x) => x[0] };
  const model = checkProblem({ ...HEAT, ...changes });
  const diffusion = diffusionOf(model, new Meter());
  const gaps = list(200, (seed) => {
    const [coarse, fine] = [2, 1].map((merged) => {
      const [move, random] = [new PathMove(1), new Random().seed(seed)];
      Object.assign(move, { t: 0, dt: 0.01 * merged, merged, split: merged === 2 ? 0.5 : NaN });
      for (let step = 0; step < 2 / merged; step++, move.start.set(move.end)) move.follow(diffusion, random);
      return move.end[0];
    });
    return Math.abs(coarse - fine);
  });
  expect(Math.max(...gaps)).toBeLessThan(0.01);
});

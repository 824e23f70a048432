import fc from 'fast-check';
import { kouJumps, mertonJumps, solve } from 'nested-pde';
import { expect, test } from 'vitest';
import { rootMeanSquare } from '../../src/core/arrays.js';
import { checkProblem } from '../../src/core/input/problem.js';
import { StratifiedDraws } from '../../src/core/sampling/draws.js';
import { Random } from '../../src/core/sampling/random.js';
import { BATCH, StratifiedPaths } from '../../src/core/sampling/stratified-paths.js';
import { JumpTimes } from '../../src/diffusions/jumps/jump-times.js';
import { errorFrom } from '../support/expect.js';

const heat = { x0: [0.5, 1], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
const to = (t, x) => [x[0] + 1, x[1]];
const pays = () => 1;
const KOU = { rate: 0.7, upChance: 0.3, upDecay: 6, downDecay: 4 };
const MERTON = { rate: 0.7, mean: -0.2, deviation: 0.3 };

test.each([
  ['jumps.rate', /-1\. Give a number of at least 0/, { jumps: { rate: -1, to } }],
  [
    'jumps[1].rate',
    /returned -0.5.*Clamp/,
    {
      jumps: [
        { rate: 1, to },
        { rate: () => -0.5, to },
      ],
    },
  ],
  ['jumps.rate', /undefined/, { jumps: { to } }],
  ['jumps.to', /Give a function/, { jumps: { rate: () => 1 } }],
  ['jumps.to', /return 2 finite numbers/, { jumps: { rate: 1e-9, to: () => [1] } }],
  ['jumps.to', /returned \[NaN, 1\]/, { jumps: { rate: 1, to: () => [NaN, 1] } }],
  ['jumps.gain', /returned undefined/, { jumps: { rate: 1, to, gain: () => undefined } }],
  ['jumps.compensate', /Did you mean compensated/, { jumps: { rate: 1, to, compensate: true } }],
  ['coordinates', /from 0 to 1/, { jumps: mertonJumps({ ...MERTON, coordinates: [2] }) }],
  ['events.dates[1]', /1.5\. Give a time from t0 = 0 to T = 1/, { events: { dates: [0.5, 1.5], pays } }],
  ['events[0].dates', /array of times/, { events: [{ pays }] }],
  ['events.to', /return 2 finite numbers/, { events: { dates: [0.5], to: () => [1, 2, 3] } }],
  ['events.to', /return 2 finite numbers/, { events: { dates: [1], to: () => [Infinity, 2] } }],
  ['events.pays', /returned NaN/, { events: { dates: [0.5], pays: () => NaN } }],
  ['events.ends', /true or false/, { events: { dates: [0.5], ends: () => undefined } }],
])('a bad %s is refused: %s', (field, message, changes) => {
  const error = errorFrom(() => solve({ ...heat, ...changes }, { seed: 1, maxSeconds: 2 }));
  expect(error).toMatchObject({ field, message: expect.stringMatching(message) });
});

test.each([
  ['upDecay', () => kouJumps({ ...KOU, upDecay: 1 })],
  ['upChance', () => kouJumps({ ...KOU, upChance: 1.2 })],
  ['rate', () => mertonJumps({ ...MERTON, rate: -1 })],
  ['coordinates', () => mertonJumps({ ...MERTON, coordinates: [0, 0] })],
])('a ready-made jump refuses a bad %s', (field, make) => {
  expect(errorFrom(make)).toMatchObject({ name: 'InputError', field });
});

test.each([
  ['jumps', { rate: 1, to }],
  ['events', { dates: [1], pays }],
])('the nested method refuses %s, with the remedy', (field, value) => {
  const error = errorFrom(() => solve({ ...heat, [field]: value }, { method: 'nested', particles: [10] }));
  expect(error).toMatchObject({ field, message: expect.stringContaining("method: 'multilevel'") });
});

test("fields of these names that have none of the functions are the user's own", () => {
  const model = checkProblem({ ...heat, jumps: { rate: 3, size: 0.1 }, events: [{ dates: [7], name: 'a' }] });
  expect([model.jumps, model.events]).toEqual([[], []]);
  expect(model.warnings).toHaveLength(2);
  expect(checkProblem({ ...heat, jumps: [], events: [] }).warnings).toEqual([]);
});

test('dates come in any order, and rounding does not split one', () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.integer({ min: 0, max: 10 }), { minLength: 1 }), (tenths) => {
      const model = checkProblem({
        ...heat,
        exercise: { payoff: pays, dates: tenths.map((k) => k / 10) },
        events: { dates: tenths.flatMap((k) => [k * 0.1, 1 - (10 - k) * 0.1]), pays },
      });
      expect(model.events[0].dates).toEqual(tenths.toSorted((a, b) => a - b).map((k) => k / 10));
    }),
  );
});

test.each([
  ['Merton', mertonJumps(MERTON), Math.expm1(-0.2 + 0.045), 0.13],
  ['Kou', kouJumps(KOU), 0.3 / 5 - 0.7 / 5, 0.6 / 36 + 1.4 / 16],
])(
  "%s's jumps move one coordinate at a time, by the law that they declare",
  (_, jumps, meanChange, meanSquare) => {
    const [law] = checkProblem({ ...heat, x0: [2, 3], jumps }).jumps;
    const draws = new StratifiedDraws(null);
    const [count, place, totals] = [2 ** 14, new Float64Array(2), [0, 0]];
    draws.open(count);
    for (let n = 0; n < count; n++) {
      law.to({ t: 0 }, Float64Array.of(2, 3), place, draws.moveTo(n));
      expect(place[0] === 2 || place[1] === 3).toBe(true);
      totals[0] += (place[1] / 3 - 1) / count;
      totals[1] += Math.log(place[1] / 3) ** 2 / count;
    }
    expect(law.constantRate).toBe(1.4);
    expect(law.prices.meanChange).toBeCloseTo(meanChange, 12);
    expect(2 * totals[0]).toBeCloseTo(meanChange, 3);
    expect(2 * totals[1]).toBeCloseTo(meanSquare, 3);
  },
);

test('thinning keeps the mean of any two weights', () => {
  const weight = fc.double({ min: -3, max: 3, noNaN: true });
  fc.assert(
    fc.property(weight, weight, (there, here) => {
      const count = 4000;
      const times = new JumpTimes([count], 0);
      times.draw({ t: 0, dt: 1 }, new Random().seed(1));
      const jump = { rate: () => count, to: () => {} };
      const totals = [0, 0];
      for (let n = 0; n < times.count; n++) {
        const weight = times.thin(n, jump, { t: 0 }, [0], [0], () => ({ there, here: here - 1 }));
        totals[times.jumped ? 0 : 1] += weight / times.count;
      }
      // Four standard errors of a share, which is at most 1/(2√count).
      const allowed = (2 * (Math.abs(there) + Math.abs(here))) / Math.sqrt(times.count) + 1e-9;
      expect(Math.abs(totals[0] - there)).toBeLessThan(allowed);
      expect(Math.abs(totals[1] - here)).toBeLessThan(allowed);
    }),
  );
});

test('each path of a stratified batch has independent normals, and their sum over the batch has little noise', () => {
  const random = new StratifiedPaths(4, 2).seed(1);
  const normals = new Float64Array(8);
  const [products, ends] = [new Float64Array(64), []];
  for (let batch = 0; batch < 100; batch++) {
    random.beginBatch();
    ends.push(0);
    for (let path = 0; path < BATCH.paths; path++) {
      random.beginPath(path);
      random.normals(normals, 8);
      products.forEach((_, k) => (products[k] += (normals[k >> 3] * normals[k & 7]) / (100 * BATCH.paths)));
      ends[batch] += (normals[0] + normals[2] + normals[4] + normals[6]) / 2 / Math.sqrt(BATCH.paths);
    }
  }
  products.forEach((product, k) =>
    expect(Math.abs(product - (k >> 3 === (k & 7) ? 1 : 0))).toBeLessThan(0.03),
  );
  expect(rootMeanSquare(ends)).toBeLessThan(0.3);
});

test('the steps that a bridge fills in are independent normals too, and a mirrored path has their negatives', () => {
  const random = new StratifiedPaths(40, 1, 7).seed(1);
  const [normals, mirrored] = [new Float64Array(40), new Float64Array(40)];
  const products = new Float64Array(40);
  for (let path = 0; path < 21_000; path++) {
    if (path % 7 === 0) random.beginBatch();
    random.beginPath(path % 7);
    random.normals(normals, 40);
    products.forEach((_, k) => (products[k] += (normals[4] * normals[k]) / 21_000));
  }
  products.forEach((product, k) => expect(Math.abs(product - (k === 4 ? 1 : 0))).toBeLessThan(0.04));
  random.beginMirrored();
  random.normals(mirrored, 40);
  mirrored.forEach((entry, k) => expect(entry).toBeCloseTo(-normals[k], 12));
});

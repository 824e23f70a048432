// Sweeps alone, with no correction. Each case is a sum over coordinates, so that a solve in one dimension gives its truth.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { shapeOf } from '../../src/paths/equation/cost.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { pack, unpack } from '../../src/numerics/packing.js';
import { coupledPairs } from '../../src/fits/expansion/sweeps/couplings.js';
import { expansionTrainer as trainer } from '../../src/fits/expansion/trainer.js';
import { reusedMemory } from '../../src/numerics/workspace.js';
import { randomFit, contextFor } from '../support/fits.js';
import { finiteDifferences, gridSolution } from '../support/truth.js';
import { dot, fill, total } from '../support/vectors.js';

const D = 3;
const sumOf = (term, ...vectors) =>
  total(fill(D, 0).map((_, i) => term(...vectors.map((vector) => vector[i]))));

function swept(problem, reads, sweeps, smooth = true, seed = 1) {
  const context = contextFor(problem, { gradient: 'all', hessian: [], ...reads });
  const { d } = context.model;
  // As for a system with no grid, which is swept in any dimension.
  const demands = { shape: shapeOf(context), equations: 1, megabytes: Infinity };
  const blank = randomFit(d, { size: 0, smooth });
  const sweeping = trainer.open(demands, { blank, viscosity: fill(d, 0), steps: 16 });
  const runner = trainer.runner({ context, allocate: reusedMemory() });
  const random = new Random().seed(seed);
  while (sweeping.richness < sweeps) {
    const tasks = trainer.tasks(sweeping, demands).filter(({ kind }) => kind !== 'estimate');
    trainer.accept(
      sweeping,
      tasks.map((task) => runner.run(task, random)),
      demands,
    );
  }
  const linearisation = new Linearisation(context, sweeping.fit);
  linearisation.moveTo({ t: 0 }, Float64Array.from(problem.x0));
  return { ...sweeping, jet: linearisation.approximation.jet };
}

describe('a sweep finds u and Du under', () => {
  const g = (x) => Math.sin(x) + 0.2 * x * x;
  const line = { mu: () => 0, sigma: () => 0.7, f: () => 0, discount: 0 };

  test.each([
    ['a drift that depends on the state', { mu: (x) => 0.5 - Math.tanh(x) }],
    ['a noise that does', { sigma: (x) => 0.7 + 0.4 * Math.sin(x) }],
    ['the same, given as a matrix', { sigma: (x) => 0.7 + 0.4 * Math.sin(x), dense: true }],
    ['control, at a running cost', { f: (x, p) => Math.cos(x) - 0.5 * p * p }],
    ['a driver of u', { discount: 0.8 }],
    ['a driver of D²u', { f: (x, p, q) => 0.2 * Math.tanh(q), bends: true }],
  ])('%s', (_, changes) => {
    const { mu, sigma, f, discount, dense, bends } = { ...line, ...changes };
    const diagonal = bends ? [0, 1, 2].map((i) => [i, i]) : [];
    const matrix = (x) => Array.from(x, (entry, i) => fill(D, 0).with((i + 1) % D, sigma(entry)));
    const problem = {
      x0: fill(D, 0.3),
      T: 1,
      mu: (t, x) => x.map(mu),
      sigma: (t, x) => (dense ? matrix(x) : x.map(sigma)),
      f: (t, x, u, du, d2u) =>
        sumOf(
          f,
          x,
          du,
          diagonal.map(([i]) => d2u[i * D + i]),
        ) -
        discount * u,
      g: (x) => sumOf(g, x),
    };
    const rate = (t, x, u, p, q) => 0.5 * sigma(x) ** 2 * q + mu(x) * p + f(x, p, q) - discount * u;
    const [value, slope] = finiteDifferences({ x0: 0.3, T: 1, reach: 6, diffusivity: 0.7, g, rate }, 60);
    const { jet } = swept(problem, { hessian: diagonal }, 3);
    expect(Math.abs(jet.value / D - value)).toBeLessThan(0.01);
    expect(Math.abs(total(jet.gradient) / D - slope)).toBeLessThan(0.015);
  });

  const heat = { x0: fill(D, 0.3), T: 1, mu: 0, sigma: 0.7, f: () => 0, g: (x) => sumOf(g, x) };
  const onGrid = (changes) =>
    gridSolution(
      {
        x0: 0.3,
        T: 1,
        from: 0,
        to: 6,
        right: { flux: 0 },
        diffusivity: 0.25,
        g,
        rate: (t, x, u, p, q) => 0.245 * q,
        ...changes,
      },
      200,
    );

  test('a flux through walls', () => {
    const { jet } = swept({ ...heat, boundary: { lower: 0, flux: 0.5 } }, {}, 3, false);
    expect(Math.abs(jet.value / D - onGrid({ left: { flux: 0.5 } }))).toBeLessThan(0.03);
  });

  test('a wall that absorbs', () => {
    const boundary = { lower: [0, -Infinity, -Infinity], value: (t) => 1 - t };
    const problem = { ...heat, g: (x) => g(x[0]), boundary };
    // One sweep scatters by 0.012, so the bound is on the mean of several.
    const values = fill(12, 0).map((_, k) => swept(problem, {}, 3, false, k + 1).jet.value);
    expect(Math.abs(total(values) / values.length - onGrid({ left: { value: (t) => 1 - t } }))).toBeLessThan(
      0.03,
    );
  });

  test('a right to stop on a date', () => {
    // The mean of the larger of X and −X at 0.5, where X is normal about 0.
    const exercise = { payoff: (t, x) => -x[0], dates: [0.5] };
    const { jet } = swept({ ...heat, x0: fill(D, 0), g: (x) => x[0], exercise }, {}, 3, false);
    expect(Math.abs(jet.value - 0.7 / Math.sqrt(Math.PI))).toBeLessThan(0.02);
  });
});

test('a dense direction is found, and followed as the drift turns it', () => {
  // With μ = −kx, the mean of cos(a·X) is a wave along a·e^{−kτ}.
  const along = fill(12, 0).map((_, i) => Math.sin(i * i + 1) / 2);
  const speeds = along.map((_, i) => 1 + Math.cos(2 * i));
  const x0 = along.map((_, i) => Math.sin(3 * i));
  const mu = (t, x) => x.map((entry, i) => -speeds[i] * entry);
  const { jet } = swept({ x0, T: 1, mu, sigma: 0.6, f: () => 0, g: (x) => Math.cos(dot(along, x)) }, {}, 3);
  const turned = along.map((entry, i) => entry * Math.exp(-speeds[i]));
  const height = Math.exp(-0.09 * total(along.map((a, i) => (a * a - turned[i] ** 2) / speeds[i])));
  expect(jet.value).toBeCloseTo(height * Math.cos(dot(turned, x0)), 3);
  turned.forEach((entry, i) =>
    expect(jet.gradient[i]).toBeCloseTo(-height * entry * Math.sin(dot(turned, x0)), 3),
  );
});

test('a quadratic u gets no splines', () => {
  const problem = { x0: fill(6, 1), T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => total(x) ** 2 };
  const { fit, jet } = swept(problem, {}, 2);
  expect(fit.basis.ridges).toEqual([]);
  expect(jet.value).toBeCloseTo(42, 3);
});

test('the pairs that μ, f and g couple are found, in any order of the coordinates', () => {
  const all = fill(12, 0).map((_, i) => i);
  fc.assert(
    fc.property(fc.shuffledSubarray(all, { minLength: 8, maxLength: 8 }), ([a, b, c, d, e, h, i, j]) => {
      const problem = {
        x0: fill(12, 0),
        T: 1,
        mu: (t, x) => x.map((entry, k) => (k === a ? Math.sin(x[b]) : -entry)),
        sigma: 1,
        f: (t, x, u, du) => Math.cos(x[c] - x[d]) + du[i] * du[j] - dot(du, du),
        g: (x) => Math.abs(x[e] + x[h]) ** 3 + dot(x, x),
      };
      const places = [1, 2, 3].map((n) => ({
        t: 0.5,
        x: Float64Array.from(all, (k) => Math.sin(n * k + 1)),
      }));
      const context = contextFor(problem, { gradient: 'all', hessian: [] });
      const named = (pairs) => pairs.map((pair) => String(pair.toSorted())).sort();
      expect(named(coupledPairs(context, randomFit(12), places, new Random().seed(1)))).toEqual(
        named([
          [a, b],
          [c, d],
          [e, h],
          [i, j],
        ]),
      );
    }),
    { numRuns: 20 },
  );
});

test('packed numbers come back in single precision', () => {
  fc.assert(
    fc.property(fc.array(fc.double({ noNaN: true })), (values) => {
      expect(Array.from(unpack(pack(values)))).toEqual(values.map(Math.fround));
    }),
  );
});

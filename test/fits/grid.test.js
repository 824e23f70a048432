import fc from 'fast-check';
import { squareRoot } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { countUpTo } from '../../src/core/arrays.js';
import { PointEvaluator } from '../../src/paths/equation/point-evaluator.js';
import { SparseSystem } from '../../src/numerics/sparse.js';
import { Axis } from '../../src/fits/grid/axis.js';
import { gridFor } from '../support/fits.js';
import { finiteDifferences, gaussianMean, gridSolution, normalCdf } from '../support/truth.js';
import { dot } from '../support/vectors.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });
const HEAT = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
const PLANE = { ...HEAT, x0: [0.3, 0.1], sigma: 0.6 };
const step = (x) => (x[0] > 0 ? 1 : 0);

test('the splines of any knots give back a linear function, within them and beyond', () => {
  fc.assert(
    fc.property(fc.array(between(0.01, 1), { minLength: 2, maxLength: 9 }), between(-2, 9), (gaps, x) => {
      let end = 0;
      const axis = new Axis([0, ...gaps.map((gap) => (end += gap))]);
      axis.moveTo([x], 0);
      const coefficients = axis.nodes.slice(axis.first, axis.first + 4).map((node) => 2 + 3 * node);
      expect(dot(axis.values, coefficients)).toBeCloseTo(2 + 3 * x, 8);
      expect(dot(axis.slopes, coefficients)).toBeCloseTo(3, 8);
      expect(dot(axis.curvatures, coefficients)).toBeCloseTo(0, 6);
    }),
  );
});

test('a search counts the entries up to a value, with ties and at every length', () => {
  const few = fc.integer({ min: -9, max: 9 });
  fc.assert(
    fc.property(fc.array(few, { maxLength: 40, size: 'max' }), few, (entries, value) => {
      entries.sort((a, b) => a - b);
      expect(countUpTo(entries, value)).toBe(entries.filter((entry) => entry <= value).length);
    }),
  );
});

test('a sparse system with a dominant diagonal is solved', () => {
  const row = fc.record({
    entries: fc.array(between(-1, 1), { minLength: 3, maxLength: 3 }),
    x: between(-1, 1),
  });
  fc.assert(
    fc.property(fc.array(row, { minLength: 1, maxLength: 30 }), (rows) => {
      const system = new SparseSystem(new Float64Array(rows.length).fill(1), 3);
      rows.forEach(({ entries }, p) => {
        system.open(p);
        system.add(p, 3.2);
        [p - 4, p - 1, p + 2].forEach((column, k) => rows[column] && system.add(column, entries[k]));
      });
      const truth = Float64Array.from(rows, ({ x }) => x);
      const x = new Float64Array(rows.length);
      system.factorise();
      system.errorOf(
        x,
        truth.map((_, p) => system.apply(p, truth)),
      );
      system.improve(x, 1e-9);
      x.forEach((entry, p) => expect(entry).toBeCloseTo(truth[p], 6));
    }),
  );
});

test("a grid's jet and rate are those of its values", () => {
  const sigma = [
    [0.6, 0],
    [0.3, 0.4],
  ];
  const { fit, context } = gridFor({ ...PLANE, sigma, g: (x) => Math.cos(x[0] + 2 * x[1]) }, 1);
  const evaluator = new PointEvaluator(context, fit, context.layout);
  const { approximation } = evaluator;
  const at = (t, x, y) => (
    approximation.evaluate(evaluator.place({ t }, [x, y])),
    [approximation.rate, ...approximation.jet.entries]
  );
  const h = 1e-6;
  const [t, x, y] = [0.37, 0.21, -0.43];
  const slope = (move, k) => (at(t + h * move[0], x + h * move[1], y + h * move[2])[k] - at(t, x, y)[k]) / h;
  const differenced = [
    slope([1, 0, 0], 1),
    at(t, x, y)[1],
    slope([0, 1, 0], 1),
    slope([0, 0, 1], 1),
    slope([0, 1, 0], 2),
    slope([0, 0, 1], 3),
    slope([0, 0, 1], 2),
  ];
  expect(at(t, x, y)).toHaveLength(differenced.length);
  at(t, x, y).forEach((entry, k) => expect(entry).toBeCloseTo(differenced[k], 4));
  approximation.evaluateValue(evaluator.place({ t: 0.5 }, [y, x]));
  expect(approximation.jet.value).toBeCloseTo(at(0.5, y, x)[1], 12);
});

describe('with no correction, a grid is near the truth, and within a few of its last changes, under', () => {
  const put = (x) => Math.max(0.5 - x, 0);
  const stopped = (dates) =>
    gridSolution(
      {
        x0: 0.3,
        T: 1,
        from: -3.7,
        to: 4.3,
        left: { value: () => put(-3.7) },
        right: { flux: 0 },
        diffusivity: 0.5,
        g: put,
        payoff: (t, x) => put(x),
        dates,
        rate: (t, x, u, p, q) => 0.5 * q - 0.5 * u,
      },
      480,
    );
  const option = (dates) => ({
    f: (t, x, u) => -0.5 * u,
    g: (x) => put(x[0]),
    exercise: { payoff: (t, x) => put(x[0]), dates },
  });
  const wave = (t, x) => Math.exp(-0.18 * 5 * (1 - t)) * Math.cos(x[0] + 2 * x[1]);
  const disc = (x) => 1 - dot(x, x);
  test.each([
    ['a drift and a source', { mu: 0.7, f: (t) => t }, Math.cos(1) * Math.exp(-0.5) + 0.5],
    [
      'a driver of u',
      { f: (t, x, u) => u - u ** 3 },
      () =>
        finiteDifferences({
          x0: 0.3,
          T: 1,
          g: Math.cos,
          reach: 6,
          diffusivity: 0.5,
          rate: (t, x, u, p, q) => 0.5 * q + u - u ** 3,
        })[0],
    ],
    [
      'a driver of Du',
      { f: (t, x, u, du) => -0.5 * du[0] ** 2 },
      -Math.log(gaussianMean((z) => Math.exp(-Math.cos(0.3 + z)))),
    ],
    [
      'a driver of D²u, on a step',
      { x0: [0], sigma: 0.5, g: step, f: (t, x, u, du, d2u) => 0.055 * Math.max(d2u[0], 0) },
      6 / 11,
    ],
    [
      'a source that jumps',
      { g: () => 0, f: (t, x) => step(x) },
      () => gaussianMean((z) => normalCdf(0.3 / Math.sqrt(normalCdf(z)))),
    ],
    [
      'no noise, where characteristics fan out',
      { sigma: 0, g: (x) => Math.abs(x[0]), f: (t, x, u, du) => -0.5 * du[0] ** 2 },
      0.045,
    ],
    ['an absorbing wall', { g: () => 1, boundary: { lower: 0, value: 0 } }, 2 * normalCdf(0.3) - 1],
    ['a flux', { g: () => 0, boundary: { upper: 0.3, flux: 1 } }, Math.sqrt(2 / Math.PI)],
    [
      'a wall that is met with no noise',
      {
        ...squareRoot({ speed: 1e-6, mean: 0.25e6, sigma: 1 }),
        g: () => 1,
        boundary: { lower: 0, value: 0 },
      },
      2 * normalCdf(2 * Math.sqrt(0.3)) - 1,
      0.03,
    ],
    [
      'jumps',
      { jumps: { rate: 1, to: (t, x, random) => [x[0] + 1 + 0.5 * random.normal()] } },
      Math.exp(Math.exp(-0.125) * Math.cos(1) - 1.5) * Math.cos(0.3 + Math.exp(-0.125) * Math.sin(1)),
    ],
    [
      'jumps over a wall that pays',
      { jumps: { rate: 1, to: () => [7] }, boundary: { upper: 6, value: 2 } },
      Math.exp(-1.5) * Math.cos(0.3) + 2 * (1 - Math.exp(-1)),
    ],
    [
      'jumps in a plane',
      { ...PLANE, g: (x) => wave(1, x), jumps: { rate: 1, to: (t, x) => [x[0] + 0.5, x[1] + 0.4] } },
      Math.exp(Math.cos(1.3) - 1.9) * Math.cos(0.5 + Math.sin(1.3)),
    ],
    ['stopping at any time', option(), () => stopped()],
    ['stopping on dates', option([0.25, 0.5]), () => stopped([0.25, 0.5])],
    [
      'correlated noise',
      {
        ...PLANE,
        sigma: [
          [0.6, 0],
          [-0.3, 0.4],
        ],
        g: (x) => wave(1, x),
      },
      Math.exp(-0.32) * Math.cos(0.5),
    ],
    [
      'a value on a circle',
      { ...PLANE, g: (x) => wave(1, x), boundary: { distance: disc, value: wave } },
      wave(0, PLANE.x0),
    ],
    [
      'a flux through a circle',
      { ...PLANE, g: (x) => dot(x, x), boundary: { distance: disc, flux: 2 } },
      0.82,
      0.02,
    ],
  ])('%s', (_, changes, truth, near = 0.01) => {
    const { fit } = gridFor({ ...HEAT, ...changes }, changes.x0?.length === 2 ? 3 : 4);
    const error = Math.abs(fit.level - (typeof truth === 'function' ? truth() : truth));
    expect(error).toBeLessThan(near);
    expect(error).toBeLessThan(2.5 * fit.changes.near + 1e-5);
  });
});

describe('what a grid says of itself', () => {
  const control = { ...HEAT, sigma: 0.5, f: (t, x, u, du) => -0.5 * du[0] ** 2, g: step };

  test('a linear problem has no remainder', () => {
    expect(gridFor({ ...HEAT, f: (t, x, u, du) => du[0] - u }, 2).fit.changes.remainder).toBeLessThan(1e-9);
  });

  test('a quadratic Hamiltonian has one, and the a posteriori estimate passes it on with the bound on the layers', () => {
    const { fit, learned } = gridFor(control, 5);
    const { remainder, layers } = fit.changes;
    expect(remainder).toBeGreaterThan(1e-5);
    expect(layers).toBeGreaterThan(0);
    expect(learned.bias).toBeGreaterThanOrEqual(remainder + layers);
  });

  test('one too coarse for ripples in g allows for the remainder that they leave', () => {
    const g = (x) => 0.1 * Math.sin(60 * x[0]);
    const { fit, learned } = gridFor({ ...control, sigma: 1, g }, 2);
    expect(learned.bias).toBeGreaterThan(Math.log(gaussianMean((z) => Math.exp(-g([z])), 20_000)));
    expect(learned.bias).toBeGreaterThan(3 * fit.changes.remainder);
    expect(learned.bias).toBeGreaterThanOrEqual(0.3 * learned.remainderOutlier);
  });

  test('a choice on a date has a remainder too', () => {
    const exercise = { payoff: () => 0.5, dates: [0.5] };
    expect(gridFor({ ...HEAT, exercise }, 2).fit.changes.remainder).toBeGreaterThan(1e-8);
  });

  test('the bound on a layer is at least the mean error at its end', () => {
    const { fit, context } = gridFor({ ...HEAT, g: step }, 5);
    const [[t]] = fit.layers;
    const evaluator = new PointEvaluator(context, fit, context.layout);
    const errorAt = (x) => {
      evaluator.approximation.evaluate(evaluator.place({ t }, [x]));
      return Math.abs(evaluator.approximation.jet.value - normalCdf(x / Math.sqrt(1 - t)));
    };
    const error = gaussianMean((z) => errorAt(0.3 + Math.sqrt(t) * z));
    // At second order, the change from the last stage is three times the error.
    expect(fit.changes.layers).toBeGreaterThan(3 * error);
    expect(fit.changes.layers).toBeLessThan(6 * error);
  });

  test('even a small jump in sigma counts the whole last change as bias', () => {
    const { fit, learned } = gridFor({ ...HEAT, sigma: (t, x) => 1 + 0.05 * step(x) }, 2);
    expect(learned.bias).toBeGreaterThanOrEqual(fit.changes.near);
  });

  test('at a jump in sigma the bias holds the error at every stage, although two grids can agree by chance', () => {
    // With volatilities a above 0 and b below, a path from 0 is above it with the chance b/(a + b).
    const problem = { ...HEAT, x0: [0], sigma: (t, x) => 1 + step(x), g: step };
    for (const stages of [2, 3, 4, 5]) {
      const { fit, learned } = gridFor(problem, stages);
      expect(learned.bias).toBeGreaterThan(Math.abs(fit.level - 1 / 3));
      expect(learned.bias).toBeGreaterThan(gridFor(problem, stages - 1).fit.changes.near / 2);
    }
  });

  test('where nothing moves, a spread does not lead off the grid', () => {
    const { fit } = gridFor({ ...HEAT, x0: [0], sigma: 0, f: (t, x, u) => -u * u }, 1);
    const [knots] = fit.knots;
    expect(fit.spread[0]).toBeLessThan((knots.at(-1) - knots[0]) / 2);
  });
});

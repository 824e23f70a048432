import { describe, expect, test } from 'vitest';
import { Operator } from '../../src/core/model/jet.js';
import { Random } from '../../src/core/sampling/random.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { NoiseFactor } from '../../src/paths/equation/noise.js';
import { Jacobian } from '../../src/fits/network/least-squares/jacobian.js';
import { WARP_TERMS } from '../../src/fits/network/form.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { expectMean } from '../support/expect.js';
import { randomDeepFit, randomExpansion, randomFit, contextFor } from '../support/fits.js';
import { gaussianMean, normalCdf } from '../support/truth.js';

const DENSE = [
  [0.5, 0.2],
  [-0.3, 0.6],
  [0.1, 0.4],
];
const DIAGONAL = [
  [0.5, 0, 0],
  [0, 0.7, 0],
  [0, 0, 0.3],
];
const problemWith = (sigma, cross) => ({
  x0: [0.3, -0.2, 0.5],
  T: 2,
  mu: (t, x) => [x[1], t, -x[0]],
  sigma,
  f: (t, x, u, du, d2u) =>
    Math.sin(u) +
    u * du[0] -
    du[2] ** 2 +
    (cross === null ? 0 : 0.1 * Math.tanh(d2u[4])) +
    (cross ? 0.05 * d2u[2] ** 2 : 0),
  g: (x) => Math.cos(x[0] * x[1] + x[2]) + x[0] * x[2],
});

const PIECES = {
  planes: [
    [0.1, 1, 0, 0.2],
    [0, -0.3, 0.8, 0],
    [-0.2, 0, 0, 1],
  ],
  temperature: 0.6,
};
const DATED = { smooth: false, pieces: { ...PIECES, dated: true } };
const DIRECTIONS = [
  [0.6, 0, 0.8],
  [0.3, -0.9, 0.1],
];
const varying = (t, x) => DENSE.map((row, i) => row.map((entry) => entry * (1 + 0.3 * x[i] + 0.1 * t)));

// `cross` is null where f reads no second derivative, so that a dense σ is never multiplied out.
describe.each([
  ['a diagonal σ', DIAGONAL, false, {}],
  ['a dense σ', DENSE, false, {}],
  ['a driver of a cross derivative', DIAGONAL, true, {}],
  ['a rough g', DENSE, true, { smooth: false }],
  ['a warp', DENSE, true, { warped: [0, 2] }],
  ['logarithms', DENSE, true, { smooth: false, logarithmic: true, centre: [0.5, -0.4, 0.3] }],
  ['a soft maximum', DENSE, true, { smooth: false, pieces: PIECES }],
  ['a second one, for dates', DENSE, true, DATED],
  ['those two and no linear feature', DIAGONAL, null, { ...DATED, directions: [], axes: [-2, -2] }],
  ['directions', DIAGONAL, false, { directions: DIRECTIONS }],
  ['directions and a dense σ', varying, null, { directions: DIRECTIONS }],
  ['those and two soft maxima', varying, null, { ...DATED, directions: DIRECTIONS }],
  ['an expansion', DIAGONAL, false, { expansion: true }],
  ['an expansion and a dense σ', varying, null, { expansion: true }],
  ['an expansion and a constant, dense σ', DENSE, null, { expansion: true }],
  ['an expansion and a driver of a cross derivative', DENSE, true, { expansion: true }],
  ['an expansion in logarithms', varying, null, { expansion: true, logarithmic: true }],
  ['a deep network', DIAGONAL, false, { deep: true }],
  ['a deep network and a dense σ', varying, null, { deep: true }],
  ['a deep network and a driver of a cross derivative', DENSE, true, { deep: true }],
])('with %s', (_, sigma, cross, { expansion, deep, ...changes }) => {
  const problem = problemWith(sigma, cross);
  const fit = (deep ? randomDeepFit : expansion ? randomExpansion : randomFit)(3, changes);
  const hessian = cross === null ? [] : [...(cross ? [[0, 2]] : []), [1, 1]];
  const context = contextFor(problem, { gradient: [0, 2], hessian });
  const linearisation = new Linearisation({ ...context, dates: changes.pieces?.dated ? [1.1] : [] }, fit);
  const { approximation } = linearisation;
  const [t, x] = [0.7, Float64Array.of(0.4, expansion ? 0.6 : -0.6, 0.2)];
  const loadings = sigma.call?.(null, t, x) ?? sigma;

  test('the residual is that of finite differences of ũ', () => {
    // Single precision needs a longer step.
    const h = deep ? 0.01 : 1e-4;
    const value = (dt, ...moves) => {
      linearisation.moveTo(
        { t: t + dt },
        x.map((entry, i) => moves.reduce((moved, [k, sign]) => moved + (k === i ? sign * h : 0), entry)),
      );
      return approximation.jet.value;
    };
    const du = [0, 1, 2].map((i) => (value(0, [i, 1]) - value(0, [i, -1])) / (2 * h));
    const second = (i, j) =>
      (value(0, [i, 1], [j, 1]) -
        value(0, [i, 1], [j, -1]) -
        value(0, [i, -1], [j, 1]) +
        value(0, [i, -1], [j, -1])) /
      (4 * h * h);
    const d2u = [0, 1, 2].flatMap((i) => [0, 1, 2].map((j) => second(i, j)));
    let expected = (value(h) - value(-h)) / (2 * h) + problem.f(t, x, value(0), du, d2u);
    problem.mu(t, x).forEach((drift, i) => (expected += drift * du[i]));
    d2u.forEach((entry, k) =>
      loadings[k % 3].forEach(
        (loading, n) => (expected += 0.5 * loading * loadings[Math.floor(k / 3)][n] * entry),
      ),
    );
    expect(linearisation.residualAt({ t }, x).value).toBeCloseTo(expected, deep ? 2 : 4);
  });

  test.each(expansion || deep ? [] : fit.smooth ? [false] : [false, true])(
    'the Jacobian is that of finite differences of the residual (at T: %s)',
    (terminal) => {
      const residual = (k, change) => {
        approximation.setParameters(
          Float64Array.from(fit.parameters, (entry, n) => entry + (n === k ? change : 0)),
        );
        return terminal ? linearisation.mismatchAt(x) : linearisation.moveTo({ t }, x);
      };
      const row = new Float64Array(fit.parameters.length);
      new Jacobian(linearisation).write(residual(0, 0).kind, row, 0);
      for (let k = 2 * WARP_TERMS * fit.warped.length; k < row.length; k++) {
        const expected = (residual(k, 1e-6).value - residual(k, -1e-6).value) / 2e-6;
        expect(Math.abs(row[k] - expected), `parameter ${k}`).toBeLessThan(2e-4 * (1 + Math.abs(expected)));
      }
    },
  );
});

test.each([
  ['a flux', 0, undefined, ([, own], x) => own.residualAt({ t: 0.7 }, x, 0, Float64Array.of(0.6, 0, 0.8))],
  ['a date on which one stops', 9, [0.7], ([own], x) => own.residualAt({ t: 0.7 }, x)],
  ['a date on which one waits', -9, [0.7], ([own], x) => own.residualAt({ t: 0.7 }, x)],
  [
    'a payoff above ũ',
    9,
    undefined,
    ([own], x, _, linearisation) => {
      own.read(x, linearisation.moveTo({ t: 0.7 }, x));
      return own.measure(linearisation.point);
    },
  ],
])('the Jacobian for %s is that of finite differences', (_, payoff, dates, move) => {
  const problem = {
    ...problemWith(DIAGONAL, false),
    boundary: { upper: 5, flux: 0.3 },
    exercise: { payoff: () => payoff, dates },
  };
  const context = contextFor(problem, { gradient: [0, 2], hessian: [[1, 1]] });
  const fit = randomFit(3, { smooth: false });
  const linearisation = new Linearisation(context, fit);
  const { conditions } = new Walker(linearisation);
  const residual = (k, change) => {
    linearisation.approximation.setParameters(
      Float64Array.from(fit.parameters, (entry, n) => entry + (n === k ? change : 0)),
    );
    return move(conditions, Float64Array.of(0.4, -0.6, 0.2), context.model, linearisation);
  };
  const row = new Float64Array(fit.parameters.length);
  new Jacobian(linearisation).write(residual(0, 0).kind, row, 0);
  expect(Math.max(...row.map(Math.abs))).toBeGreaterThan(0.1);
  row.forEach((entry, k) =>
    expect(entry, `parameter ${k}`).toBeCloseTo(
      (residual(k, 1e-6).value - residual(k, -1e-6).value) / 2e-6,
      5,
    ),
  );
});

test('for a smooth g, ũ is g at T whatever its parameters', () => {
  const problem = problemWith(1, false);
  const linearisation = new Linearisation(
    contextFor(problem, { gradient: 'all', hessian: 'all' }),
    randomFit(3, { warped: [1] }),
  );
  linearisation.moveTo({ t: 2 }, Float64Array.from(problem.x0));
  expect(linearisation.jet.value).toBeCloseTo(problem.g(problem.x0), 14);
});

test.each([
  ['positive definite', [2, 1, 0.5], [2, 1, 0.5]],
  ['singular', [4, 1, -2], [4, 1, -2]],
  ['indefinite', [1, 1, 3], [1, 1, 1]],
  ['negative', [-1, 1, 0.5], [0, 1, 0]],
])('the noise of a %s covariance is the one that the operator is left with', (_, [a, b, c], expected) => {
  const context = contextFor(
    { x0: [0, 0], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0 },
    { gradient: [], hessian: 'all' },
  );
  const { wide } = new Linearisation(context, randomFit(2)).approximation;
  const noise = new NoiseFactor(context, wide);
  const operator = new Operator(wide);
  const { diffusion } = operator;
  diffusion.set([a / 2, b / 2, c]);
  noise.update(operator);
  const [l00, , l10, l11] = noise.factor().values;
  [l00 ** 2, l10 ** 2 + l11 ** 2, l00 * l10].forEach((entry, k) =>
    expect(entry).toBeCloseTo(expected[k], 12),
  );
  [2 * diffusion[0], 2 * diffusion[1], diffusion[2]].forEach((entry, k) =>
    expect(entry).toBeCloseTo(expected[k], 12),
  );
});

describe('paths of the linearised process', () => {
  // The linear f leaves no remainder. Its solution is e^{−0.6} times the mean of the square of an
  // Ornstein–Uhlenbeck process.
  const problem = {
    x0: [1],
    T: 1,
    mu: 0,
    sigma: 0.3,
    f: (t, x, u, du, d2u) => -1.2 * t * u - x[0] * du[0] + 0.08 * d2u[0],
    g: (x) => x[0] ** 2,
  };
  const truth = Math.exp(-0.6) * (Math.exp(-2) + (0.25 * (1 - Math.exp(-2))) / 2);

  function sampler(smooth) {
    const linearisation = new Linearisation(
      contextFor(problem, { gradient: 'all', hessian: 'all' }),
      randomFit(1, { smooth, size: 0.05 }),
    );
    const walker = new Walker(linearisation);
    linearisation.moveTo({ t: 0 }, Float64Array.of(1));
    const start = linearisation.jet.value;
    return (seed, steps, merged) => {
      const x = Float64Array.of(1);
      walker.draw({ t: 0, dt: 1, cells: 16, steps, merged, graded: true }, new Random().seed(seed));
      walker.walk(x);
      return start + walker.correctionAtEnd(x);
    };
  }
  const samples = (count, sample) => Array.from({ length: count }, (_, seed) => sample(seed));

  test.each([true, false])('correct an untrained fit (smooth: %s) to the true value', (smooth) => {
    const sample = sampler(smooth);
    expectMean(
      samples(30000, (seed) => sample(seed, 2, 1)),
      truth,
      4e-3,
    );
  });

  test('have a step error that falls as its square, on draws that the two grids share', () => {
    const sample = sampler(true);
    const [coarse, fine] = [1, 2].map((steps) =>
      samples(8000, (seed) => sample(seed, 2 * steps, 1) - sample(seed, steps, 2)).reduce((a, b) => a + b),
    );
    expect(coarse / fine).toBeGreaterThan(3);
    expect(coarse / fine).toBeLessThan(5.5);
  });
});

describe('paths correct an untrained fit to the true value', () => {
  const still = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 0 };

  function walkerFor(changes) {
    const context = contextFor({ ...still, ...changes }, { gradient: [], hessian: [] });
    const fit = randomFit(1, { smooth: false, size: 0.05 });
    const linearisation = new Linearisation(context, fit);
    linearisation.moveTo({ t: 0 }, Float64Array.of(0.3));
    return { context, fit, walker: new Walker(linearisation), start: linearisation.jet.value };
  }
  const samplesOf = ({ walker, start }, count) => {
    const random = new Random().seed(1);
    return Array.from(
      { length: count },
      () => start + walker.correctionFrom({ t: 0, x: Float64Array.of(0.3) }, 32, random),
    );
  };

  test.each([
    ['with exits between their nodes', { boundary: { lower: 0, value: 1 } }, 2 * normalCdf(-0.3)],
    // The mean local time at 0 is E|X₁| − x₀.
    ['with a flux', { boundary: { lower: 0, flux: 1 } }, gaussianMean((z) => Math.abs(0.3 + z)) - 0.3],
    ['across dates', { g: (x) => x[0], exercise: { payoff: () => -50, dates: [0.2, 0.7] } }, 0.3],
  ])('%s', (_, changes, truth) => {
    expectMean(samplesOf(walkerFor(changes), 20000), truth, 8e-3);
  });
});

// The parts of a sensitivity: its step, its draws, and what a fixed fit leaves out.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SteadyGammaVariate } from '../../src/core/sampling/gamma.js';
import { Random } from '../../src/core/sampling/random.js';
import { ruleAllowance } from '../../src/error/budget.js';
import { CHANGE, differenceFor, formulaOf } from '../../src/estimators/sensitivities/difference.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { estimateNeighbour } from '../../src/paths/pilot/neighbour.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { expectMean } from '../support/expect.js';
import { gridFor, unfitted } from '../support/fits.js';
import { normalCdf } from '../support/truth.js';
import { fill } from '../support/vectors.js';

const power = (least, most) =>
  fc.double({ min: least, max: most, noNaN: true }).map((exponent) => 10 ** exponent);

test('whatever the units, a step is allowed, changes the problem little, and is exact on a parabola', () => {
  fc.assert(
    fc.property(
      power(-6, 6),
      fc.oneof(fc.constant(0), power(-9, 4)),
      fc.constantFrom(-1, 0, 1),
      (unit, size, edge) => {
        const changeAt = (move) => (edge * move > 0 ? NaN : Math.abs(move) / unit);
        const difference = differenceFor(size * unit, changeAt);
        const points = formulaOf(difference).map(({ offset, weight }) => ({
          z: (offset * difference.step) / unit,
          weight,
        }));
        expect(difference.central).toBe(edge === 0);
        expect(changeAt(difference.step)).toBeLessThan(1.5 * CHANGE);
        expect(changeAt(difference.step)).toBeGreaterThan(0.01 * CHANGE);
        const slope =
          points.reduce((total, { z, weight }) => total + weight * (1 + 3 * z + 5 * z * z), 0) /
          (difference.step / unit);
        expect(slope).toBeCloseTo(3, 8);
      },
    ),
  );
});

test('a step does not cross a pole at 0, however little the parameter does', () => {
  const { step } = differenceFor(1, (move) => 1e-4 * Math.abs(1 / (1 + move) - 1));
  expect(step).toBeLessThan(0.5);
});

test.each([0.3, 0.99, 4])(
  'a steady gamma variate of shape %f has its law, and follows one of a nearby shape',
  (shape) => {
    const [near, own] = [1.02 * shape, shape].map((each) => {
      const [variate, random] = [new SteadyGammaVariate(each), new Random().seed(1)];
      return fill(20_000, 0).map(() => (variate.draw(random), variate.value));
    });
    expectMean(own, shape, 0.02);
    expectMean(
      own.map((value) => (value - shape) ** 2),
      shape,
      0.06,
    );
    expect(own.filter((value, k) => Math.abs(value - near[k]) > 0.1 * (1 + value)).length).toBeLessThan(100);
  },
);

const STILL = { x0: [0], mu: 0, sigma: 0, g: () => 0 };
function estimated(problem, bias = 0) {
  const { context, fit } = unfitted(problem);
  return estimateNeighbour(context, { fit, steps: 16, bias, extent: 0 }, new Random().seed(1));
}

test("with no end, paths last as long as the change does, although the fit's own error needed none", () => {
  const { fit, bias } = estimated({ ...STILL, T: Infinity, f: (t, x, u) => 0.05 - u });
  expect(fit.pathHorizon).toBeGreaterThan(4);
  expect(bias).toBeGreaterThan(3 * 0.05 * Math.exp(-fit.pathHorizon));
});

test("a flux that is not linear leaves twice the product of the fit's error and the change", () => {
  // A remainder of 0.01·u² on one wall adds 0.00958 for u = 1, and the fit's own is taken to be 1e-4.
  const boundary = [
    { lower: 0, flux: 0 },
    { upper: 1, flux: (t, x, u) => 0.01 * u * u },
  ];
  const { bias } = estimated(
    { x0: [0.5], T: 1, mu: 0, sigma: Math.SQRT2, f: () => 0, g: () => 1, boundary },
    1e-4,
  );
  expect(bias - 1e-4).toBeGreaterThan(2 * Math.sqrt(1e-4 * 0.00958));
});

test('the bias of a rule that is off covers what that does to a derivative', () => {
  // One may take x for the strike on a date, and x is a standard normal. The rule stops at δ in place of 0.
  const [delta, step] = [0.2, 0.05];
  const loss = (1 - Math.exp(-(delta ** 2) / 2)) / Math.sqrt(2 * Math.PI);
  const bias = step * (normalCdf(delta) - 0.5);
  const change = step * Math.sqrt(normalCdf(-delta));
  const { size } = ruleAllowance({ loss, change, size: 1 / Math.sqrt(2 * Math.PI) });
  expect(size).toBeGreaterThan(bias);
  expect(size).toBeLessThan(3 * bias);
});

test('a rule that is watched on a coarse grid still stops as often as the true one', () => {
  // A perpetual put on a Brownian motion stops at −1, so a unit more of payoff is worth exp(−1). The horizon is all but endless.
  const putOf = (extra) => {
    const payoff = (t, x) => extra - x[0];
    return {
      x0: [0],
      T: 12,
      mu: 0,
      sigma: 1,
      f: (t, x, u) => -u / 2,
      g: (x) => Math.max(payoff(0, x), Math.exp(-1 - Math.max(x[0], -1))),
      exercise: { payoff },
    };
  };
  const { context, fit } = gridFor(putOf(0), 4);
  const [up, down] = [0.01, -0.01].map((extra) => {
    const own = {
      ...unfitted(putOf(extra)).context,
      original: { context, fit: { ...fit, layers: [] }, payoffChange: 1 },
    };
    const walker = new Walker(new Linearisation(own, { ...fit, layers: [] }));
    return fill(3000, 0).map((_, n) =>
      walker.correctionFrom({ t: 0, x: context.model.x0 }, 96, new Random().seed(n)),
    );
  });
  expectMean(
    up.map((value, n) => (value - down[n]) / 0.02),
    Math.exp(-1),
    0.007,
  );
});

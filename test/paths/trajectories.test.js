import { expect, test } from 'vitest';
import { missedOptimaOf } from '../../src/paths/pilot/control/missed-optima.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { gainFrom } from '../../src/paths/approximation/optima.js';
import { blankFit, hamiltonianOf, routedFit } from '../../src/fits/deep/training/first-fit.js';
import { unfitted } from '../support/fits.js';
import { squaredNorm } from '../support/vectors.js';

const regulator = (sign) => ({
  x0: [1.5],
  T: 1,
  mu: 0,
  sigma: 0.4,
  f: (t, x, u, du) => (sign * (x[0] ** 2 - du[0] ** 2)) / 2,
  g: () => 0,
});

/** The straight way costs 0.8, and a reward lies far off it. */
const detour = {
  x0: [0, 0],
  T: 2,
  mu: 0,
  sigma: 0.2,
  f: (t, x, u, du) => -12 * Math.exp(-((x[0] - 1) ** 2 + (x[1] - 1.8) ** 2) / 0.18) - squaredNorm(du) / 2,
  g: (x) => (x[0] - 2) ** 2 + x[1] ** 2,
};

function quadraticsOn(context, optima) {
  const points = [{ t: 0, x: Float64Array.from(context.starts[0].x) }];
  const blank = blankFit(context, { points, spread: optima.lengths, proportional: false, magnitude: 1 });
  return new Linearisation(context, routedFit(blank, hamiltonianOf(context, optima), optima).fit);
}

test.each([
  ['a cost', 1],
  ['a reward', -1],
])("the quadratic around the route of %s is Riccati's solution", (_, sign) => {
  const { context } = unfitted(regulator(sign));
  expect(context.optima).toMatchObject({ sense: sign, temperature: expect.closeTo(0.16, 4) });
  const linearisation = quadraticsOn(context, context.optima);
  for (const [t, x] of [
    [0, 1.5],
    [0.4, -1],
  ]) {
    const truth = (Math.tanh(1 - t) * x * x + 0.16 * Math.log(Math.cosh(1 - t))) / 2;
    expect(linearisation.jetAt({ t }, Float64Array.of(x)).value).toBeCloseTo(sign * truth, 3);
  }
});

test('a game has no optima to search for, and nor has a linear problem', () => {
  const optimaWith = (f) => unfitted({ ...detour, f }).context.optima;
  expect(optimaWith((t, x, u, du) => du[0] ** 2 - du[1] ** 2)).toBeNull();
  expect(optimaWith((t, x, u, du) => du[0])).toBeNull();
});

test('the search finds a reward far off the nearest optimum, and a fit that lacks it is charged with the difference', () => {
  const { context } = unfitted(detour);
  const { routes } = context.optima;
  const nearest = routes.find(({ isNearest }) => isNearest);
  // With no reward, the cost is 4/5 + 0.04·ln 5.
  expect(nearest.cost).toBeCloseTo(0.8 + 0.04 * Math.log(5), 2);
  expect(routes[0].cost).toBeLessThan(-10);
  const missedOn = (route) =>
    missedOptimaOf(quadraticsOn(context, { ...context.optima, routes: [route] }), 0);
  expect(missedOn(nearest)).toBeCloseTo(nearest.cost - routes[0].cost, 1);
  expect(missedOn(routes[0])).toBeLessThan(1e-6);
});

test('an equal route gains λ·ln 2, and with no noise only a better one gains', () => {
  expect(gainFrom([0], 0.3)).toBeCloseTo(0.3 * Math.LN2, 12);
  expect([[0.5], [-2, 1]].map((excesses) => gainFrom(excesses, 0))).toEqual([0, 2]);
});

import { expect, test } from 'vitest';
import { checkProblem } from '../src/core/input/problem.js';
import {
  allenCahn,
  barenblatt,
  cir,
  defaultRisk,
  doubleWells,
  hjb,
  portfolio,
  regulator,
  toy,
} from '../src/problems/index.js';

test.each([
  [cir(5), 0.0579147],
  [cir(10), -0.8105373],
  [cir(15), -0.172585],
  [toy(5, 0.4), -0.8854006],
  [toy(7, 0.1), -1.0349447],
  [portfolio(1, 0.05), -0.3662406],
  [portfolio(3, 0.05), -0.3629849],
  [portfolio(8, 0.05), -0.3549717],
  [portfolio(10, 0.05), -0.3518161],
  [portfolio(1, 0.15), -0.3534045],
  [portfolio(1, 0.15, { correlation: -0.5 }), -0.3537904],
  [hjb(), 4.5901617],
  [barenblatt(), 77.1048787],
  [regulator(3), 2.134551],
  [regulator(), 8.859856],
  [doubleWells(), 1.937785],
  [doubleWells(1, { depth: 0.25, penalty: 0.5 }), 1.2316244],
])('formula %# gives the known value', (problem, value) => {
  expect(problem.reference).toBeCloseTo(value, 6);
});

test.each([
  ['cir', cir(3, { a: 0.3, k: 0.4, s: 0.7, alpha: 0.5, T: 2 })],
  ['cir, direct', cir(2, { form: 'direct', m: 0.5 })],
  ['toy', toy(3, 0.4, { mu0: 0.5, sigma0: 0.7, alpha: 0.3 })],
  ['portfolio', portfolio(2, 0.2, { correlation: -0.6, k: 0.5, c: 0.3 })],
  ['portfolio, ou', portfolio(2, 0.2, { form: 'ou', correlation: 0.3, wealthVolatility: 0.2 })],
  ['hjb', hjb(3, { strength: 2.5, T: 1.5 })],
  ['regulator', regulator(3, { sigma: 0.8, T: 1.5 })],
  ['doubleWells', doubleWells(2, { depth: 0.8, penalty: 0.4, T: 1.5 })],
  ['barenblatt', barenblatt(3, { rate: 0.2, volatility: 0.3 })],
])('the solution of %s satisfies its equation, with other parameters too', (_, problem) => {
  const { d, x0, T, mu, sigma } = checkProblem(problem);
  const [t, h] = [0.3, 1e-3];
  const x = x0.map((entry, i) => entry + 0.1 * (i + 1));
  const u = (...moves) =>
    problem.solution(
      t,
      x.map((entry, i) => moves.reduce((moved, [j, sign]) => moved + (i === j ? sign * h : 0), entry)),
    );
  const du = x.map((_, i) => (u([i, 1]) - u([i, -1])) / (2 * h));
  const d2u = Float64Array.from({ length: d * d }, (_, k) => {
    const [i, j] = [Math.floor(k / d), k % d];
    return (u([i, 1], [j, 1]) - u([i, 1], [j, -1]) - u([i, -1], [j, 1]) + u([i, -1], [j, -1])) / (4 * h * h);
  });
  mu.update({ t }, x);
  sigma.update({ t }, x);
  const generator = x.reduce(
    (total, _, i) => total + mu.values[i] * du[i] + 0.5 * sigma.values[i] ** 2 * d2u[i * d + i],
    0,
  );
  const rate = (problem.solution(t + h, x) - problem.solution(t - h, x)) / (2 * h);
  expect(-rate - generator).toBeCloseTo(problem.f(t, x, u(), du, d2u), 5);
  expect(problem.solution(T, x)).toBeCloseTo(problem.g(x), 9);
});

test('a value with no formula is offered only where it is known', () => {
  expect(
    [allenCahn(10), allenCahn(100, { T: 1 }), defaultRisk(100, { rate: 0.03 })].map(
      ({ reference }) => reference,
    ),
  ).toEqual([undefined, undefined, undefined]);
});

test('bad parameters are refused', () => {
  expect(() => cir(0)).toThrow('d is 0');
  expect(() => portfolio(1, 0.05, { rho: 0.5 })).toThrow('rho is not a known field');
});

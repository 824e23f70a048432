import { expect, test } from 'vitest';
import { liftedCase, LIFTS } from './support/generated/lifted.js';
import { list, sumOver } from './support/vectors.js';

const STEP = 1e-4;

/** The rows of μ or σ at a point, from any of their forms. A diagonal has one entry in each. */
function rowsOf(coefficient, x) {
  if (coefficient.into) {
    const { columns = 1 } = coefficient;
    const out = new Float64Array(x.length * columns);
    coefficient.into(0, x, out);
    return list(x.length, (i) => Array.from(out.subarray(i * columns, (i + 1) * columns)));
  }
  const value = typeof coefficient === 'function' ? coefficient(0, x) : coefficient;
  return list(x.length, (i) => [value[i] ?? value].flat());
}

/** μ·Dg + ½σσᵀ:D²g + f at the start, which no change of variables alters. */
function rateOf({ x0, mu, sigma, f, g }) {
  const [d, x] = [x0.length, Float64Array.from(x0)];
  const at = (i, a, j, b) => g(x.map((entry, k) => entry + STEP * (a * (k === i) + b * (k === j))));
  const du = x.map((_, i) => (at(i, 1, i, 0) - at(i, -1, i, 0)) / (2 * STEP));
  const second = (i, j) => at(i, 1, j, 1) - at(i, 1, j, -1) - at(i, -1, j, 1) + at(i, -1, j, -1);
  const d2u = Float64Array.from(list(d * d, (k) => second(Math.floor(k / d), k % d) / (2 * STEP) ** 2));
  const [drift, noise] = [mu, sigma].map((coefficient) => rowsOf(coefficient, x));
  const covariance = (i, j) =>
    noise[i].length === 1 && i !== j ? 0 : sumOver(noise[i].length, (k) => noise[i][k] * noise[j][k]);
  const generator = sumOver(
    d,
    (i) => drift[i][0] * du[i] + sumOver(d, (j) => (covariance(i, j) * d2u[i * d + j]) / 2),
  );
  return generator + f(0, x, g(x), du, d2u);
}

test.each(Object.keys(LIFTS))('the lift "%s" keeps the equation', (lift) => {
  for (let number = 1; number <= 20; number++) {
    const { problem, unlifted, form } = liftedCase(number, { lift, variant: 'plain' });
    // A kink of g at the start has no second derivative.
    if (Math.abs(rateOf(unlifted)) > 0.01 / STEP) continue;
    expect(problem.x0.length).toBeGreaterThanOrEqual(3);
    expect(rateOf(problem), form).toBeCloseTo(rateOf(unlifted), 4);
  }
});

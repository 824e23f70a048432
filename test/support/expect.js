import { expect } from 'vitest';

/** Within 4 standard errors of the truth, with an error small enough that this means something. */
export function expectNear(value, standardError, truth, largestError) {
  expect(standardError).toBeLessThan(largestError);
  expect(Math.abs(value - truth)).toBeLessThanOrEqual(4 * standardError + 1e-12);
}

/** The same for the mean of some samples. */
export function expectMean(samples, truth, largestError) {
  const mean = samples.reduce((a, b) => a + b) / samples.length;
  const variance = samples.reduce((total, sample) => total + (sample - mean) ** 2, 0) / (samples.length - 1);
  expectNear(mean, Math.sqrt(variance / samples.length), truth, largestError);
}

/** The same for each entry of a gradient or Hessian. */
export function expectEntries({ value, standardError }, truth, largestError) {
  expect(value.flat()).toHaveLength(truth.flat().length);
  truth
    .flat()
    .forEach((entry, k) => expectNear(value.flat()[k], standardError.flat()[k], entry, largestError));
}

/** The jet of growth · x₀²x₁ at (0.4, 0.7). */
export function expectProductOfPowers({ value, standardError, gradient, hessian }, growth) {
  expectNear(value, standardError, growth * 0.16 * 0.7, 1e-3);
  expectEntries(gradient, [growth * 0.56, growth * 0.16], 0.01);
  expectEntries(
    hessian,
    [
      [growth * 1.4, growth * 0.8],
      [growth * 0.8, 0],
    ],
    0.05,
  );
}

/** Converged, and within two tolerances. A 95% interval may miss by a little, so coverage has its own test. */
export function expectSolved(solution, truth, tolerance) {
  expect(solution.status).toBe('converged');
  expect(solution.interval[1] - solution.interval[0]).toBeLessThanOrEqual(2 * tolerance);
  expect(Math.abs(solution.value - truth)).toBeLessThan(2 * tolerance);
}

export function errorFrom(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}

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

/**
 * Converged, with the truth inside its own interval stretched by a half. One true 95% interval in 20 misses, and one in 300
 * by that much. `slack` is how far the truth itself may be off.
 */
export function expectSolved(
  { status, value, interval: [low, high] },
  truth,
  tolerance,
  slack = 1e-7 * Math.abs(truth),
) {
  expect(status).toBe('converged');
  expect(high - low).toBeLessThanOrEqual(2 * tolerance);
  expect(Math.abs(value - truth)).toBeLessThanOrEqual(Math.min(0.75 * (high - low) + slack, 2 * tolerance));
}

export function errorFrom(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}

/** Each derivative within its own interval stretched by a half, which is narrower than this `part` of it. `slack` is relative too. */
export function expectSensitivities({ sensitivities }, truths, part, slack = 1e-7) {
  expect(Object.keys(sensitivities)).toEqual(Object.keys(truths));
  for (const [name, truth] of Object.entries(truths)) {
    const { value, standardError } = sensitivities[name];
    expect(1.96 * standardError, name).toBeLessThan(part * Math.abs(truth));
    expect(Math.abs(value - truth), name).toBeLessThanOrEqual(3 * standardError + slack * Math.abs(truth));
  }
}

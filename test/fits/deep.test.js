import { expect, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { architectureOf } from '../../src/fits/deep/form.js';
import { Parts } from '../../src/fits/deep/parts.js';
import { blankFit } from '../../src/fits/deep/training/first-fit.js';
import { iteratePolicy } from '../../src/fits/deep/training/policy-iteration.js';
import { widened } from '../../src/fits/deep/training/widening.js';
import { SobolevGradient } from '../../src/numerics/neural/sobolev.js';
import { setIdentity } from '../../src/numerics/square.js';
import { reusedMemory } from '../../src/numerics/workspace.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { contextFor, randomDeepFit, unfitted } from '../support/fits.js';
import { list, sumOver } from '../support/vectors.js';

const HEAT = { x0: [0, 0, 0], T: 2, mu: 0, sigma: 1, f: () => 0, g: () => 0 };
const jetOf = (context, fit, t, x) => new Linearisation(context, fit).jetAt({ t }, Float64Array.from(x));

test('double backpropagation gives the slopes of a loss on values and gradients', () => {
  const [fit, rows] = [randomDeepFit(3), 5];
  const { inputs } = architectureOf(fit);
  const { perceptron } = new Parts(
    fit,
    undefined,
    rows,
    SobolevGradient.floatsFor(architectureOf(fit), rows),
  );
  const sobolev = new SobolevGradient(perceptron, rows);
  const { floats } = perceptron.heap;
  for (let n = 0; n < rows; n++) {
    perceptron.choose(n, 0);
    floats[sobolev.byValue + n] = Math.cos(n);
    for (let i = 0; i < inputs; i++) floats[perceptron.inputs + n * inputs + i] = Math.sin(n + i * i);
    for (let i = 0; i < 3; i++) floats[perceptron.directions + n * inputs + i] = Math.cos(n * i + 1);
  }
  const lossAfter = (k, change) => {
    perceptron.allWeights[k] += change;
    perceptron.transpose();
    perceptron.forward(rows);
    perceptron.backward(rows);
    const slopesOf = (n) =>
      sumOver(3, (i) => Math.cos(n * i + 1) * floats[perceptron.gradients + n * inputs + i]);
    return sumOver(rows, (n) => Math.cos(n) * floats[perceptron.values + n] + slopesOf(n));
  };
  lossAfter(0, 0);
  sobolev.differentiate(rows, 3);
  const slopes = floats.slice(sobolev.slopes, sobolev.slopes + perceptron.allWeights.length);
  expect(Math.max(...slopes)).toBeGreaterThan(0.5);
  slopes.forEach((slope, k) => {
    const [up, down] = [0.01, -0.02, 0.01].map((change) => lossAfter(k, change));
    expect((up - down) / 0.02, `weight ${k}`).toBeCloseTo(slope, 2);
  });
});

test('a wider network is the same function', () => {
  const [fit, context] = [randomDeepFit(3), contextFor(HEAT, { gradient: 'all', hessian: [] })];
  const wider = widened(fit, 32, setIdentity(new Float64Array(9), 3), new Random().seed(1));
  expect(wider.weights.width).toBe(32);
  const [before, after] = [fit, wider].map((own) => jetOf(context, own, 0.7, [0.4, -0.6, 0.2]).entries);
  before.slice(0, 4).forEach((entry, k) => expect(after[k]).toBeCloseTo(entry, 5));
});

test('policy iteration learns u between walls, and nothing along coordinates that u does not read', () => {
  // The mean time to leave (−1, 1) along the first coordinate is 1 − x².
  const { context } = unfitted({
    ...HEAT,
    T: Infinity,
    f: () => 1,
    boundary: { lower: [-1, -Infinity, -Infinity], upper: [1, Infinity, Infinity], value: 0 },
  });
  const points = list(8, (n) => ({
    t: 0,
    x: Float64Array.from(list(3, (i) => 0.7 * Math.sin(n * (i + 1)))),
  }));
  const blank = blankFit(context, { points, spread: [1, 1, 1], proportional: false, magnitude: 3 });
  const rates = list(24, (n) => 0.01 * (1 - n / 24));
  const course = { fit: blank, width: 16, rates, stiffness: 0, smooth: true, refinement: 1 };
  const { fit } = iteratePolicy(context, course, reusedMemory(), new Random().seed(1));
  const valueAt = (...x) => jetOf(context, fit, 0, x).value;
  for (const x of [-1, -0.5, 0, 0.5, 1]) expect(Math.abs(valueAt(x, 0, 0) - (1 - x * x))).toBeLessThan(0.08);
  expect(valueAt(0.5, 20, -30)).toBeCloseTo(valueAt(0.5, 0, 0), 3);
});

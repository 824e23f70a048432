import { expect, test } from 'vitest';
import { Layout } from '../../src/core/model/layout.js';
import { addMean, addWeighted, formWeights, Weights } from '../../src/core/sampling/weights.js';

const layout = new Layout(3, {
  gradient: [2],
  hessian: [
    [0, 0],
    [0, 2],
  ],
});
const m = { factor: 2, isotropic: false, diagonal: Float64Array.of(1, 7, 3), gram: null };

test('V = MG and W = M(GGᵀ − I)Mᵀ, for the entries that are read and no others', () => {
  const weights = new Weights(layout, 1, true);
  formWeights(weights, 0, m, Float64Array.of(0.5, 9, -1));
  expect([...weights.values.slice(1)]).toEqual([-6, 4 * (0.25 - 1), 2 * 0.5 * -6]);
});

test('u takes the mean of the pair, Du its odd part and D²u its even part less the centre', () => {
  const weights = new Weights(layout, 3, true);
  weights.values.set([0, 10, 100, 1000]);
  const jets = new Float64Array(12).fill(1);
  addWeighted(weights, Float64Array.of(5, 2, 0, 1, 2, 4, 2, 0, 2), 3, { factor: 2 }, jets);
  expect([...jets]).toEqual([7, 41, 201, 2001, 5, 1, 401, 4001, 5, -39, 1, 1]);
});

test('a driver of u alone gets the mean over the fan', () => {
  const out = new Float64Array(2);
  addMean(Float64Array.of(1, 10, 3, 30), 2, { factor: 3 }, out);
  expect([...out]).toEqual([6, 60]);
});

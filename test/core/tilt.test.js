import { expect, test } from 'vitest';
import { FreeDraws } from '../../src/core/sampling/draws.js';
import { Tilt } from '../../src/core/sampling/tilt.js';
import { optimalTilt } from '../../src/estimators/multilevel/inspection/far/optimal-tilt.js';
import { expectMean } from '../support/expect.js';
import { normalCdf } from '../support/truth.js';
import { dot, list } from '../support/vectors.js';

/** A Brownian motion in the plane over a time of 4, on uneven steps. `payoff` gets its place and its weight after each. */
function samplesOf(shifts, payoff) {
  const tilt = new Tilt(shifts, 2, 4).seed(1);
  const normals = new Float64Array(2);
  return list(20_000, () => {
    tilt.begin();
    const [x, path] = [[0, 0], []];
    let weight = 1;
    for (const dt of [1, 0.5, 2.5]) {
      tilt.step(dt, 1);
      tilt.normals(normals, 2);
      normals.forEach((normal, i) => (x[i] += Math.sqrt(dt) * normal));
      path.push({ x: [...x], weight: (weight *= tilt.reweigh()) });
    }
    return payoff(path);
  });
}

test('a mixture of tilts finds two far tails to a few percent, and its weights are at most 2', () => {
  const shifts = [
    [6, 0, 0, 0],
    [0, -6, 0, 0],
  ];
  const tails = samplesOf(shifts, ([, , { x, weight }]) => weight * (x[0] > 12 || x[1] < -12));
  expectMean(tails, 2 * normalCdf(-6), 0.06 * normalCdf(-6));
  expect(Math.max(...samplesOf(shifts, ([, , { weight }]) => weight))).toBeLessThanOrEqual(2);
});

test('its weight is right at every time, for ordinary payoffs too', () => {
  const samples = samplesOf([[3, 1, 0, 0]], ([, { x, weight }]) => weight * Math.cos(x[0] + x[1]));
  expectMean(samples, Math.exp(-1.5), 0.01);
});

test("a jump's uniform and its normal are tilted with exact weights", () => {
  const tilt = new Tilt([[0, -4.7, 3]], 1, 1).seed(1);
  const free = new FreeDraws(tilt);
  const samples = list(20_000, () => {
    tilt.begin();
    const { uniform, normal } = tilt.landing(free);
    return (uniform() < 1e-6) * (normal() > 3) * tilt.reweigh();
  });
  expectMean(samples, 1e-6 * normalCdf(-3), 1e-10);
});

test('the optimal tilt is the nearest point of a half-space, from far off to one side', () => {
  const along = [0.6, 0, -0.8, 0, 0];
  const scoreOf = (tilt) => (dot(along, tilt) > 5 ? -dot(tilt, tilt) / 2 : -Infinity);
  const found = optimalTilt([14, 5, 2, -4, 3], scoreOf, () => false);
  expect(Math.hypot(...found.map((entry, i) => entry - 5 * along[i]))).toBeLessThan(0.5);
});

import { expect, test } from 'vitest';
import { LocalTime } from '../../src/paths/conditions/boundary/local-time.js';
import { normalCdf } from '../support/truth.js';
import { sumOver } from '../support/vectors.js';

/** The mean of a function of the local time, for a reflected Brownian motion from `start`, by quadrature over where it ends. */
function meanOver(start, variance, of) {
  const time = new LocalTime();
  const density = (gap) => Math.exp((-gap * gap) / (2 * variance)) / Math.sqrt(2 * Math.PI * variance);
  const h = 1e-4;
  return sumOver(50_000, (k) => {
    const end = (k + 0.5) * h;
    time.setBridge(start, end, variance);
    return h * (density(end - start) + density(end + start)) * of(time);
  });
}

test('its mean is that of the push which keeps a Brownian motion above 0', () => {
  // By Tanaka's formula, E|x + W| − x.
  const truth = Math.sqrt(0.5 / Math.PI) * Math.exp(-0.18) - 0.6 * normalCdf(-0.6);
  expect(meanOver(0.3, 0.25, (time) => time.weighted(0))).toBeCloseTo(truth, 6);
});

test.each([-1000, -20, -2, 1.5])("at a slope of %f, a path survives as under Robin's condition", (slope) => {
  const [start, deviation] = [0.3, 0.5];
  const z = start / deviation - slope * deviation;
  // exp(z²/2)·P(Z > z), by quadrature, so that it holds for any z.
  const scaledTail =
    sumOver(200_000, (k) => 5e-5 * Math.exp(-(k + 0.5) * 5e-5 * (z + (k + 0.5) * 2.5e-5))) /
    Math.sqrt(2 * Math.PI);
  const truth = 1 - 2 * normalCdf(-start / deviation) + 2 * Math.exp(-0.18) * scaledTail;
  expect(meanOver(start, deviation ** 2, (time) => 1 + slope * time.weighted(slope))).toBeCloseTo(truth, 5);
});

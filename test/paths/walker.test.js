import { describe, expect, onTestFinished, test } from 'vitest';
import { Random } from '../../src/core/sampling/random.js';
import { heston } from '../../src/diffusions/heston.js';
import { ornsteinUhlenbeck } from '../../src/diffusions/ornstein-uhlenbeck.js';
import { squareRoot } from '../../src/diffusions/square-root.js';
import { CONDITIONS } from '../../src/paths/conditions/index.js';
import { Linearisation } from '../../src/paths/equation/linearisation.js';
import { Walker } from '../../src/paths/walking/walker.js';
import { HESTON } from '../support/cases/diffusion.js';
import { expectMean } from '../support/expect.js';
import { randomFit, contextFor } from '../support/fits.js';

/** Samples of u(0, x0) from a fit that is a constant, so that paths alone carry the value. */
function samplerFor(problem, reads = { gradient: [], hessian: [] }, changes = {}) {
  const { x0 } = problem;
  const fit = randomFit(x0.length, { smooth: false, size: 0, centre: x0 });
  const walker = new Walker(new Linearisation({ ...contextFor(problem, reads), ...changes }, fit));
  const [level] = fit.frame.payoff;
  return (seed, cells, steps = 1, merged = 1) => {
    const x = Float64Array.from(x0);
    walker.draw({ t: 0, dt: problem.T, cells, steps, merged, graded: true }, new Random().seed(seed));
    walker.walk(x);
    return level + walker.correctionAtEnd(x);
  };
}
const samples = (count, sample) => Array.from({ length: count }, (_, seed) => sample(seed));
const average = (values) => values.reduce((a, b) => a + b) / values.length;

describe('a ready-made process keeps its own sampler', () => {
  const variance = {
    ...squareRoot({ speed: 3, mean: 0.04, sigma: 1 }),
    x0: [0.5],
    T: 1,
    f: () => 0,
    g: (x) => x[0],
  };

  test('so that one cell gives the exact law, which Euler steps miss', () => {
    const truth = 0.04 + 0.46 * Math.exp(-3);
    const [own, frozen] = [{}, { frozen: true }].map((changes) => {
      const sample = samplerFor(variance, undefined, changes);
      return samples(20_000, (seed) => sample(seed, 1));
    });
    expectMean(own, truth, 1e-3);
    expect(Math.abs(average(frozen) - truth)).toBeGreaterThan(0.01);
  });

  test("and takes f's drift with it, at second order", () => {
    // With no noise, x′ = −2x + cos x.
    const problem = {
      ...ornsteinUhlenbeck({ speed: 2, mean: 0, sigma: 0 }),
      x0: [2],
      T: 1,
      f: (t, x, u, du) => Math.cos(x[0]) * du[0],
      g: (x) => x[0],
    };
    let truth = 2;
    const rate = (x) => Math.cos(x) - 2 * x;
    for (let n = 0; n < 10_000; n++) truth += 1e-4 * rate(truth + 5e-5 * rate(truth));
    const sample = samplerFor(problem, { gradient: 'all', hessian: [] });
    const [coarse, fine] = [32, 64].map(
      (cells) => average(samples(50, (seed) => sample(seed, cells))) - truth,
    );
    expect(Math.abs(fine)).toBeLessThan(3e-4);
    expect(coarse / fine).toBeCloseTo(4, 0);
  });

  test('on coarse and fine paths that share their draws, and each have the law of their own grid', () => {
    const put = {
      ...heston(HESTON.long),
      x0: [100, 0.04],
      T: 10,
      f: () => 0,
      g: (x) => Math.max(100 - x[0], 0),
    };
    const sample = samplerFor(put);
    expectMean(
      samples(20_000, (seed) => sample(seed, 2, 1, 2) - sample(seed, 2)),
      0,
      0.3,
    );
    // Independent paths would leave a standard error of 0.5.
    expectMean(
      samples(5000, (seed) => sample(seed, 32, 2) - sample(seed, 32, 1, 2)),
      0,
      0.15,
    );
    expectMean(
      samples(10_000, (seed) => sample(seed, 32, 2)),
      13.08467,
      0.3,
    );
  });
});

test('a new kind of condition needs only its class and a place in the list', () => {
  /** At t = 0.5, half of what is left ends for x². */
  class Redemption {
    static appliesTo = () => true;
    static datesOf = () => [0.5];

    constructor(path) {
      this.path = path;
    }

    arrive(x) {
      const { path } = this;
      if (path.t !== 0.5) return;
      path.linearisation.residualAt(path, x);
      path.integral += 0.5 * path.weight * (x[0] ** 2 - path.linearisation.jet.value);
      path.survival *= 0.5;
    }
  }
  CONDITIONS.push(Redemption);
  onTestFinished(() => void CONDITIONS.pop());
  const sample = samplerFor({ x0: [0], T: 1, mu: 0, sigma: 1, f: () => 0, g: () => 3 });
  expectMean(
    samples(5000, (seed) => sample(seed, 4)),
    0.5 * 0.5 + 0.5 * 3,
    0.01,
  );
});

import * as library from 'nested-pde';
import { expect, test } from 'vitest';
import { expectSolved } from '../support/expect.js';
import { generatedCase } from '../support/generated/index.js';
import { roughCases, treacherousCases } from '../support/cases/rough.js';
import { gaussianMean } from '../support/truth.js';

const CASES = { ...roughCases(library), ...treacherousCases(library) };
const solved = ({ problem, tolerance }, options) =>
  library.solve(problem, { tolerance, seed: 1, maxSeconds: 60, ...options });
/** These pins leave the grid and plain paths out, as three coordinates and a right to stop would. */
const onNetwork = (samples) => ({ multilevel: { controlVariate: 'learned', copies: 4, samples } });

test.each(Object.keys(CASES))('%s meets its target', (name) => {
  const { truth, tolerance, slack } = CASES[name];
  expectSolved(solved(CASES[name]), truth(), tolerance, slack);
});

test.each([2, 5, 12, 14, 18, 21, 26, 28, 41, 43, 211, 235, 236, 240, 268])(
  'generated problem %i is solved',
  (number) => {
    const own = generatedCase(number, { variant: 'plain' });
    expectSolved(solved(own), own.truth(), own.tolerance, own.slack);
  },
);

test.each(['fewSurvivors', 'layeredRod', 'corners', 'unreachedWall', 'cubedWall', 'narrowWait'])(
  "a network's interval holds %s",
  (name) => {
    const { interval } = solved(CASES[name], onNetwork([12000, 32, 32]));
    expect(interval[0]).toBeLessThanOrEqual(CASES[name].truth());
    expect(interval[1]).toBeGreaterThanOrEqual(CASES[name].truth());
    expect(interval[1] - interval[0]).toBeLessThan(0.25 * Math.max(1, CASES[name].truth()));
  },
);

test.each([1, 2, 3])(
  'a network that steers through the pole of g gives no wrong interval, seed %i',
  (seed) => {
    const { interval } = solved(CASES.hoarding10, { ...onNetwork([400, 32, 32]), seed, maxSeconds: 4 });
    expect(interval[0]).toBeLessThanOrEqual(-1.1);
    expect(interval[1]).toBeGreaterThanOrEqual(-1.1);
  },
);

test('a payoff whose peak is the only place to stop is taken there', () => {
  const tent = (t, x) => Math.max(1 - Math.abs(x[0]), 0);
  const problem = {
    x0: [0.5],
    T: 1,
    mu: 0,
    sigma: 1,
    f: () => 0,
    g: (x) => tent(1, x),
    exercise: { payoff: tent },
  };
  // Stopped at 0, the process keeps the mean of 1 − x. What is left is a call that is knocked out there.
  const call = (x) => gaussianMean((z) => Math.max(x + z - 1, 0));
  expectSolved(solved({ problem, tolerance: 5e-4 }), 0.5 + call(0.5) - call(-0.5), 5e-4);
});

// The portfolio of trainers, on made-up kinds of fit, and a new kind in a whole solve.
import { expect, onTestFinished, test } from 'vitest';
import { Jet } from '../../src/core/model/jet.js';
import { Layout } from '../../src/core/model/layout.js';
import { SECOND } from '../../src/core/work.js';
import { FIT_KINDS } from '../../src/fits/index.js';
import { meshFreeEstimate } from '../../src/fits/setup/on-paths.js';
import { freshTraining, Training } from '../../src/fits/training.js';
import { solve } from '../../src/index.js';
import { expectSolved } from '../support/expect.js';

const FIRST_FIT = 0.1 * SECOND;

/** Its stages take two rounds, and each round adds a fifth to its work. It stalls from `stallsFrom` seconds on. */
const madeUp = (
  name,
  { priority = 0, stallsFrom = Infinity, endsAt = Infinity, needsSetup = false } = {},
) => ({
  owns: (fit) => fit === name,
  trainer: {
    open: (demands, setup) => (needsSetup && !setup ? null : { work: 0, stalls: 0, rounds: 0, fit: null }),
    standing: ({ work, rounds }) => ({ ended: work > endsAt * SECOND, rests: rounds % 2 === 0, priority }),
    tasks: ({ work }) => [Math.max(FIRST_FIT, work / 5)],
    accept(state, [{ work }]) {
      state.work += work;
      if (++state.rounds % 2 === 0 && state.work > stallsFrom * SECOND) state.stalls++;
      return null;
    },
    firstFitWork: () => FIRST_FIT,
  },
});

/** The share of each kind in 20 seconds of training, and the order of the rounds. */
function trained(options, { best = null, setup } = {}) {
  const kinds = Object.fromEntries(Object.entries(options).map(([name, own]) => [name, madeUp(name, own)]));
  const training = new Training(freshTraining(), { smooth: true }, kinds);
  const rounds = [];
  while (training.goesOn && training.work < 20 * SECOND) {
    const { trainer } = training.candidate(best && { fit: best, prediction: 30 * SECOND });
    rounds.push(trainer);
    training.schedule(trainer, () => 0);
    training.accept({ work: training.peek(0).training.task, setup });
    training.endRound();
  }
  const shares = Object.entries(training.state.trainers).map(([name, { work }]) => [
    name,
    work / training.work,
  ]);
  return { ...Object.fromEntries(shares), rounds, training };
}

test('while no fit has a bound, the favourite goes first and gets most, and the other enough to show itself', () => {
  const { a, b, rounds } = trained({ a: {}, b: { priority: 1 } });
  expect(rounds.slice(0, 4)).toEqual(['b', 'b', 'b', 'b']);
  expect(b).toBeGreaterThan(0.65);
  expect(a).toBeGreaterThan(0.15);
});

test('a favourite that has a bound and still gains keeps nearly all the work', () => {
  expect(trained({ a: { priority: 1 }, b: {} }, { best: 'a' }).a).toBeGreaterThan(0.9);
});

test.each([null, 'a'])('one that stalls gives way, with the best fit being %s', (best) => {
  expect(trained({ a: { priority: 1, stallsFrom: 1 }, b: {} }, { best }).b).toBeGreaterThan(0.5);
});

test('a stage is not left halfway', () => {
  const { rounds } = trained({ a: { priority: 1, stallsFrom: 0.5 }, b: {}, c: {} });
  expect(new Set(rounds).size).toBe(3);
  for (let k = 1; k < rounds.length; k += 2) expect(rounds[k]).toBe(rounds[k - 1]);
});

test('training goes on until every kind has ended', () => {
  const { a, b, training } = trained({ a: { priority: 1, endsAt: 1 }, b: { endsAt: 4 } });
  expect(training.goesOn).toBe(false);
  expect(b).toBeGreaterThan(3 * a);
});

test('a kind that needs the setup joins when that is found', () => {
  const options = { a: {}, b: { priority: 1, needsSetup: true } };
  expect(trained(options).b).toBeUndefined();
  expect(trained(options, { setup: {} }).b).toBeGreaterThan(0.5);
});

test('a new kind of fit needs only to be listed', () => {
  // It knows u = exp((t − 1)/2)·cos x to within a hundredth, in one round.
  const wave = {
    owns: (fit) => 'amplitude' in fit,
    errorTerms: () => ({}),
    form: {
      componentOf: (fit) => fit,
      nodeWork: () => 100,
      approximation: (context, fit) => {
        const wide = new Layout(1, { gradient: 'all', hessian: [[0, 0]] });
        const jet = new Jet(wide);
        const own = { fit, wide, jet, rate: 0, base: null, extras: 0, load() {} };
        own.evaluate = ({ t, x: [x] }) => {
          const height = fit.amplitude * Math.exp((t - 1) / 2);
          jet.entries.set([Math.cos(x), -Math.sin(x), -Math.cos(x)].map((entry) => height * entry));
          own.rate = jet.value / 2;
          evaluations++;
        };
        return own;
      },
    },
    trainer: {
      open: (demands, setup) => setup && { work: 0, stalls: 0, fit: null, scales: setup.blank.frame },
      standing: ({ fit }) => ({ ended: fit !== null, rests: true, priority: 9 }),
      tasks: ({ scales: frame }) => [
        { amplitude: 0.99, smooth: false, proportional: false, spread: [1], frame },
      ],
      runner: ({ context }) => ({
        run: (fit, random) => ({
          ...meshFreeEstimate(context, { fit, steps: 16, viscosity: [] }, random),
          fit,
        }),
      }),
      accept(state, [{ fit, errorEstimate }]) {
        Object.assign(state, { fit, work: SECOND });
        return { fit, steps: errorEstimate.steps, ...errorEstimate.sizes };
      },
    },
  };
  let evaluations = 0;
  FIT_KINDS.wave = wave;
  onTestFinished(() => delete FIT_KINDS.wave);
  const heat = { x0: [0.3], T: 1, mu: 0, sigma: 1, f: () => 0, g: (x) => Math.cos(x[0]) };
  const solution = solve(heat, { tolerance: 1e-3, seed: 1, multilevel: { controlVariate: 'learned' } });
  expectSolved(solution, Math.cos(0.3) / Math.sqrt(Math.E), 1e-3);
  expect(evaluations).toBeGreaterThan(solution.levels[0].samples);
});

import { solve, system } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { Meter } from '../../src/core/calling/meter.js';
import { checkPoints, checkProblem } from '../../src/core/input/problem.js';
import { checkOptions } from '../../src/core/input/settings.js';
import { Random } from '../../src/core/sampling/random.js';
import { multilevel } from '../../src/estimators/multilevel/index.js';
import { PlainPeriods } from '../../src/estimators/multilevel/plain/plain-periods.js';
import { asSampled } from '../../src/estimators/multilevel/sampling/draws.js';
import { induce } from '../../src/fits/dated/induction.js';
import { NestedBounds } from '../../src/fits/dated/nested-bounds.js';
import { reusedMemory } from '../../src/numerics/workspace.js';
import { onCountedClock } from '../support/clock.js';
import { expectSolved } from '../support/expect.js';
import { gaussianMean, normalCdf } from '../support/truth.js';
import { fill, list, total } from '../support/vectors.js';

function inspected(problem) {
  const checked = checkProblem(problem);
  const job = { starts: checkPoints(checked), settings: checkOptions({ seed: 1 }).settings };
  const meter = new Meter();
  return { checked, job, meter, inspection: multilevel.prepare(checked, job, [], meter) };
}

function periodsOf(problem) {
  const { checked, job, meter, inspection } = inspected(problem);
  const { model, starts } = asSampled(checked, job.starts, inspection.process);
  return new PlainPeriods(model, starts, inspection, meter);
}

/** The means of both bounds, and their noise, around a fit that one pass has made for `rule`. */
function boundsOf(problem, rule = problem) {
  const periods = periodsOf(problem);
  const { starts } = periods;
  const dates = periods.dates.length - 1;
  const [bodies, readouts] = [fill(dates, null), fill(dates, null)];
  const fit = { spread: problem.x0, width: 16, equations: periods.equations.length, bodies, readouts };
  const span = { fit, first: 0, last: dates - 1, points: 1000, paths: 6, steps: 60, rate: 0.01 };
  const { fitted } = induce(periodsOf(rule), span, reusedMemory(), new Random().seed(1));
  Object.assign(bodies, fitted.bodies);
  Object.assign(readouts, fitted.readouts);
  const bounds = new NestedBounds(periods, fit);
  const lower = list(1500, (key) => bounds.lower(starts[0], 26, key));
  const upper = lower.map((own, key) => own + bounds.gap(starts[0], 26, key));
  const meanOf = (samples) => total(samples) / samples.length;
  const noiseOf = (samples) => Math.hypot(...samples.map((own) => own - meanOf(samples))) / samples.length;
  return { lower: meanOf(lower), upper: meanOf(upper), noise: Math.max(noiseOf(lower), noiseOf(upper)) };
}

const motion = { mu: 0, sigma: 1 };
/** E max(x + s·G, 0). */
const bachelier = (x, s) =>
  x * normalCdf(x / s) + (s * Math.exp(-0.5 * (x / s) ** 2)) / Math.sqrt(2 * Math.PI);
const half = Math.SQRT1_2;

// Each has one date, at ½, whose choice a quadrature makes.
const CASES = {
  'a right to stop, with a discount, a source and a payment on its date': {
    problem: {
      ...motion,
      x0: [0],
      T: 1,
      f: (t, x, u) => 0.6 - 0.4 * u,
      g: (x) => Math.max(x[0], 0),
      events: { dates: [0.5], pays: 0.1 },
      exercise: { dates: [0.5], payoff: (t, x) => 0.7 - x[0] },
    },
    wrongly: { g: (x) => x[0] - 1 },
    truth: () => {
      const [discount, earned] = [Math.exp(-0.2), 1.5 * -Math.expm1(-0.2)];
      const best = (x) => Math.max(0.7 - x, 0.1 + earned + discount * bachelier(x, half));
      return earned + discount * gaussianMean((z) => best(half * z));
    },
  },
  'a right to switch, between equations that earn differently': {
    problem: system({
      x0: [0],
      T: 1,
      equations: [
        {
          ...motion,
          f: () => 0,
          g: (x) => Math.max(x[0], 0),
          exercise: { dates: [0.5], payoff: (t, x, all) => all[1] - 0.1 },
        },
        { ...motion, f: (t, x) => -x[0], g: (x) => Math.cos(x[0]) },
      ],
    })[0],
    wrongly: { x0: [8] },
    truth: () =>
      gaussianMean((z) =>
        Math.max(bachelier(half * z, half), Math.exp(-0.25) * Math.cos(half * z) - (half * z) / 2 - 0.1),
      ),
  },
};

describe.each(Object.entries(CASES))('with %s', (_, { problem, wrongly, truth }) => {
  test('a good fit brings both bounds to the value', () => {
    const { lower, upper, noise } = boundsOf(problem);
    expect(noise).toBeLessThan(3e-3);
    expect(upper - lower).toBeLessThan(5e-3);
    expect(Math.abs(lower - truth())).toBeLessThan(3 * noise);
  });

  test('one that was made for another problem leaves it between them', () => {
    const { lower, upper, noise } = boundsOf(problem, { ...problem, ...wrongly });
    expect(lower).toBeLessThan(truth() - 3 * noise);
    expect(upper).toBeGreaterThan(truth() - 3 * noise);
  });
});

describe('a system is fitted on its dates alone', () => {
  const linearOf = (changes, other = {}) => {
    const own = { ...motion, f: () => 0, g: (x) => x[0] };
    const exercise = { dates: [0.5], payoff: (t, x, all) => Math.max(all[1], all[2]) };
    return inspected(
      system({ x0: [0], T: 1, equations: [{ ...own, exercise, ...changes }, { ...own, ...other }, own] })[0],
    ).inspection.linear;
  };

  test('if its equations share their paths', () => {
    expect(linearOf({})).toMatchObject({ dates: 1 });
  });

  test.each([
    ['a noise of its own', {}, { sigma: 2 }],
    ['an event of its own', {}, { events: { dates: [0.2], pays: 1 } }],
    ['a discount of its own', {}, { f: (t, x, u) => -u }],
    ['an f that reads another', { f: (t, x, u, du, d2u, all) => all[1] }],
    ['a concave payoff', { exercise: { dates: [0.5], payoff: (t, x, all) => Math.min(all[1], all[2]) } }],
    ['a payoff that falls with another', { exercise: { dates: [0.5], payoff: (t, x, all) => -all[1] } }],
  ])('but not if one has %s', (_, changes, other) => {
    expect(linearOf(changes, other)).toBeNull();
  });
});

describe('plain paths take a linear f with them', () => {
  const problem = {
    ...motion,
    x0: [0, 0, 0],
    T: 1,
    g: (x) => +(x[1] > 0),
    events: { dates: [0.5], pays: 1 },
  };

  test('so a rate that depends on the state needs level 0 alone', () => {
    const solution = solve(
      { ...problem, f: (t, x, u) => -x[0] * u },
      { tolerance: 0.02, seed: 1, multilevel: { controlVariate: 'none' } },
    );
    // The integral of W up to t has the variance t³/3.
    expectSolved(solution, Math.exp(1 / 6) / 2 + Math.exp(1 / 48), 0.02);
    expect(solution.levels).toHaveLength(1);
  });

  test('and give that up for a source that no pilot path has met', () => {
    const f = (t, x) => (Math.hypot(x[0] - 0.4, x[1] + 0.3, x[2] - 0.5) < 0.12 ? 1e-6 : 0);
    expect(inspected({ ...problem, f }).inspection.linear).not.toBeNull();
    const { levels } = onCountedClock(() =>
      solve(
        { ...problem, f },
        { tolerance: 1e-5, maxSeconds: 1, seed: 1, multilevel: { controlVariate: 'none' } },
      ),
    );
    expect(levels.length).toBeGreaterThan(1);
  });
});

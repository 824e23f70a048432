// Statuses, warnings and errors: whose fault a failure is, and whether advice helps.
import { EvaluationError, InputError, solve, solveSensitivities, solveSurface, system } from 'nested-pde';
import { describe, expect, test } from 'vitest';
import { steeringCases } from '../support/cases/ordinary/steering.js';
import { onCountedClock } from '../support/clock.js';
import { errorFrom, expectSolved } from '../support/expect.js';
import { generatedCase } from '../support/generated/index.js';
import { fill, list } from '../support/vectors.js';

const heat = (changes, d = 1) => ({
  x0: fill(d, 0),
  T: 1,
  mu: 0,
  sigma: 1,
  f: () => 0,
  g: (x) => Math.cos(x[0]),
  ...changes,
});
const run = (problem, options) => onCountedClock(() => solve(problem, { seed: 1, ...options }));
const widthOf = ({ interval: [low, high] }) => high / 2 - low / 2;

describe("an exception of the user's", () => {
  const cause = new RangeError('Not in the table.');
  const beyond = (level) => (t, x) => {
    if (x[0] > level) throw cause;
    return 0;
  };
  const lower = { lower: -1, value: 0 };

  test.each([
    ['f, beside a wall', heat({ f: beyond(3), boundary: lower })],
    [
      'an f that steers, with a right to stop',
      heat({ f: (t, x, u, du) => beyond(3)(t, x) - du[0] ** 2, exercise: { payoff: () => 0.1 } }, 3),
    ],
    ['g, on a grid', heat({ g: (x) => beyond(3)(1, x), exercise: { payoff: () => 0.1 } })],
    ['an event', heat({ events: { dates: [0.9], pays: beyond(3) } }, 2)],
  ])('reaches the user from %s, at any tolerance', (_, problem) => {
    for (const action of [
      () => run(problem, { tolerance: 0.1 }),
      () => solveSurface(problem, { tolerance: 0.1, seed: 1 }),
    ]) {
      const error = errorFrom(action);
      expect(error).toBeInstanceOf(EvaluationError);
      expect(error.cause).toBe(cause);
    }
  });

  test('is ours where the problem never goes', () => {
    const boundary = [lower, { upper: 2, value: 0 }];
    const far = run(heat({ f: beyond(7), boundary: lower }), { tolerance: 1e-3 });
    expect([far.status, run(heat({ f: beyond(2), boundary }), { tolerance: 1e-3 }).status]).toEqual([
      'converged',
      'converged',
    ]);
  });

  test('and where only a noisy estimate of u causes it', () => {
    const f = (t, x, u) => beyond(1.5)(t, [Math.abs(u)]) - u * u;
    const boundary = { lower: -1, upper: 1, value: 0 };
    const truth = run(heat({ f: (t, x, u) => -u * u, boundary }), { tolerance: 1e-4 }).value;
    expectSolved(run(heat({ f, boundary }), { tolerance: 1e-3 }), truth, 1e-3, 1e-4);
  });

  test('a fit that throws x far out does not blame mu', () => {
    const { status, warnings } = run(steeringCases().satellite.problem, { tolerance: 0.01, maxSeconds: 2 });
    expect(status === 'converged' || warnings.length > 0).toBe(true);
    expect(warnings.join()).not.toMatch(/mu returned/);
  });
});

describe('advice helps', () => {
  /** What a user does on reading each phrase. */
  const FOLLOWING = [
    [
      /leave (it|them|the depth and the samples) to the solver|Leave .* to the solver|pin nothing/,
      ({ tolerance, maxSeconds }) => ({ tolerance, maxSeconds }),
    ],
    [/Raise maxSeconds/, (options) => ({ ...options, maxSeconds: 4 * options.maxSeconds })],
    [/loosen the tolerance/i, (options, first) => ({ ...options, tolerance: 5 * widthOf(first) })],
  ];
  const HOBBLES = [
    { maxSeconds: 0.06 },
    { maxSeconds: 0.3, multilevel: { controlVariate: 'learned', samples: [32, 16, 8] } },
    { maxSeconds: 0.06, multilevel: { controlVariate: 'learned', depth: 1 } },
  ];

  test('on generated problems that are short of time, of samples or of levels', { timeout: 240_000 }, () => {
    const helped = list(18, (number) => {
      const { problem } = generatedCase(100 + number);
      const options = { tolerance: 1e-5, ...HOBBLES[problem.f.length > 5 ? 0 : number % HOBBLES.length] };
      const first = run(problem, options);
      if (first.status === 'converged') return [];
      // One obstacle may hide another, so a run that still has no bound is followed once more.
      let [last, asked] = [first, options];
      for (let turn = 0; turn === 0 || (turn === 1 && widthOf(last) > 1e300); turn++) {
        const [, follow] = FOLLOWING.find(([phrase]) => phrase.test(last.warnings[0])) ?? [];
        expect(follow, last.warnings[0]).toBeDefined();
        asked = follow(asked, last);
        last = run(problem, asked);
      }
      return last.status === 'converged' || widthOf(last) < widthOf(first);
    }).flat();
    expect(helped.length).toBeGreaterThan(12);
    expect(helped.filter(Boolean).length).toBeGreaterThanOrEqual(0.9 * helped.length);
  });

  test.each([
    ['u blows up', heat({ T: 1.5, f: (t, x, u) => u * u, g: () => 1 }), {}],
    [
      'its samples are pinned',
      heat({ f: (t, x, u) => u / 2 }),
      { multilevel: { controlVariate: 'none', samples: [100, 100, 50, 50] } },
    ],
    ['there is no limit', heat({ T: Infinity, f: () => 1 }), {}],
  ])('a run that ends by itself because %s asks for no more time', (_, problem, options) => {
    const { status, warnings } = run(problem, { tolerance: 1e-6, maxSeconds: 24, ...options });
    expect(status).not.toBe('converged');
    expect(warnings.join()).not.toMatch(/maxSeconds|more time|longer/);
  });

  test('a large constant is blamed only where u has one', () => {
    const advice = (offset) =>
      run(heat({ g: (x) => offset + Math.cos(x[0]) }), {
        tolerance: 1e-15,
        maxSeconds: 0.05,
        multilevel: { controlVariate: 'none' },
      }).warnings[0];
    expect(advice(5e10)).toMatch(/large constant/);
    expect(advice(35)).not.toMatch(/large constant|Rounding/);
  });

  test('with no fit yet, only the remedies that apply are offered', () => {
    const equation = (k) => ({
      mu: 0,
      sigma: 1,
      f: () => 0,
      g: () => 0,
      exercise: { dates: [0.5], payoff: (t, x, all) => all[1 - k] + x[k] },
    });
    const [store] = system({ x0: fill(3, 0), T: 1, equations: [0, 1].map(equation) });
    const steered = heat(
      {
        mu: (t, x) => x.map((entry) => -entry),
        f: (t, x, u, du) => -20 * du[0] ** 2,
        boundary: { lower: -9, flux: 0 },
      },
      4,
    );
    const [ofStore, ofSteered] = [store, steered].map((problem) =>
      run(problem, {
        tolerance: 1e-6,
        maxSeconds: 0.15,
        multilevel: { controlVariate: 'learned' },
      }).warnings.join(),
    );
    expect(ofStore).toMatch(/The run ended|No fit/);
    expect(ofStore).not.toMatch(/smooth|clamp|approximation|write into|uses/);
    expect(ofSteered).toMatch(/write into their output/);
  });

  test('walls too close for plain paths blame the pin, and not the memory', () => {
    const problem = heat({ boundary: { lower: -0.01, upper: 0.01, value: 1 } });
    const error = errorFrom(() => run(problem, { multilevel: { controlVariate: 'none' } }));
    expect(error).toBeInstanceOf(InputError);
    expect(error.field).toBe('multilevel.controlVariate');
    expectSolved(run(problem, { tolerance: 1e-3 }), 1, 1e-3);
  });
});

describe('what would be ignored is named', () => {
  test('an approximation beside a wall', () => {
    const { warnings } = run(heat({ approximation: () => 0, boundary: { lower: -1, value: 0 } }), {
      tolerance: 0.01,
    });
    expect(warnings).toEqual([expect.stringMatching(/approximation was not used.*boundary/)]);
  });

  test('a parameter that nothing reads', () => {
    const problemOf = ({ noise }) => heat({ sigma: noise });
    const { warnings } = solveSensitivities(
      problemOf,
      { noise: 1, drift: 0.5 },
      { relativeTolerance: 0.05, seed: 1 },
    );
    expect(warnings).toEqual([expect.stringMatching(/parameter drift changed nothing/)]);
  });
});

test('a Bermudan payoff is called on its dates alone', () => {
  const times = new Set();
  const payoff = (t, x) => (times.add(t), 0.5 + 0.1 * x[0]);
  for (const d of [1, 3]) {
    const problem = heat({ exercise: { dates: [0.3, 0.7], payoff } }, d);
    run(problem, { tolerance: 0.01, gradient: true });
    JSON.stringify(solveSurface(problem, { tolerance: 0.1, seed: 1 }));
  }
  expect([...times].sort()).toEqual([0.3, 0.7]);
});

test('the depth that a run reports can be pinned', () => {
  const problem = heat({ exercise: { dates: [0.5], payoff: () => 0.7 } });
  const { chosen, value } = run(problem, { tolerance: 1e-3 });
  expect(chosen.depth).toBe(0);
  expectSolved(run(problem, { tolerance: 1e-3, multilevel: { depth: chosen.depth } }), value, 1e-3, 1e-3);
});

describe('many jumps', () => {
  const jumping = (rate, changes) =>
    heat({ jumps: { rate, to: (t, x, random) => [x[0] + 1e-3 * random.normal()] }, ...changes });

  test.each([
    ['a constant rate', jumping(1e7)],
    ['a rate that grows', jumping((t, x) => Math.exp(9 * x[0]))],
    ['a long horizon', jumping(1e4, { T: 100 })],
    ['no end', jumping(1e7, { T: Infinity, f: (t, x, u) => 1 - u })],
  ])('are refused with the limit, for %s', (_, problem) => {
    const { field, message } = errorFrom(() => run(problem, { maxSeconds: 1 }));
    expect(field).toBe('jumps.rate');
    expect(message).toMatch(/at most 500000 jumps/);
  });

  test('below the limit read the clock within a path', () => {
    let landings = 0;
    const problem = heat({ jumps: { rate: 4e5, to: (t, x) => (landings++, x) } });
    expect(run(problem, { maxSeconds: 0.03 }).status).toBe('budget');
    expect(landings).toBeLessThan(4e5);
  });
});

test('an event may pay a number, and a slip in its name is named', () => {
  expectSolved(
    run(heat({ events: { dates: [0.5], pays: 2 } }), { tolerance: 1e-3 }),
    2 + Math.exp(-0.5),
    1e-3,
  );
  for (const pay of [2, () => 2])
    expect(() => solve(heat({ events: { dates: [0.5], pay } }))).toThrow(
      /events.pay is not a known field.*Did you mean pays/,
    );
});

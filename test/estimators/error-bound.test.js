// Each source of error, on a case where it is the largest. `npm run test:mutants` checks that these fail when it is dropped or halved.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { performanceOf } from '../../src/estimators/policy/report.js';
import { system } from '../../src/core/input/system.js';
import { CONTROL_STEP } from '../../src/estimators/multilevel/control/control-variate.js';
import { rankSchemes } from '../../src/estimators/multilevel/error/convergence.js';
import { derivativesOf } from '../../src/estimators/multilevel/planning/report.js';
import { deceptiveCases } from '../support/cases/deceptive.js';
import {
  HEAT,
  hierarchyOf,
  learnedWith,
  NOTHING,
  onlyLevel,
  samplesOf,
  statisticsOf,
} from '../support/intervals.js';
import { normalCdf } from '../support/truth.js';

const DECEPTIVE = deceptiveCases();
const between = (min, max) => fc.double({ min, max, noNaN: true });
const exactly = (means) => means.map((mean) => [samplesOf(mean)]);

/** The interval is finite, and reaches `margin` times as far as the truth. */
function expectCovered({ value, halfWidth }, truth, margin = 1) {
  expect(halfWidth).toBeLessThan(Infinity);
  expect(halfWidth).toBeGreaterThanOrEqual(margin * Math.abs(truth - value));
}

/** The most that an event of this size can add, at 95%, if this many samples have not met it. */
const ruleOfThree = (size, count = 10_000) => (3 * size) / count;

describe('sampling noise', () => {
  test('comes from the spread of the samples', () => {
    expectCovered(statisticsOf({}, onlyLevel(samplesOf(0, 1))), 0.0196);
  });

  test.each([2, 5, 20, 100])('holds a mean that rests on about %i events 95% of the time', (expected) => {
    let [chance, held] = [Math.exp(-expected), 0];
    // No event at all is the rule of three's case, below.
    const some = 1 - chance;
    for (let events = 1; events < 2 * expected + 10; events++) {
      chance *= expected / events;
      if (chance < 1e-4) continue;
      const samples = samplesOf(5, 0.01, 2000).map((sample, n) => (n < events ? sample + 100 : sample));
      const { value, halfWidth } = statisticsOf({}, onlyLevel(samples));
      if (Math.abs(5 + (100 * expected) / 2000 - value) <= halfWidth) held += chance;
    }
    expect(held / some).toBeGreaterThanOrEqual(0.95);
  });
});

describe('samples not yet drawn', () => {
  const steady = samplesOf(0, 0.01);

  test('may meet a jump of g, if those so far are all equal', () => {
    expectCovered(statisticsOf({ g: (x) => (x[0] > 4 ? 1000 : 0) }, onlyLevel(NOTHING)), ruleOfThree(1000));
  });

  test('may meet a jump of f', () => {
    const f = (t, x) => (x[0] > 4 ? 1000 : 0);
    expectCovered(statisticsOf({ f }, onlyLevel(NOTHING)), ruleOfThree(1000));
  });

  test.each([
    ['a far jump of g', { g: (x) => (Math.abs(x[0]) > 3.5 ? 1000 : 0) }, 0],
    ['a narrow band in g', { g: (x) => (Math.abs(x[0] - 0.4) < 0.004 ? 1000 : 0) }, 0],
    ['a narrow band in f', { f: (t, x) => (Math.abs(x[0] - 0.4) < 0.004 ? 1000 : 0) }, 1],
  ])('may meet %s twice, though those so far vary', (_, changes, level) => {
    const levels = onlyLevel(NOTHING).with(level, [samplesOf(0, 0.1)]);
    expectCovered(statisticsOf(changes, levels), (2 * 1000) / 10_000);
  });

  test('may meet what f makes of ripples in g, just before T', () => {
    // f is −½Du², and Du reaches 20.
    const { summaries } = statisticsOf(DECEPTIVE.ripples.problem, [[steady], [steady], [NOTHING]]);
    expect(Math.sqrt(summaries[1][0].variance / 10_000)).toBeGreaterThan((0.9 * 200) / 10_000);
  });

  test.each([
    ['what a fit lacks far out', { farOutlier: 1000 }],
    ['its remainder at a kink in f', { remainderOutlier: 1000 }],
  ])('may meet %s', (_, sizes) => {
    const levels = [[samplesOf(0, 0.1), NOTHING], [samplesOf(0, 0.1), NOTHING], [NOTHING]];
    expectCovered(statisticsOf({}, levels, { learned: learnedWith(sizes) }), (2 * 1000) / 10_000);
  });

  test('may meet what a fit lacks far out three times, if those so far are all equal', () => {
    const levels = [[NOTHING, NOTHING], [NOTHING, NOTHING], [NOTHING]];
    expectCovered(
      statisticsOf({}, levels, { learned: learnedWith({ farOutlier: 1000 }) }),
      ruleOfThree(1000),
    );
  });

  test('may be ten times the largest so far, where a few carry the mean', () => {
    const samples = samplesOf(0).map((_, n) => (n < 5 ? 100 : 0));
    expectCovered(statisticsOf({}, onlyLevel(samples)), (500 + 2 * 1000) / 10_000);
  });

  test.each([
    ['three times, if those so far are all equal', 0, 3],
    ['twice, though those so far vary', 0.1, 2],
  ])('of a first refinement may part at a jump of g %s', (_, deviation, times) => {
    const changes = { sigma: (t, x) => 1 + 0.5 * Math.sin(x[0]), g: (x) => (x[0] > 1 ? 100 : 0) };
    const refinements = [1, 2].map((k) => samplesOf(0, deviation / k, 200));
    expectCovered(statisticsOf(changes, onlyLevel(steady, ...refinements)), (times * 100) / 200);
  });

  test('of a refinement may part, as those of the one before did', () => {
    const { summaries } = statisticsOf(
      { mu: (t, x) => -x[0] },
      onlyLevel(NOTHING, samplesOf(0, 1), samplesOf(0, 0, 30)),
    );
    // At strong order 1 the variance falls to a quarter.
    expect(summaries[0][2].variance).toBeGreaterThan(0.25);
  });
});

describe('the levels beyond the last', () => {
  test('are covered if they are a geometric series', () => {
    fc.assert(
      fc.property(between(0.05, 0.99), fc.integer({ min: 4, max: 9 }), (ratio, count) => {
        const { value, halfWidth } = statisticsOf(
          {},
          exactly(Array.from({ length: count }, (_, level) => ratio ** level)),
        );
        expect(value + halfWidth).toBeGreaterThanOrEqual(1 / (1 - ratio));
        if (ratio < 0.8) expect(halfWidth).toBeLessThan(Infinity);
      }),
      { numRuns: 30 },
    );
  });

  test('do not shrink with a last mean that is small by accident', () => {
    const levels = [
      [1, 0],
      [0.196, 0.3],
      [0.004, 0.12],
      [-0.024, 0.05],
      [0.001, 0.02],
    ].map(([mean, size]) => [samplesOf(mean, size)]);
    const { errors, summaries } = statisticsOf({}, levels);
    const [{ level, factor }] = errors.truncation.biases;
    expect(factor * Math.abs(summaries[level][0].mean)).toBeGreaterThan(0.003);
  });

  test('have no bound if levels grow, even after a dip', () => {
    expect(statisticsOf({}, exactly([1, 2, 5, 900, 8000, 300]))).toMatchObject({
      halfWidth: Infinity,
      growing: true,
    });
  });

  test('have none if levels rose far above the data before they fell', () => {
    expect(statisticsOf({}, exactly([1, 0.8, 3, 1.5, 0.75])).halfWidth).toBe(Infinity);
  });

  test('are not ended by one level that symmetry cancels', () => {
    expect(statisticsOf({}, exactly([1, 0, -0.18, 0])).halfWidth).toBe(Infinity);
    expect(statisticsOf({}, exactly([1, 0, -0.18, 0, 0])).halfWidth).toBeLessThan(1e-12);
  });

  // A second term of 0 shows that steps have no bias.
  const newton = (means, driverSamples) =>
    statisticsOf(
      {},
      means.map((mean) => [samplesOf(mean, 1e-9), NOTHING]),
      { learned: learnedWith({}), driverSamples },
    );

  test('of a remainder of second order are bounded from two while it is small, and not at all once it is not', () => {
    // v = 1 + κv², whose Picard iterates are the levels.
    const bound = (ratio, iterations) =>
      newton([1, ratio, iterations * ratio * ((1 + ratio) ** 2 - 1)], iterations);
    fc.assert(
      fc.property(between(1e-4, 0.14), fc.integer({ min: 0, max: 1 }), (ratio, iterations) => {
        const statistics = bound(ratio, iterations);
        expect(statistics.halfWidth).toBeLessThan(ratio);
        expectCovered(statistics, (1 - Math.sqrt(1 - 4 * ratio)) / (2 * ratio));
      }),
      { numRuns: 30 },
    );
    for (const iterations of [0, 1]) expect(bound(0.26, iterations).halfWidth).toBe(Infinity);
  });

  test('of a remainder that is sampled as a product are bounded from one, even where a kink makes that a secant', () => {
    const product = (ratio, extent = 1) =>
      statisticsOf(
        { f: (t, x, u, du) => -(du[0] ** 2) },
        [1, ratio].map((mean) => [samplesOf(mean, 1e-9), NOTHING]),
        { learned: learnedWith({ extent }), driverSamples: 0, terminalSamples: 0 },
      );
    // For f = |Du| and a normal error a in Du, the remainder's mean at the kink is E|a|. Two independent estimates of a, each with as
    // much noise, give a secant of no less than 1/√2 of that. Steps that are never refined can leave a fifth more.
    expectCovered(product(0.01), 1 + 0.01 * Math.SQRT2 * 1.2);
    expectCovered(product(0.06), (1 - Math.sqrt(1 - 4 * 0.06)) / (2 * 0.06));
    expect(product(0.01, 0.01 / 0.26).halfWidth).toBe(Infinity);
  });

  test('of products that are all 0 are as large as the variance of level 0 says, if rare paths make that', () => {
    // For f = −Du², u is −½ ln E[exp(−2g)], and the remainder is minus the variance of g.
    const resultOn = (first, products) =>
      statisticsOf({ f: (t, x, u, du) => -(du[0] ** 2) }, [[first, NOTHING], [products]], {
        learned: learnedWith({ curvature: 1 }),
        driverSamples: 0,
        terminalSamples: 0,
      });
    const rare = samplesOf(1).map((sample, n) => (n % 25 === 0 ? 0 : sample));
    expectCovered(resultOn(rare, samplesOf(0, 0, 500)), -0.5 * Math.log(0.04 + 0.96 * Math.exp(-2)));
    // Products of that size have met it, and so have any where all paths share the variance.
    expect(resultOn(rare, samplesOf(0, 0.04, 500)).halfWidth).toBeLessThan(0.01);
    expect(resultOn(samplesOf(1, 0.2), samplesOf(0, 0, 500)).halfWidth).toBeLessThan(0.01);
  });

  test('of a product have no bound where level 0 is skewed, and the third order is a seventh of the second', () => {
    const halfWidthOn = (first) =>
      statisticsOf(
        { f: (t, x, u, du) => -(du[0] ** 2) },
        [first, samplesOf(0.01, 1e-9)].map((samples) => [samples, NOTHING]),
        { learned: learnedWith({}), driverSamples: 0, terminalSamples: 0 },
      ).halfWidth;
    // A tenth of the samples are h higher, so κ₃/κ₂² is 0.8/(0.09h).
    expect(halfWidthOn(samplesOf(1).map((sample, n) => sample + (n % 10 === 0 ? 0.42 : 0)))).toBe(Infinity);
    expect(halfWidthOn(samplesOf(1, 0.126))).toBeLessThan(0.03);
  });

  test('of inner noise at a kink are covered, where they fall by a half and a half again', () => {
    // Level 2 has taken away 0.6 of what is left at a ratio of 0.4.
    expectCovered(newton([1, 0.01, -0.006], 0), 1);
  });
});

describe('the steps finer than the last', () => {
  const euler = { mu: (t, x) => -x[0] };
  const refined = (means) => onlyLevel(...means.map((mean) => samplesOf(mean)));

  test.each([0.25, 0.5, 0.7, 0.85])('are covered if refinements shrink by %s', (ratio) => {
    for (const count of [3, 2]) {
      const means = Array.from({ length: count }, (_, k) => 0.1 * ratio ** k);
      expectCovered(statisticsOf(euler, refined([1, ...means])), 1 + 0.1 / (1 - ratio));
    }
  });

  test.each([
    ["Euler's, at half order", euler, {}, Math.SQRT1_2],
    ["a learned fit's, at an order of 1.5 where 2 is usual", {}, { learned: learnedWith({}) }, 2 ** -1.5],
    [
      "a learned fit's at a wall",
      { boundary: { lower: -9, value: (t) => Math.cos(9) * t } },
      { learned: learnedWith({}) },
      Math.SQRT1_2,
    ],
  ])('are covered from one refinement: %s', (_, changes, options, ratio) => {
    expectCovered(statisticsOf(changes, refined([1, 0.1]), options), 1 + 0.1 / (1 - ratio));
  });

  test('are covered at first order from one refinement whose mean came out two standard errors low', () => {
    // Its standard error is 0.01, and its true mean 0.03.
    expectCovered(statisticsOf(euler, onlyLevel(samplesOf(1), samplesOf(0.01, 1))), 1 + 0.03 / (1 - 0.5));
  });

  test('of a stencil are covered from one refinement', () => {
    const levels = [[samplesOf(1)], [samplesOf(0.2), samplesOf(0.01)], [NOTHING]];
    expectCovered(statisticsOf({ f: (t, x, u, du) => 0.1 * du[0] }, levels), 1.22);
  });

  test('are taken to be a fifth of a level that was never refined, or more', () => {
    expectCovered(statisticsOf(euler, refined([1])), 1.2);
  });

  test('of a level whose samples cancel are the part of their size that level 0 shows of its spread', () => {
    const first = [samplesOf(5, 0.1), ...[0.01, 0.005, 0.0025].map((mean) => samplesOf(mean))];
    const levels = [first, [samplesOf(0.02, 0.1)], [NOTHING], [NOTHING]];
    // The steps of level 0 leave 0.02 in all, which is a fifth of its spread.
    const truth = 5 + 0.02 + 0.02 + 0.1 / 5;
    expectCovered(statisticsOf({ ...euler, f: (t, x, u) => 0.1 * Math.sin(u) }, levels), truth);
  });

  test('have no bound if refinements do not shrink', () => {
    const { halfWidth, errors } = statisticsOf(euler, refined([1, 0.01, 0.01, 0.011]));
    expect([halfWidth, errors.steps.unbounded]).toEqual([Infinity, true]);
  });

  test('have none while they could pass over a layer in sigma', () => {
    const sigma = (t, x) => (Math.abs(x[0] - 0.5) < 0.005 ? 0 : 1);
    expect(statisticsOf({ sigma }, refined([1, 0, 0])).halfWidth).toBe(Infinity);
  });
});

describe('a fitted stopping rule', () => {
  const exercise = { payoff: () => -9, dates: [0.5] };
  const ruled = (dualGap, correction) =>
    statisticsOf({ exercise }, onlyLevel(samplesOf(1), NOTHING), {
      dualGap,
      learned: learnedWith({ correction }),
    });

  test('has an interval from its own value to the dual bound', () => {
    for (const truth of [1, 1.3]) expectCovered(ruled(samplesOf(0.3), 0), truth);
  });

  test('that has made no mistake yet may make one as large as the defect correction', () => {
    expectCovered(ruled(NOTHING, 1000), 1 + 1000 / 10_000);
  });
});

test('rounding is covered: that of a sum of 10⁵ terms is about √n units in the last place', () => {
  expect(statisticsOf({}, onlyLevel(samplesOf(1))).halfWidth).toBeGreaterThan(
    Math.sqrt(1e5) * Number.EPSILON,
  );
});

test('the differences of a control variate are covered', () => {
  // On a step h, cos″ is low by h²/12 of itself. u(t, 0) is e^{(t − 1)/2}, and the mean of u along paths is u(0, 0).
  const hierarchy = hierarchyOf({}, [[samplesOf(1)], [samplesOf(0, 1e-9)], [NOTHING]], {
    controlVariate: 'fitted',
  });
  const step = CONTROL_STEP * hierarchy.design.inspection.process.spread[0];
  expectCovered(hierarchy.statistics(0), 1 + (0.5 * Math.exp(-0.5) * step ** 2) / 12);
});

test('what the a posteriori estimate of a fit found that paths cannot see is covered', () => {
  expectCovered(statisticsOf({}, onlyLevel(NOTHING, NOTHING), { learned: learnedWith({ bias: 0.2 }) }), 0.2);
});

test('data that f carries from far off are covered, while the levels have not met them', () => {
  const { problem, truth } = DECEPTIVE.farStep;
  expectCovered(statisticsOf(problem, [[samplesOf(-1)], [NOTHING, NOTHING], [NOTHING, NOTHING]]), truth());
});

test('a mean that lies further out than the samples have been is covered, with room for a deviation that is a tenth too low', () => {
  const { problem, truth } = DECEPTIVE.heavyTail;
  // Ten thousand samples reach about 3.7 standard deviations.
  const seen = truth() * normalCdf(3.7 - 6);
  // The mean of e^{sW} is e^{s²/2}.
  const margin = Math.exp((6.6 ** 2 - 6 ** 2) / 2);
  expectCovered(statisticsOf(problem, onlyLevel(samplesOf(seen, 1e3 * seen))), truth(), 0.8 * margin);
});

describe('an interval', () => {
  const goal = { tolerance: 0.05 };
  const checkOf = (...hierarchies) => rankSchemes(hierarchies, goal)[0].checks[0];

  test('reaches a scheme that flatly disagrees with it', () => {
    const [first, second] = [1, 2].map((mean) => hierarchyOf({}, onlyLevel(samplesOf(mean, 0.1))));
    expect(checkOf(first, second).halfWidth).toBeGreaterThan(0.99);
  });

  test('on few samples must be three times narrower than the tolerance, or more', () => {
    const { halfWidth, met } = checkOf(hierarchyOf({}, onlyLevel(samplesOf(1, 0.035, 20))));
    expect(halfWidth).toBeLessThan(goal.tolerance / 2);
    expect(halfWidth).toBeGreaterThan(goal.tolerance / 3);
    expect(met).toBe(false);
  });
});

describe('the error of a gradient', () => {
  const jets = (slope) => NOTHING.map(() => [0, slope]);
  const halfWidthAfter = (levels, dualGap) => {
    const hierarchy = hierarchyOf(
      { ...HEAT, mu: (t, x) => -x[0] },
      levels.map((terms) => terms.map(jets)),
      { gradient: true },
    );
    const { gradient } = derivativesOf(hierarchy, hierarchy.design.root, 0, dualGap);
    return 1.96 * gradient.standardError[0] * (dualGap ? hierarchy.design.inspection.process.spread[0] : 1);
  };

  test('has the bias of its steps folded in', () => {
    expect(halfWidthAfter([[1, 0.1], [0], [0]])).toBeGreaterThan(0.1 / (Math.SQRT2 - 1));
  });

  test('has what a stopping rule may lose over one spread', () => {
    expect(halfWidthAfter([[1, 0], [0], [0]], 0.3)).toBeGreaterThanOrEqual(0.3);
  });
});

describe('a grid', () => {
  const boundary = { lower: -2, value: 0 };
  const onGrid = (changes, terms) => {
    const fit = {
      frame: learnedWith().fit.frame,
      knots: [],
      level: 0,
      changes: { near: 0, usual: 0, largest: 0, ...changes },
    };
    return statisticsOf({ boundary }, [terms], { learned: learnedWith({ fit }) });
  };

  test('may have a cell that no path met, but no more in all than its last change', () => {
    expect(onGrid({ near: 1, largest: 5 }, [NOTHING, NOTHING]).halfWidth).toBeGreaterThan(ruleOfThree(5) / 2);
    const { halfWidth } = onGrid({ near: 1e-5, largest: 5 }, [NOTHING, NOTHING]);
    // On a grid of first order, the last change is as large as all that is left.
    expect(halfWidth).toBeGreaterThan(1e-5);
    expect(halfWidth).toBeLessThan(ruleOfThree(5) / 10);
  });

  test('has a step bias of a part of its change where refinements are noise, and else what they show', () => {
    const noisy = onGrid({ usual: 0.01 }, [samplesOf(0, 0.2), samplesOf(0, 0.2, 50)]);
    expect(noisy.floor).toBeGreaterThan(0.003);
    expect(noisy.halfWidth).toBeLessThan(0.01);
    expectCovered(onGrid({ usual: 0.01 }, [samplesOf(0, 0.2), samplesOf(0.1, 0.2, 50)]), 0.2);
  });

  test('has that part of its correction instead, where samples show more than its change', () => {
    const { floor } = onGrid({ near: 0.002, usual: 0.002 }, [samplesOf(0.012, 0.2), samplesOf(0, 0.2, 50)]);
    expect(floor).toBeGreaterThan(0.003);
  });
});

test('in a system, the interval reaches the dual gap on both sides', () => {
  const exercise = { payoff: () => 0 };
  const [problem] = system({ x0: [0], T: 1, equations: [{ ...HEAT, exercise }] });
  const learned = learnedWith({ correction: 1e-3 });
  const statistics = statisticsOf(problem, onlyLevel(NOTHING, NOTHING), { learned, dualGap: samplesOf(0.2) });
  expect(statistics.value).toBeCloseTo(0, 9);
  for (const truth of [-0.2, 0.2]) expectCovered(statistics, truth);
  expect(statistics.halfWidth).toBeLessThan(0.25);
});

test('and so it does with a gain that falls with the value where a jump lands', () => {
  const jumps = { rate: 1, to: (t, x) => [x[0] + 1], gain: (t, x, u, uThere) => u - uThere };
  const statistics = statisticsOf({ exercise: { payoff: () => 0 }, jumps }, onlyLevel(NOTHING, NOTHING), {
    learned: learnedWith({ correction: 1e-3 }),
    dualGap: samplesOf(0.2),
  });
  for (const truth of [-0.2, 0.2]) expectCovered(statistics, truth);
});

describe('a control problem', () => {
  const control = { f: (t, x, u, du) => -(du[0] ** 2) / 2 };
  const fitted = (mean, sizes) =>
    hierarchyOf(control, onlyLevel(samplesOf(mean), NOTHING), { learned: learnedWith(sizes) });
  const bounded = (mean, correction) => {
    const entropic = { rates: [2, 2], centre: 0, level: 1, slack: 0, cells: 16, farOutlier: 0 };
    const learned = learnedWith({ correction, entropic });
    return statisticsOf(control, [[samplesOf(mean), NOTHING]], { learned, dualGap: NOTHING });
  };

  test('has the logarithm of an entropic mean in its interval, and not only the tangent', () => {
    for (const mean of [0.7, 1.3])
      expectCovered(bounded(mean, 0), 1 - Math.log(1 + 2 * (1 - mean)) / 2 - 1e-9);
    expect(bounded(1.5, 0).halfWidth).toBe(Infinity);
  });

  test("has a policy's own value in the interval, and its remainder as its loss", () => {
    const levels = [[samplesOf(1), NOTHING], [samplesOf(-0.2)], [NOTHING]];
    const statistics = statisticsOf(control, levels, {
      learned: learnedWith({ correction: 1e-3 }),
      policy: true,
    });
    const { achieved, loss } = performanceOf({ statistics, halfWidth: statistics.halfWidth }, NaN);
    expectCovered(statistics, 1);
    expect(achieved.value).toBeCloseTo(1, 9);
    expect(achieved.interval[1] - 1).toBeLessThan(0.01);
    expect(loss).toBeGreaterThanOrEqual(0.2 - 1e-9);
  });

  test('allows for a heavy path that has not been drawn', () => {
    expectCovered(bounded(1, 0.5), 1 - (1.5 * Math.expm1(4)) / 2 / 10_000);
  });

  test('reaches down to an optimum that its fit lacks', () => {
    expectCovered(fitted(1, { missedOptima: 0.4 }).statistics(0), 0.6);
  });

  test('has its interval overturned by a policy that does better, and not by one that does worse', () => {
    const [worse, better] = [fitted(1), fitted(0.5)];
    const results = rankSchemes([worse, better], { tolerance: 0.01 });
    const checkOf = (hierarchy) => results.find((result) => result.hierarchy === hierarchy).checks[0];
    expect([worse, better].map((own) => checkOf(own).met)).toEqual([false, true]);
    expect(checkOf(worse).halfWidth).toBe(Infinity);
  });
});

// The scheduler, on made-up candidates.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SECOND } from '../../src/core/work.js';
import { asOne, nextOf, SHORT_TRIAL } from '../../src/schedule/portfolio.js';
import { relaxed, withMoreTraining, withNoBound } from '../../src/schedule/prediction.js';

const between = (min, max) => fc.double({ min, max, noNaN: true });
const ROUND = 0.01 * SECOND;

/** Runs rounds of a tenth of a candidate's work, until one has had what it `needs`. `predicts` gets its work so far. */
function race(entries, trial) {
  const works = entries.map(() => 0);
  while (works.every((work, k) => work < entries[k].needs)) {
    const candidates = entries.map(({ needs, predicts = (work) => needs - work }, k) => ({
      k,
      work: works[k],
      stake: Math.max(ROUND, works[k] / 10),
      prediction: predicts(works[k]),
    }));
    const { k, stake } = nextOf(candidates, trial);
    works[k] += stake;
  }
  return { works, total: works.reduce((a, b) => a + b) };
}

const needsOf = fc.array(
  between(0, 3).map((power) => SECOND * 10 ** power),
  { minLength: 2, maxLength: 6 },
);

test('with true predictions, a race takes little more than twice the work of its best candidate', () => {
  fc.assert(
    fc.property(needsOf, (all) => {
      expect(race(all.map((needs) => ({ needs }))).total).toBeLessThan(2.2 * Math.min(...all));
    }),
  );
});

test('after a short trial, a long race takes hardly more than its best candidate', () => {
  const all = [300, 100, 150, 200].map((seconds) => ({ needs: seconds * SECOND }));
  expect(race(all, SHORT_TRIAL).total).toBeLessThan(115 * SECOND);
});

test('the others get less by rank, and less the worse they look', () => {
  const worksOf = (all) =>
    race(all.map((seconds) => ({ needs: 100 * SECOND, predicts: () => seconds * SECOND }))).works;
  const equal = worksOf([100, 100, 100, 100]);
  for (const k of [1, 2, 3]) expect(equal[k] / equal[k - 1]).toBeCloseTo(0.5, 0.6);
  // It needs 16 times the work, so at equal work its error is 4 times as large.
  expect(worksOf([100, 1600])[1] / equal[1]).toBeCloseTo(1 / 4, 1);
});

test('the best candidate wins although its first rounds make it look hopeless', () => {
  const late = { needs: SECOND, predicts: (work) => (work < 0.2 * SECOND ? Infinity : SECOND - work) };
  expect(race([{ needs: 1000 * SECOND }, late]).total).toBeLessThan(10 * SECOND);
});

test('a leader that always promises a quick end does not starve the one that has it', () => {
  const boaster = { needs: Infinity, predicts: () => SECOND };
  expect(race([boaster, { needs: 4 * SECOND }]).total).toBeLessThan(20 * SECOND);
});

test('no round is begun that costs more than the leader has left', () => {
  const leader = { work: 100, stake: 1, prediction: 5 };
  const other = { work: 0, stake: 4, prediction: 6 };
  expect(nextOf([leader, other])).toBe(other);
  expect(nextOf([leader, { ...other, stake: 6 }])).toBe(leader);
});

test('where none has a bound, the work to the first that finds one is a small multiple of its own', () => {
  fc.assert(
    fc.property(needsOf, (all) => {
      const { total } = race(all.map((needs) => ({ needs, predicts: (work) => withNoBound(work + ROUND) })));
      expect(total).toBeLessThan(1.2 * all.length * Math.min(...all));
    }),
  );
});

test('a portfolio of many poor candidates counts as one, and gets one share', () => {
  const poor = [1, 2, 3, 4].map((name) => ({ name, work: 10, stake: 0, prediction: 1000 + name }));
  const leader = { work: 100, stake: 0, prediction: 1000 };
  expect(nextOf([leader, asOne(poor)]).name).toBe(1);
  expect(nextOf([{ ...leader, work: 70 }, asOne(poor)]).name).toBeUndefined();
});

describe('training against sampling', () => {
  /** Each stage doubles the training. Returns the total work, when a fit of that training needs this sampling. */
  function totalFor(samplingAfter, stallsAfter = () => 0) {
    let work = 1;
    while (withMoreTraining(work, samplingAfter(work), stallsAfter(work)) < samplingAfter(work)) work *= 2;
    return work + samplingAfter(work);
  }

  test('ends near the best split of the work', () => {
    fc.assert(
      fc.property(between(1, 12), (power) => {
        const samplingAfter = (work) => 10 ** power / work ** 2;
        // The least of w + c/w².
        const best = 1.5 * Math.cbrt(2 * 10 ** power);
        expect(totalFor(samplingAfter)).toBeLessThan(1.4 * best);
      }),
    );
  });

  test('ends soon after its fits stop gaining', () => {
    expect(totalFor(() => 1000, Math.log2)).toBeLessThan(1050);
  });
});

test('a goal out of reach is relaxed without changing the odds, and one in reach is left alone', () => {
  expect(relaxed([1e30, 4e30, Infinity], 10)).toEqual([10, 40, Infinity]);
  expect(relaxed([5, 4e30], 10)).toEqual([5, 4e30]);
});

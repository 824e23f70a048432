import { mean, range, rootMeanSquare } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Periods } from '../../paths/approximation/periods.js';
import type { Sizes } from '../../paths/pilot/a-posteriori.js';
import { PILOT_PATHS } from '../../paths/pilot/ensemble.js';
import { farValue } from '../../paths/pilot/tails/outliers.js';
import { Continuation } from './continuation.js';
import type { DatedFit } from './form.js';
import { cloudsOn, pushedOutOn } from './induction.js';
import { NestedBounds } from './nested-bounds.js';

/** The inner paths of a Bellman residual. */
const INNER_PATHS = 62;

/** The a posteriori estimate of a fit on dates: its Bellman residuals on its paths, and in their far tails. */
export function sizesOf(periods: Periods, fit: DatedFit, random: Random): { sizes: Sizes; readings: number } {
  const { dates, starts } = periods;
  const continuation = new Continuation(periods, fit);
  const [goingOn, means] = [0, 1].map(() => new Float64Array(fit.equations));
  const residualAt = (date: number, x: Float64Array): number => {
    continuation.evaluate(date, x, goingOn);
    continuation.meanAt(date + 1, dates[date], x, INNER_PATHS, random.key(), means);
    return Math.max(...means.map((entry, k) => Math.abs(entry - goingOn[k])));
  };
  const clouds = cloudsOn(periods, 0, dates.length - 2, PILOT_PATHS, random);
  const [usual, far] = [false, true].map((isFar) =>
    finiteOnly(
      range(PILOT_PATHS).map((n) => {
        const date = Math.floor((n * clouds.length) / PILOT_PATHS);
        const points = clouds[date];
        const x = (isFar ? pushedOutOn(periods, date, points, fit.proportional) : points)[n];
        return x ? attempt(() => residualAt(date, x), NaN) : NaN;
      }),
    ),
  );
  const bounds = new NestedBounds(periods, fit);
  const passed = range(PILOT_PATHS).map(
    (n) => (bounds.lower(nthStart(starts, n), 1, random.key()), bounds.passed),
  );
  const correction = rootMeanSquare(usual);
  return {
    sizes: {
      bias: 0,
      correction,
      extent: correction,
      farOutlier: farValue(far),
      remainderOutlier: 0,
      lifetime: mean(passed) / dates.length,
    },
    readings: PILOT_PATHS * 2 * (INNER_PATHS + mean(passed)),
  };
}

import { nudged, range, spaced } from '../../../../core/arrays.js';
import { terminalOf } from '../../../../core/calling/evaluator.js';
import { attempt, guarded } from '../../../../core/calling/guarded-calls.js';
import { covariance } from '../../../../core/model/functions.js';
import type { PilotData } from '../pilot-data.js';

/** Growth is measured between these multiples of a coordinate's size. */
const FAR = [1e3, 1e5];
/** The powers of x above which a variance grows faster than a price's, and g about as fast as x. */
const POWER = { variance: 2.05, data: 0.9 };
/** The coordinates that are tried. */
const MOST_COORDINATES = 12;

/**
 * Where σ grows faster than x and no drift holds the process back, X is a strict local martingale (Cox and Hobson). For a g that
 * grows as x, the equation then has many solutions.
 */
export function secondSolutionNotes({ model, inspection, meter }: PilotData): string[] {
  const { d, mu, sigma, x0, T, domain } = model;
  if (sigma.constant) return [];
  const clock = { t: T - inspection.process.horizon / 2 };
  const g = guarded(terminalOf(model, meter));
  const escapes = (i: number, side: number): boolean => {
    const [near, far] = FAR.map((times) => {
      const x = nudged(x0, i, side * times * (Math.abs(x0[i]) + inspection.process.spread[i]));
      if (domain?.contains(x) === false) return { variance: NaN, pull: NaN, data: NaN };
      sigma.update(clock, x);
      mu.update(clock, x);
      return { variance: covariance(sigma, i, i), pull: -mu.values[i] * x[i], data: g(T, x) };
    });
    const powerOf = (key: 'variance' | 'data'): number =>
      Math.log(Math.abs(far[key] / near[key])) / Math.log(FAR[1] / FAR[0]);
    return (
      powerOf('variance') > POWER.variance && powerOf('data') > POWER.data && far.pull < 0.01 * far.variance
    );
  };
  const i = spaced(range(d), MOST_COORDINATES).find((k) =>
    [1, -1].some((side) => attempt(() => escapes(k, side), false)),
  );
  if (i === undefined) return [];
  return [
    `sigma grows faster than x[${i}], and g grows with it, so the equation has more than one solution. The value may belong to any of them, and need not be the mean of g over the process. Bound g, or put a wall far out.`,
  ];
}

import { range, sum } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { gainFrom, withUnfound, type Optimum } from '../../approximation/optima.js';
import type { Linearisation } from '../../equation/linearisation.js';

// A fit that is right along one route has a small correction, whatever other routes cost. But if it lacks one, its residual adds up
// to a large negative number along that: by Girsanov's theorem, its paths go there less often than they should by exp(∫r/λ).

/** A route is missed if that sum lies this many temperatures, and this part of its effort, below the correction on the fit's own paths. */
const MISSED = { temperatures: 2, effort: 0.01 };

/** By how much the routes that a fit lacks may improve on it, at the first start. `correction` is the mean on its own paths. */
export function missedOptimaOf(linearisation: Linearisation, correction: number): number {
  const { optima, starts } = linearisation.context;
  if (!optima || optima.routes.length < 2) return 0;
  const { sense, temperature, times, routes } = optima;
  const residualAlong = ({ states }: Optimum): number => {
    const steps = range(times.length - 1).map((k) => {
      const x = Float64Array.from(states[k], (entry, i) => (entry + states[k + 1][i]) / 2);
      return (
        (times[k + 1] - times[k]) * linearisation.residualAt({ t: (times[k] + times[k + 1]) / 2 }, x).value
      );
    });
    return (
      sum(steps) +
      (linearisation.hasMismatch ? linearisation.mismatchAt(Float64Array.from(states.at(-1)!)).value : 0)
    );
  };
  const missed = routes.filter((route) => {
    const lack = sense * (attempt(() => residualAlong(route), NaN) - correction);
    return !(lack > -MISSED.temperatures * temperature - MISSED.effort * route.effort);
  });
  // Laplace's approximation overstates all routes' costs about alike, so a fit below the best of them is held against that.
  const own = sense * (linearisation.jetAt(starts[0], Float64Array.from(starts[0].x)).value + correction);
  const level = Math.max(own, routes[0].cost);
  return gainFrom(
    withUnfound(missed).map(({ cost }) => cost - level),
    temperature,
  );
}

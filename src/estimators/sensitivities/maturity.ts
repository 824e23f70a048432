import type { Sensitivity } from '../../core/api/sensitivities.js';
import { dot, listOf, mean } from '../../core/arrays.js';
import { rangeOf } from '../../core/calling/guarded-calls.js';
import { NestedPdeError } from '../../core/errors.js';
import { familyOf, memberOf } from '../../core/input/family.js';
import { checkProblem } from '../../core/input/problem.js';
import type { Settings } from '../../core/input/settings.js';
import { covarianceMatrix } from '../../core/model/functions.js';
import { isConstrained, startOf, type Model } from '../../core/model/model.js';
import { bounded } from '../../error/budget.js';
import { estimateAtMaturity } from '../maturity.js';
import { immovable } from './plan.js';
import { UNKNOWN } from './report.js';

/** The step of the differences, as a part of the parameter, or of 1 if that is larger. Nothing is sampled, so it can be tiny. */
const STEP = 1e-6;

/** u a moment before T, by one step of the equation from g, and the error of that. Null where conditions may act on the way. */
function valueNearMaturity(model: Model, settings: Settings): Sensitivity | null {
  const { t0, T, x0, d, mu, sigma } = model;
  const waits = t0 < T;
  if (waits && isConstrained(model)) return null;
  const start = { ...startOf(model), t: T };
  const { value, gradient, hessian } = estimateAtMaturity(model, start, {
    ...settings,
    gradient: waits,
    hessian: waits,
  });
  if (!gradient || !hessian) return { value, standardError: 0 };
  mu.update(start, x0);
  sigma.update(start, x0);
  const rateAt = (errors: number): number => {
    const du = Float64Array.from(gradient.value, (entry, i) => entry + errors * gradient.standardError[i]);
    const d2u = Float64Array.from(
      hessian.value.flatMap((row, i) => row.map((entry, j) => entry + errors * hessian.standardError[i][j])),
    );
    const noise = dot(
      d2u,
      covarianceMatrix(
        sigma,
        listOf(d, () => 1),
      ),
    );
    return dot(mu.values, du) + 0.5 * noise + model.problem.f(T, x0, value, du, d2u);
  };
  return { value: value + (T - t0) * rateAt(0), standardError: (T - t0) * Math.abs(rateAt(1) - rateAt(0)) };
}

/** At t0 = T, u is g, and its derivatives are plain differences. Their error is how much they change with the step and the side. */
export function sensitivitiesAtMaturity(centre: Model, settings: Settings): Record<string, Sensitivity> {
  const family = familyOf(centre);
  const here = valueNearMaturity(centre, settings)!.value;
  const sensitivityTo = (name: string, value: number): Sensitivity => {
    let failure = '';
    const slopes = [1, 2, -1, -2].flatMap((times) => {
      const move = times * STEP * Math.max(1, Math.abs(value));
      try {
        const there = valueNearMaturity(
          checkProblem(memberOf(family, { [name]: value + move }), centre.machine),
          settings,
        );
        return there
          ? { value: (there.value - here) / move, standardError: there.standardError / Math.abs(move) }
          : UNKNOWN;
      } catch (error) {
        if (!(error instanceof NestedPdeError)) throw error;
        failure = error.message;
        return [];
      }
    });
    if (slopes.length === 0) throw immovable(centre, name, failure);
    const values = slopes.map((slope) => slope.value);
    const rounding = (Number.EPSILON * Math.abs(here)) / STEP;
    const error = rangeOf(values) + rounding + Math.max(...slopes.map(({ standardError }) => standardError));
    return { value: mean(values), standardError: bounded(error) };
  };
  return Object.fromEntries(
    Object.entries(family.parameters).map(([name, value]) => [name, sensitivityTo(name, value)]),
  );
}

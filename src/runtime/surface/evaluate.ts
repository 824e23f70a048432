import { listOf } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import { badInput } from '../../core/errors.js';
import { checkInside } from '../../core/input/boundary/inside.js';
import { readVector, toVector } from '../../core/input/vectors.js';
import { domainAt } from '../../core/model/space/enclosure.js';
import type { Jet } from '../../core/model/jet.js';
import type { Model } from '../../core/model/model.js';
import { checkResultsFit } from '../../core/model/size.js';
import type { Vector } from '../../core/api/problem.js';
import type { Surface } from '../../core/api/surface.js';
import { asSampled } from '../../estimators/multilevel/sampling/draws.js';
import { FittedFunction } from '../../estimators/surface/fitted-function.js';
import { writeSurface, type StoredSurface } from './format.js';

/** The object that users hold. It checks their arguments, and builds each order of derivative when it is first asked for. */
export function surfaceOf(original: Model, stored: StoredSurface): Surface {
  const { d, t0, T } = original;
  const { fit, bursts, error, status, warnings, seed } = stored;
  const { model, starts } = asSampled(original, stored.starts, { euler: false, bursts, horizon: T - t0 });
  const clock = { t: UNSET };
  const place = new Float64Array(d);
  const functions: FittedFunction[] = [];

  function jetAt(order: 0 | 1 | 2, given: number, x: Vector): Jet {
    const t = typeof given !== 'number' ? NaN : original.endless ? t0 : original.dates.snapped(given);
    if (!(t >= t0 && t <= T))
      throw badInput(
        't',
        given,
        original.endless
          ? 'Give any number: the surface ignores it.'
          : `Give a time from t0 = ${t0} to T = ${T}.`,
      );
    if (!readVector(x, d, place)) toVector('x', x, d);
    clock.t = t === T ? T : (model.timeChange?.timeOf(t) ?? t);
    functions[order] ??= new FittedFunction(model, starts, fit, order);
    return functions[order].jetAt(clock, checkInside('x', place, domainAt(original, { t })));
  }

  return {
    value: (t, x) => jetAt(0, t, x).value,
    gradient(t, x) {
      const jet = jetAt(1, t, x);
      return listOf(d, (i) => jet.gradient[i]);
    },
    hessian(t, x) {
      checkResultsFit(model, 1, { method: 'multilevel', gradient: true, hessian: true });
      const jet = jetAt(2, t, x);
      return functions[2].layout.hessianRows(jet.entries);
    },
    error,
    status,
    warnings: [...warnings],
    seed,
    toJSON: () => writeSurface(stored),
  };
}

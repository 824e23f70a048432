import type { Controller } from '../../control/controller.js';
import { clamp } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { UNSET } from '../../core/doubles.js';
import { asJson } from '../../core/json.js';
import type { Model, Start } from '../../core/model/model.js';
import { pulledIn } from '../../core/model/space/enclosure.js';
import type { Burst } from '../../core/model/time-change.js';
import type { Fit } from '../../paths/approximation/approximation.js';
import { asSampled } from '../multilevel/sampling/draws.js';
import { FittedFunction } from '../surface/fitted-function.js';

/** The best control on the derivatives of a fit, as the paths that measured it took it. With no fit they are those of g. */
export class Feedback {
  private readonly fitted: FittedFunction;
  private readonly timeChange: Model['timeChange'];
  private readonly clock = { t: UNSET };
  private readonly x: Float64Array;
  private readonly du: Float64Array;
  private readonly d2u: Float64Array;

  constructor(
    private readonly original: Model,
    private readonly controller: Controller,
    { fit, starts: given, bursts }: { fit: Fit | null; starts: Start[]; bursts: Burst[] },
  ) {
    const { d, t0, T } = original;
    const { model, starts } = asSampled(original, given, { euler: false, bursts, horizon: T - t0 });
    const readsHessian = controller.objective.noise !== null;
    // A copy, since the readers of one fit share the kernels that the first of them chose.
    this.fitted = new FittedFunction(model, starts, fit && asJson(fit), readsHessian ? 2 : 1, true);
    this.timeChange = model.timeChange;
    [this.x, this.du, this.d2u] = [d, d, readsHessian ? d * d : 0].map((length) => new Float64Array(length));
  }

  /** Sets the derivatives. False if they are not finite, as far from where the fit was made. */
  private differentiate(t: number): boolean {
    const { clock, du, d2u, fitted } = this;
    const { d, rows, columns } = fitted.layout;
    clock.t = t === this.original.T ? t : (this.timeChange?.timeOf(t) ?? t);
    const { gradient, hessian, entries } = fitted.goingOnAt(clock, this.x);
    for (let i = 0; i < d; i++) du[i] = gradient[i];
    for (let k = 0; k < rows.length; k++)
      d2u[rows[k] * d + columns[k]] = d2u[columns[k] * d + rows[k]] = hessian[k];
    for (let k = 0; k < entries.length; k++) if (!Number.isFinite(entries[k])) return false;
    return true;
  }

  /** The control at a start, if it has an optimum. A rough fit may leave it without one, but a final one may not. */
  reportAt({ t, x }: Start, isFinal: boolean): { control?: number[] } {
    const control = Array.from(this.controlAt(t, Float64Array.from(x)));
    if (!this.controller.optimiser.isCapped) return { control };
    if (isFinal) throw this.controller.unbounded;
    return {};
  }

  /** It reuses what it returns. */
  controlAt(time: number, place: Float64Array): Float64Array {
    const { original, x, du, d2u } = this;
    const t = original.endless ? original.t0 : clamp(time, original.t0, original.T);
    for (let i = 0; i < x.length; i++) x[i] = place[i];
    pulledIn(original, { t }, x);
    if (!attempt(() => this.differentiate(t), false)) for (const derivative of [du, d2u]) derivative.fill(0);
    return this.controller.controlAt(t, x, du, d2u);
  }
}

import { DriverCaller, terminalOf } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { Clock } from '../../../core/model/functions.js';
import { VALUE } from '../../../core/model/layout.js';
import type { Model } from '../../../core/model/model.js';
import type { Cloud } from '../../../core/sampling/cloud.js';
import { diffusionOf } from '../../../diffusions/select.js';
import type { ControlForm, Inspection } from '../plan.js';
import { ControlVariate } from './control-variate.js';
import type { CloudDriver, Correction, Jets } from './correction.js';
import { controlFunctionOf, terminalResidual } from './functions.js';

/** The correction on the problem's own process, with the driver f(ũ + v) + ∂ₜũ + Lũ − cv. With no `form`, ũ is 0. */
export function subtractedCorrection(
  model: Model,
  { process, equation }: Inspection,
  form: ControlForm | null,
  { layout, root }: Jets,
  meter: Meter,
): Correction {
  const { slope } = equation;
  const driver = new DriverCaller(model, layout, meter);
  const fn = form && controlFunctionOf(model, process, form, meter);
  const control = fn && new ControlVariate(model, process, layout, fn);
  const rootControl = fn && new ControlVariate(model, process, root, fn);
  return {
    diffusion: diffusionOf(model, meter, process.euler, process.edges),
    terminal:
      form?.kind === 'approximation'
        ? terminalResidual(model, process.horizon, meter)
        : terminalOf(model, meter),
    restart: () => driver.restart(),
    writeRoot: (clock, points, out) => rootControl?.evaluate(clock, points, out, null),
    driverOn: (cloud) => new SubtractedDriver(cloud, driver, control, slope),
  };
}

class SubtractedDriver implements CloudDriver {
  /** The jets of ũ, and of u as f gets it. */
  private readonly known: Float64Array;
  private readonly full: Float64Array;

  constructor(
    private readonly cloud: Cloud,
    private readonly driver: DriverCaller,
    private readonly control: ControlVariate | null,
    private readonly slope: number,
  ) {
    this.known = new Float64Array(control ? cloud.count * driver.layout.width : 0);
    this.full = this.known.slice();
  }

  prepare(clock: Clock, source: Float64Array | null): void {
    this.control?.evaluate(clock, this.cloud.points, this.known, source);
  }

  call(clock: Clock, v: Float64Array, out: Float64Array): void {
    const { known, full, driver, slope } = this;
    for (let k = 0; k < full.length; k++) full[k] = known[k] + v[k];
    driver.call(clock, this.cloud.points, this.control ? full : v, out);
    for (let p = 0; p < out.length; p++) out[p] -= slope * v[p * driver.layout.width + VALUE];
  }
}

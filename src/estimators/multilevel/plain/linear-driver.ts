import { unevenSum } from '../../../core/arrays.js';
import { DriverCaller } from '../../../core/calling/evaluator.js';
import type { Meter } from '../../../core/calling/meter.js';
import type { Clock } from '../../../core/model/functions.js';
import { Layout, readsOf } from '../../../core/model/layout.js';
import { equationsOf, type Model } from '../../../core/model/model.js';
import { BrokenAssumption } from '../../../core/signals.js';
import type { LinearForm } from '../plan.js';
import type { PlainPath } from './plain-path.js';

// The Feynman–Kac formula for f = a + c·u. A path is discounted by exp ∫c and paid ∫a, by the trapezoid rule on its steps.

/** f is linear if it is off its line by less than this part of its terms. */
const ROUNDING = 1e-9;
/** One audit in this many checks that. It tries a u within this many octaves of the size of u. */
const AUDIT = { every: 8, octaves: 3 };

/** Each equation's f, as a function of u alone. It is NaN where f fails, or reads anything else. */
export function driversOf(
  model: Model,
  meter: Meter,
): ((clock: Clock, x: Float64Array, u: number) => number)[] {
  return equationsOf(model).map((own) => {
    const layout = new Layout(model.d, { ...readsOf(false, false), values: [] });
    const [driver, jet] = [new DriverCaller(own, layout, meter), new Float64Array(layout.width)];
    return (clock, x, u) => ((jet[0] = u), driver.tryAt(clock, x, jet));
  });
}

/** The c of a problem whose c is a constant. */
export function rateOf(model: Model, size: number, meter: Meter): number {
  const [f] = driversOf(model, meter);
  return (f({ t: model.t0 }, model.x0, size) - f({ t: model.t0 }, model.x0, 0)) / size;
}

export const liesOnLine = (value: number, source: number, change: number): boolean =>
  Math.abs(value - source - change) <= ROUNDING * (Math.abs(source) + Math.abs(change));

/** The u that a fraction between 0 and 1 stands for. */
export const trialValue = (fraction: number, size: number): number =>
  (fraction < 0.5 ? -size : size) * 2 ** (AUDIT.octaves * (2 * ((2 * fraction) % 1) - 1));

/** What a linear f does to a plain path. The equations of a system share c. */
export class LinearDriver {
  /** What a has paid each equation on this leg, as of its end. */
  readonly paid: Float64Array;
  private readonly drivers: ReturnType<typeof driversOf>;
  private readonly sources: Float64Array;
  private rate: number;
  /** Whether a and c are those of the path's place. */
  isCurrent = false;

  constructor(
    model: Model,
    private readonly path: PlainPath,
    private readonly form: LinearForm,
    meter: Meter,
  ) {
    this.drivers = driversOf(model, meter);
    [this.paid, this.sources] = [0, 1].map(() => new Float64Array(this.drivers.length));
    this.rate = form.rate ?? 0;
  }

  /** Whether f does more than discount at a constant rate. */
  get acts(): boolean {
    return this.form.rate === null || this.form.hasSource;
  }

  private read(clock: Clock, x: Float64Array): void {
    const { drivers, sources, form } = this;
    for (let k = 0; form.hasSource && k < drivers.length; k++) sources[k] = drivers[k](clock, x, 0);
    if (form.rate === null) this.rate = (drivers[0](clock, x, form.size) - sources[0]) / form.size;
    if (!Number.isFinite(this.rate + unevenSum(sources))) throw new BrokenAssumption('linear');
    this.isCurrent = true;
  }

  private pay(clock: Clock, time: number): void {
    const { paid, sources, path } = this;
    const worth = this.form.hasSource ? time * path.worthAt(clock) : 0;
    for (let k = 0; worth !== 0 && k < paid.length; k++) paid[k] += worth * sources[k];
  }

  /** The first half of a step of this length. */
  depart(x: Float64Array, dt: number): void {
    const { path } = this;
    if (!this.isCurrent) this.read(path, x);
    this.pay(path, dt / 2);
    path.survival *= Math.exp(0.5 * dt * (this.rate - path.slope));
  }

  /** The second half, once the path has arrived. */
  arrive(x: Float64Array, dt: number): void {
    const { path } = this;
    if (path.survival === 0) return;
    this.read(path, x);
    path.survival *= Math.exp(0.5 * dt * (this.rate - path.slope));
    this.pay(path, dt / 2);
  }

  /**
   * Now and then tries f at another u, at some time of the last step. The low digits of x stand in for random draws, so that this
   * leaves the path's own alone.
   */
  audit(x: Float64Array, dt: number): void {
    const digits = Math.abs(unevenSum(x) + this.path.t) * 2 ** 16 * Math.E;
    let fraction = AUDIT.every * (digits - Math.floor(digits));
    if (fraction >= 1 || this.path.survival === 0) return;
    const u = trialValue(fraction, this.form.size);
    fraction = (64 * fraction) % 1;
    const clock = { t: this.path.t - fraction * dt };
    const k = Math.floor(((64 * fraction) % 1) * this.drivers.length);
    this.read(clock, x);
    this.isCurrent = false;
    if (!liesOnLine(this.drivers[k](clock, x, u), this.sources[k], this.rate * u))
      throw new BrokenAssumption('linear');
  }
}

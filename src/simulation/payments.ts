import { goldenTerm } from '../core/arrays.js';
import { Meter } from '../core/calling/meter.js';
import { UNSET } from '../core/doubles.js';
import type { Clock } from '../core/model/functions.js';
import type { Model } from '../core/model/model.js';
import { driversOf, liesOnLine, trialValue } from '../estimators/multilevel/plain/linear-driver.js';

/** One node in this many tries f at a third u, which the golden ratio spreads. */
const AUDIT_EVERY = 4;

/** What one path has been paid, by the Feynman–Kac formula for f = a + c·u and the trapezoid rule. */
export class Payments {
  /** False once f or a condition has proved to read more than that. */
  isLinear: boolean;
  total = UNSET;
  /** exp ∫c. */
  discount = UNSET;
  private source = UNSET;
  private rate = UNSET;
  private nodes = 0;
  private readonly f: ReturnType<typeof driversOf>[number];

  constructor(model: Model) {
    this.isLinear =
      model.jumps.every(({ gain }) => !gain) &&
      model.walls.every(({ robin, link }) => !robin && !link) &&
      !model.exercise?.switches;
    [this.f] = driversOf({ ...model, equations: [] }, new Meter());
  }

  begin(): void {
    this.total = 0;
    this.discount = 1;
  }

  /** Reads a and c where the path is now. */
  read(clock: Clock, x: Float64Array): void {
    if (!this.isLinear) return;
    const source = (this.source = this.f(clock, x, 0));
    // At this size, c is not lost in the rounding of a.
    const size = 1 + Math.abs(source);
    this.rate = (this.f(clock, x, size) - source) / size;
    this.isLinear = Number.isFinite(this.rate);
    if (this.nodes++ % AUDIT_EVERY > 0) return;
    const u = trialValue(goldenTerm(this.nodes), size);
    this.isLinear &&= liesOnLine(this.f(clock, x, u), source, this.rate * u);
  }

  /** The first half of a step of this length, and the second. */
  depart(dt: number): void {
    this.pay(0.5 * dt * this.source);
    this.discount *= Math.exp(0.5 * dt * this.rate);
  }

  arrive(dt: number): void {
    this.discount *= Math.exp(0.5 * dt * this.rate);
    this.pay(0.5 * dt * this.source);
  }

  pay(amount: number): void {
    this.total += this.discount * amount;
  }
}

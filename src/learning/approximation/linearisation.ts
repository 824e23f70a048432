import { DriverCaller, terminalOf } from '../../core/calling/evaluator.js';
import type { BatchFunction, Clock } from '../../core/model.js';
import { Approximation } from './approximation.js';
import type { Fit, Subject } from './fit.js';
import type { Site } from './site.js';

/**
 * f is differenced over this part of an entry of the jet. A rough slope costs nothing in truth: the rest goes to
 * the remainder.
 */
const NUDGE = 1e-5;
/** An entry near 0 counts as this part of its usual size. */
const LEAST_ENTRY = 1e-3;

/** The equation at ũ: its residual r, and its tangent. */
export class Linearisation {
  readonly approximation: Approximation;
  readonly driver: DriverCaller;
  /** r = ∂ₜũ + μ·Dũ + ½σσᵀ:D²ũ + f. */
  residual = 0.5;
  /** The jet of ũ that f reads, and f there. */
  readonly jet: Float64Array;
  readonly value = new Float64Array(1);
  /** Its dot product with a wide jet is c + b·D + ½a:D² of that function. */
  readonly operator: Float64Array;
  private readonly units: Float64Array;
  private readonly nudges: Float64Array;
  private readonly raised: Float64Array;
  private readonly terminal: BatchFunction;
  private readonly maturity: Clock;

  constructor(
    readonly subject: Subject,
    fit: Fit,
  ) {
    const { model, layout, meter } = subject;
    const { width } = layout;
    const { size, scale } = fit.frame;
    this.approximation = new Approximation(subject, fit, layout);
    this.driver = new DriverCaller(model, layout, meter);
    this.terminal = terminalOf(model, meter);
    this.maturity = { t: model.T };
    this.jet = new Float64Array(width);
    this.nudges = new Float64Array(width);
    this.raised = new Float64Array(width);
    this.operator = new Float64Array(this.approximation.wide.width);
    this.units = Float64Array.from(layout.lengths(scale), (length) => (LEAST_ENTRY * size) / length);
  }

  /** Sets the residual at the site where the network was last evaluated. */
  measure(site: Site): void {
    const { generator } = site;
    const { jet, rate } = this.approximation.network;
    this.approximation.readJet(this.jet, 0);
    this.driver.call(site, site.points, this.jet, this.value);
    let residual = rate + this.value[0];
    for (let k = 1; k < jet.length; k++) residual += generator[k] * jet[k];
    this.residual = residual;
  }

  residualAt(clock: Clock, x: Float64Array): number {
    this.approximation.moveTo(clock, x);
    this.measure(this.approximation.site);
    return this.residual;
  }

  /** Sets the residual and the operator at (t, x). */
  moveTo(clock: Clock, x: Float64Array): void {
    this.approximation.moveTo(clock, x);
    this.measure(this.approximation.site);
    this.differentiate();
  }

  /** Sets the operator at the jet for which f was last called. */
  differentiate(): void {
    const { jet, nudges, raised, operator, units } = this;
    const { site, slots } = this.approximation;
    for (let k = 0; k < jet.length; k++) nudges[k] = NUDGE * (Math.abs(jet[k]) + units[k]);
    this.driver.callNudged(site, site.x, jet, nudges, raised);
    for (let k = 0; k < operator.length; k++) operator[k] = site.generator[k];
    for (let k = 0; k < jet.length; k++) {
      const slope = (raised[k] - this.value[0]) / nudges[k];
      if (slope - slope === 0) operator[slots[k]] += slope;
    }
  }

  /** Sets the residual to g − ũ at (T, x), for a rough g. The site's base holds g. */
  moveToEnd(x: Float64Array): void {
    const { site, network } = this.approximation;
    site.t = this.maturity.t;
    site.x.set(x);
    this.terminal(this.maturity, site.points, site.base, 0);
    network.evaluate(site);
    this.residual = site.base[0] - network.jet[0];
  }
}

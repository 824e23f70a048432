import { dot } from '../../core/arrays.js';
import { DriverCaller, terminalOf } from '../../core/calling/evaluator.js';
import { UNSET } from '../../core/doubles.js';
import type { WallFace } from '../../core/model/face.js';
import type { BatchFunction, Clock } from '../../core/model/functions.js';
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

/** κ is `rate` over the time left, which counts as at least the `floor` part of the horizon. A larger κ stalls the fit. */
const STIFFNESS = { rate: 8, floor: 0.2 };

/**
 * A smooth ũ turns r negative a little before the free boundary. So the rule waits until ũ is this many times closer to the
 * payoff than the fit demands, which halves the gap to the dual bound.
 */
const RULE_STIFFNESS = 20;

/** The equation at ũ: its residual r, and its tangent. */
export class Linearisation {
  readonly approximation: Approximation;
  readonly driver: DriverCaller;
  /** r = ∂ₜũ + μ·Dũ + ½σσᵀ:D²ũ + f. */
  residual = UNSET;
  /** At a date, ũ just after it less ũ just before. */
  jump = UNSET;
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

  /** Sets the residual to g − ũ at (T, x), for a rough g. */
  moveToEnd(x: Float64Array): void {
    const site = this.approximation.place(this.maturity, x, 'value');
    this.terminal(this.maturity, site.points, this.value, 0);
    site.target = this.value[0];
    this.measureCondition(site);
  }

  /** Sets the residual to what a wall's condition lacks at a point on it. `normal` points outwards. */
  moveToWall(clock: Clock, x: Float64Array, { absorbs, data }: WallFace, normal: Float64Array): void {
    const { approximation } = this;
    const { exercise } = this.subject.model;
    const site = approximation.place(clock, x, absorbs ? 'value' : 'flux');
    site.target = data(clock, site.x);
    // One who may stop at any time does so just before a wall that pays less.
    if (absorbs && exercise?.dates === null)
      site.target = Math.max(site.target, exercise.payoff(clock, site.x));
    if (absorbs) approximation.base?.loadValue(site);
    else {
      approximation.loadDirection(normal);
      approximation.base?.load(site);
    }
    this.measureCondition(site);
  }

  /** Sets the residual to the value of the right to stop on a date, less ũ just before it, and sets `jump`. */
  moveToDate(clock: Clock, x: Float64Array): void {
    const site = this.approximation.place(clock, x, 'date');
    this.loadPayoff();
    this.measureCondition(site);
  }

  /** Puts the payoff at the site in its target, unless it is not worth stopping for. */
  loadPayoff(): void {
    const { site } = this.approximation;
    const payoff = this.subject.model.exercise!.payoff(site, site.x);
    site.target = payoff > this.subject.worthless ? payoff : -Infinity;
  }

  /**
   * Where one may stop at any time, ũ should solve max(r, κ(payoff − ũ)) = 0. After `measure`, this is the second of
   * those.
   */
  shortfall(site: Site): number {
    return this.stiffness(site) * (site.target - this.approximation.network.jet[0]);
  }

  /** After `moveTo` and `loadPayoff`: whether the fitted rule stops there. */
  get exercises(): boolean {
    const { site, network } = this.approximation;
    return this.subject.model.exercise!.dates
      ? site.target >= network.jet[0]
      : RULE_STIFFNESS * this.shortfall(site) >= this.residual;
  }

  /** κ. */
  stiffness({ t }: Clock): number {
    const { horizon, model } = this.subject;
    return STIFFNESS.rate / (STIFFNESS.floor * horizon + (1 - STIFFNESS.floor) * (model.T - t));
  }

  /** Evaluates the network at a loaded site, and sets the residual of whatever holds there. */
  measureCondition(site: Site): void {
    const { network } = this.approximation;
    const { condition, target, until } = site;
    network.evaluate(site);
    if (condition === 'equation') {
      this.measure(site);
      if (target > -Infinity) this.residual = Math.max(this.residual, this.shortfall(site));
    } else if (condition === 'value') this.residual = target - network.jet[0];
    else if (condition === 'flux') this.residual = target - dot(site.generator, network.jet);
    else {
      const after = network.jet[0];
      site.until = site.t;
      network.evaluate(site);
      site.until = until;
      this.jump = after - network.jet[0];
      this.residual = Math.max(target, after) - network.jet[0];
    }
  }
}

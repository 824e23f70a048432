import type { Clock } from '../../core/model/functions.js';
import { slotsIn, widen, type Layout } from '../../core/model/layout.js';
import { Base } from './base.js';
import { Calendar } from './calendar.js';
import type { Fit, Subject } from './fit.js';
import { Network } from './network.js';
import { loadGenerator, Site, type Condition } from './site.js';
import { SoftMaximum } from './soft-maximum.js';

/** Whether the linearised covariance can have entries off its diagonal. */
export const isDense = ({ crossCount }: Layout, noiseColumns: number): boolean =>
  crossCount + noiseColumns > 0;

/**
 * A fit as a function: ũ and its derivatives at a site, for the entries of one layout and all that a generator
 * needs.
 */
export class Approximation {
  readonly wide: Layout;
  /** Where the entries of the narrow layout sit in the wide one. */
  readonly slots: Int32Array;
  readonly network: Network;
  /** Null for a rough g. */
  readonly base: Base | null;
  private readonly softMaximum: SoftMaximum | null;
  /** The site that `moveTo` fills. */
  readonly site: Site;
  readonly calendar: Calendar;
  /** Whether the site's generator still has the constant parts of μ and σ. */
  private loaded = false;

  constructor(
    readonly subject: Subject,
    readonly fit: Fit,
    layout: Layout,
  ) {
    this.wide = widen(layout, isDense(layout, subject.model.sigma.columns));
    this.slots = slotsIn(this.wide, layout);
    this.calendar = new Calendar(subject);
    this.network = new Network(subject, fit, this.wide, this.calendar.longestPeriod);
    this.base = fit.smooth ? new Base(subject, fit, widen(layout)) : null;
    this.softMaximum = fit.frame.pieces && new SoftMaximum(subject, fit.frame, this.wide);
    this.site = new Site(this.wide);
  }

  /** Replaces the fit's parameters, and keeps its form. */
  setParameters(parameters: Float64Array): void {
    this.network.setParameters(parameters);
    this.base?.setParameters(parameters);
  }

  /** Loads `site` at this time and place, and evaluates the network there. */
  moveTo(clock: Clock, x: Float64Array): void {
    const site = this.place(clock, x, 'equation');
    loadGenerator(this.subject.model, this.wide, site, !this.loaded);
    this.loaded = true;
    this.base?.load(site);
    this.network.evaluate(site);
  }

  /** Puts `site` at this time and place, and loads nothing that calls the problem. */
  place(clock: Clock, x: Float64Array, condition: Condition): Site {
    const { site } = this;
    site.t = clock.t;
    site.condition = condition;
    site.target = -Infinity;
    for (let i = 0; i < x.length; i++) site.x[i] = x[i];
    this.calendar.locate(site);
    this.softMaximum?.load(site);
    return site;
  }

  /** Makes the site's generator the derivative along a direction. */
  loadDirection(direction: Float64Array): void {
    this.site.generator.fill(0).set(direction, 1);
    this.loaded = false;
  }

  /** Copies the narrow layout's entries of the network's last jet. */
  readJet(out: Float64Array, offset: number): void {
    const { slots } = this;
    const { jet } = this.network;
    for (let k = 0; k < slots.length; k++) out[offset + k] = jet[slots[k]];
  }
}

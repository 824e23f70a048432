import { clear } from '../../core/arrays.js';
import type { Clock } from '../../core/model/functions.js';
import type { Jet, Operator } from '../../core/model/jet.js';
import { slotsIn, type Layout } from '../../core/model/layout.js';
import type { Approximation } from '../approximation/approximation.js';
import { Calendar } from '../approximation/calendar.js';
import { Covariance } from '../approximation/covariance.js';
import { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import { approximationFrom, type Fit } from './forms.js';

/** Takes an approximation to one point after another. */
export class PointEvaluator {
  readonly approximation: Approximation;
  readonly calendar: Calendar;
  /** σσᵀ, at the last site that was loaded. */
  readonly covariance: Covariance;
  /** The point that it is at. */
  readonly site: Site;
  /** Where the entries of the layout that was asked for sit in the approximation's jets. */
  readonly slots: Int32Array;
  /** Whether the site's generator still has the constant parts of μ and σ. */
  private loaded = false;

  constructor(
    readonly subject: Subject,
    readonly fit: Fit,
    layout: Layout,
  ) {
    this.calendar = new Calendar(subject);
    this.covariance = new Covariance(subject.model);
    this.approximation = approximationFrom(subject, fit, layout, this.covariance);
    this.site = new Site(this.approximation.wide, this.approximation.extras);
    this.slots = slotsIn(this.approximation.wide, layout);
  }

  /** Puts the site at this time and place, and loads nothing. */
  place(clock: Clock, x: Float64Array): Site {
    const { site } = this;
    site.t = clock.t;
    for (let i = 0; i < x.length; i++) site.x[i] = x[i];
    this.calendar.locate(site);
    return site;
  }

  /** The same, with the generator and all that ũ needs there. */
  load(clock: Clock, x: Float64Array): Site {
    const site = this.place(clock, x);
    site.loadGenerator(this.subject.model, this.covariance, !this.loaded);
    this.loaded = true;
    this.approximation.load(site, true);
    return site;
  }

  /** The jet of ũ, which is reused. Without `derivatives`, only its value need be right. */
  jetAt(clock: Clock, x: Float64Array, derivatives = false): Jet {
    const { approximation } = this;
    const site = this.place(clock, x);
    approximation.load(site, derivatives);
    approximation.evaluate(site);
    return approximation.jet;
  }

  /** The site's generator, cleared for a condition to write its own operator to. */
  borrowGenerator(): Operator {
    this.loaded = false;
    clear(this.site.generator.entries);
    return this.site.generator;
  }

  /** Copies the entries that were asked for, from the last jet of ũ. */
  readJet(out: Float64Array): void {
    const { slots } = this;
    const { entries } = this.approximation.jet;
    for (let k = 0; k < slots.length; k++) out[k] = entries[slots[k]];
  }
}

import { slotsIn, widen, type Layout } from '../../core/layout.js';
import type { Clock } from '../../core/model.js';
import { Base } from './base.js';
import type { Fit, Subject } from './fit.js';
import { Network } from './network.js';
import { loadGenerator, Site } from './site.js';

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
  /** The site that `moveTo` fills. */
  readonly site: Site;
  private loaded = false;

  constructor(
    readonly subject: Subject,
    readonly fit: Fit,
    layout: Layout,
  ) {
    this.wide = widen(layout, isDense(layout, subject.model.sigma.columns));
    this.slots = slotsIn(this.wide, layout);
    this.network = new Network(subject, fit, this.wide);
    this.base = fit.smooth ? new Base(subject, fit, widen(layout)) : null;
    this.site = new Site(this.wide);
  }

  /** Replaces the fit's parameters, and keeps its form. */
  setParameters(parameters: Float64Array): void {
    this.network.setParameters(parameters);
    this.base?.setParameters(parameters);
  }

  /** Loads `site` at this time and place, and evaluates the network there. */
  moveTo(clock: Clock, x: Float64Array): void {
    const { site } = this;
    site.t = clock.t;
    for (let i = 0; i < x.length; i++) site.x[i] = x[i];
    loadGenerator(this.subject.model, this.wide, site, !this.loaded);
    this.loaded = true;
    this.base?.load(site);
    this.network.evaluate(site);
  }

  /** Copies the narrow layout's entries of the network's last jet. */
  readJet(out: Float64Array, offset: number): void {
    const { slots } = this;
    const { jet } = this.network;
    for (let k = 0; k < slots.length; k++) out[offset + k] = jet[slots[k]];
  }
}

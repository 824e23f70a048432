import { UNSET } from '../../core/doubles.js';
import { covariance } from '../../core/model/functions.js';
import type { Layout } from '../../core/model/layout.js';
import type { Model } from '../../core/model/model.js';

/** What ũ must satisfy at a site: the equation, a given value, a normal derivative, or the jump across an exercise date. */
export type Condition = 'equation' | 'value' | 'flux' | 'date';

/** What is known at a point (t, x) before the network is: jets here have the wide layout. */
export class Site {
  t = UNSET;
  /** The next exercise date, or T. At a date itself it says which side is meant. */
  until = UNSET;
  condition: Condition = 'equation';
  /** The value, the flux or the payoff. Where one may not stop, the payoff is −∞. */
  target = UNSET;
  /** ∂ₜG. */
  baseRate = UNSET;
  readonly x: Float64Array;
  /** `x`, as the one point of a list. */
  readonly points: Float64Array[];
  /** The jet of G. */
  readonly base: Float64Array;
  /** Its dot product with the jet of a function is μ·D + ½σσᵀ:D² of that function. For a flux, it is the normal derivative. */
  readonly generator: Float64Array;

  constructor({ d, width }: Pick<Layout, 'd' | 'width'>) {
    this.x = new Float64Array(d);
    this.points = [this.x];
    this.base = new Float64Array(width);
    this.generator = new Float64Array(width);
  }

  clone(): Site {
    const site = new Site({ d: this.x.length, width: this.base.length });
    site.copy(this);
    return site;
  }

  copy(from: Site): void {
    this.t = from.t;
    this.until = from.until;
    this.condition = from.condition;
    this.target = from.target;
    this.baseRate = from.baseRate;
    this.x.set(from.x);
    this.base.set(from.base);
    this.generator.set(from.generator);
  }
}

/** Fills a site's generator from μ and σ. */
export function loadGenerator(
  { d, mu, sigma }: Model,
  { rows, columns, hessianStart }: Layout,
  site: Site,
  first: boolean,
): void {
  const { generator, x } = site;
  if (first || !mu.constant) {
    mu.update(site, x);
    for (let i = 0; i < d; i++) generator[1 + i] = mu.values[i];
  }
  if (sigma.constant && !first) return;
  sigma.update(site, x);
  const { values } = sigma;
  if (sigma.columns === 0)
    for (let i = 0; i < d; i++) generator[hessianStart + i] = 0.5 * values[i] * values[i];
  else
    for (let k = 0; k < rows.length; k++)
      generator[hessianStart + k] = (k < d ? 0.5 : 1) * covariance(sigma, rows[k], columns[k]);
}

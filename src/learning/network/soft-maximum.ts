import { clear } from '../../core/arrays.js';
import type { Layout } from '../../core/model/layout.js';
import type { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import type { Frame } from './form.js';

/** Keeps the temperature above 0 at T, as a part of the horizon. */
const LEAST_TIME = 1e-9;

/**
 * G = τ ln Σ exp(ℓₖ/τ) for affine ℓₖ, where τ falls to 0 at T. One hidden layer cannot build the maximum of several
 * coordinates, whose kinks meet, and this is close to what diffusion makes of it.
 */
export class SoftMaximum {
  private readonly planes: Float64Array[];
  private readonly centre: Float64Array;
  private readonly levels: Float64Array;
  private readonly shares: Float64Array;
  private readonly temperature: number;

  constructor(
    private readonly subject: Subject,
    { pieces, centre }: Frame,
    private readonly wide: Layout,
  ) {
    this.planes = pieces!.planes.map((plane) => Float64Array.from(plane));
    this.temperature = pieces!.temperature;
    this.centre = Float64Array.from(centre);
    this.levels = new Float64Array(this.planes.length);
    this.shares = this.levels.slice();
  }

  /** Fills a site's jet of G and its rate. */
  load(site: Site): void {
    const { planes, centre, levels, shares } = this;
    const { d, rows, columns } = this.wide;
    const { base, x } = site;
    const { gradient, hessian } = base;
    const { model, horizon } = this.subject;
    const left = model.T - site.t + LEAST_TIME * horizon;
    const temperature = this.temperature * Math.sqrt(left / horizon);
    let top = -Infinity;
    for (let k = 0; k < planes.length; k++) {
      let level = planes[k][0];
      for (let i = 0; i < d; i++) level += planes[k][1 + i] * (x[i] - centre[i]);
      top = Math.max(top, (levels[k] = level / temperature));
    }
    let total = 0;
    for (let k = 0; k < planes.length; k++) total += shares[k] = Math.exp(levels[k] - top);
    clear(base.entries);
    let entropy = Math.log(total);
    base.value = temperature * (top + entropy);
    for (let k = 0; k < planes.length; k++) {
      const plane = planes[k];
      const share = shares[k] / total;
      entropy += share * (top - levels[k]);
      for (let i = 0; i < d; i++) gradient[i] += share * plane[1 + i];
      for (let n = 0; n < rows.length; n++) hessian[n] += share * plane[1 + rows[n]] * plane[1 + columns[n]];
    }
    for (let n = 0; n < rows.length; n++)
      hessian[n] = (hessian[n] - gradient[rows[n]] * gradient[columns[n]]) / temperature;
    site.baseRate = (-entropy * temperature) / (2 * left);
  }
}

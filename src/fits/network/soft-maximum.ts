import { clear, range, startsOf } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { pairSlotsOf, type Layout } from '../../core/model/layout.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { Context } from '../../paths/approximation/context.js';
import type { NetworkFit } from './form.js';

/** Keeps the temperature above 0 at T, as a part of the horizon. */
const LEAST_TIME = 1e-9;

/**
 * G = τ ln Σ exp(ℓₖ/τ) for affine ℓₖ, where τ falls to 0 at T. One hidden layer cannot build the maximum of several
 * coordinates, whose kinks meet, and this is close to what diffusion makes of it.
 */
export class SoftMaximum {
  /** At the last point: its jet, its rate, and the maximum itself. */
  readonly jet: Jet;
  rate = UNSET;
  sharp = UNSET;
  /** Each plane's value at the centre. Its slopes that are not 0 run from `starts[k]` up to `starts[k + 1]`. */
  private readonly heights: Float64Array;
  private readonly starts: Int32Array;
  private readonly coordinates: Int32Array;
  private readonly slopes: Float64Array;
  private readonly centre: Float64Array;
  private readonly levels: Float64Array;
  private readonly shares: Float64Array;
  private readonly image: Float64Array;
  private readonly temperature: number;
  private readonly stationary: boolean;
  /** Where each pair of coordinates sits in the Hessian, if the layout has any off its diagonal. */
  private readonly pairSlots: Int32Array | null;

  /** `covariance` is set if σ is dense and the layout is not. */
  constructor(
    private readonly context: Context,
    { frame: { pieces, centre }, pathHorizon }: NetworkFit,
    private readonly wide: Layout,
    private readonly covariance: Covariance | null,
  ) {
    const { planes, temperature } = pieces!;
    const sloped = planes.map((plane) => range(wide.d).filter((i) => plane[1 + i] !== 0));
    this.heights = Float64Array.from(planes, ([height]) => height);
    this.starts = startsOf(sloped);
    this.coordinates = Int32Array.from(sloped.flat());
    this.slopes = Float64Array.from(sloped.flatMap((own, k) => own.map((i) => planes[k][1 + i])));
    this.temperature = temperature;
    this.stationary = pathHorizon !== undefined;
    this.centre = Float64Array.from(centre);
    this.levels = new Float64Array(planes.length);
    this.shares = this.levels.slice();
    this.image = this.centre.slice();
    this.pairSlots = pairSlotsOf(wide);
    this.jet = new Jet(wide);
  }

  /** Fills a point's jet of G and its rate. */
  load(point: EvaluationPoint, derivatives: boolean): void {
    this.evaluate(point, this.context.model.T, derivatives);
    point.base.entries.set(this.jet.entries);
    point.baseRate = this.rate;
  }

  /** τ falls to 0 at `end`. */
  evaluate(point: EvaluationPoint, end: number, derivatives: boolean): void {
    const { heights, starts, coordinates, slopes, centre, levels, shares } = this;
    const { x } = point;
    const { horizon } = this.context;
    const left = this.stationary ? horizon : end - point.t + LEAST_TIME * horizon;
    const temperature = this.temperature * Math.sqrt(left / horizon);
    const coldness = 1 / temperature;
    let top = -Infinity;
    for (let k = 0, n = 0; k < heights.length; k++) {
      let level = heights[k];
      for (; n < starts[k + 1]; n++) level += slopes[n] * (x[coordinates[n]] - centre[coordinates[n]]);
      top = Math.max(top, (levels[k] = level * coldness));
    }
    let total = 0;
    for (let k = 0; k < heights.length; k++) total += shares[k] = Math.exp(levels[k] - top);
    let entropy = Math.log(total);
    this.sharp = temperature * top;
    this.jet.value = temperature * (top + entropy);
    if (!derivatives) return;
    for (let k = 0; k < heights.length; k++) entropy += (shares[k] /= total) * (top - levels[k]);
    this.rate = this.stationary ? 0 : (-entropy * temperature) / (2 * left);
    this.loadSlopes(this.jet, coldness);
    if (this.covariance) this.rate += coldness * this.crossTerms(point, this.covariance);
  }

  /** DG is the mean of the planes' slopes under their shares, and τD²G their covariance. */
  private loadSlopes({ gradient, hessian }: Jet, coldness: number): void {
    const { starts, coordinates, slopes, shares, pairSlots } = this;
    const { d, rows, columns } = this.wide;
    clear(gradient);
    clear(hessian);
    for (let k = 0; k < shares.length; k++)
      for (let n = starts[k], end = starts[k + 1]; n < end; n++) {
        const i = coordinates[n];
        const weighted = shares[k] * slopes[n];
        gradient[i] += weighted;
        hessian[i] += weighted * slopes[n];
        for (let m = n + 1; pairSlots && m < end; m++)
          hessian[pairSlots[i * d + coordinates[m]]] += weighted * slopes[m];
      }
    for (let k = 0; k < rows.length; k++)
      hessian[k] = coldness * (hessian[k] - gradient[rows[k]] * gradient[columns[k]]);
  }

  /** τ times the part of ½σσᵀ:D²G that lies off the diagonal. */
  private crossTerms({ generator }: EvaluationPoint, covariance: Covariance): number {
    const { gradient } = this.jet;
    const { starts, coordinates, slopes, shares, image } = this;
    const { scales, stride } = covariance;
    const matrix = covariance.matrix();
    covariance.multiply(gradient, image);
    let total = 0;
    for (let i = 0; i < image.length; i++)
      total -= gradient[i] * (0.5 * image[i] - generator.diffusion[i] * gradient[i]);
    for (let k = 0; k < shares.length; k++)
      for (let n = starts[k]; n < starts[k + 1]; n++)
        for (let m = starts[k]; m < n; m++) {
          const [i, j] = [coordinates[n], coordinates[m]];
          total += shares[k] * slopes[n] * slopes[m] * scales[i] * scales[j] * matrix[i * stride + j];
        }
    return total;
  }
}

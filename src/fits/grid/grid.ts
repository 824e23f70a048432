import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { widen, type Layout } from '../../core/model/layout.js';
import { isDense, type Approximation } from '../../paths/approximation/approximation.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { Context } from '../../paths/approximation/context.js';
import { ORDER } from './axis.js';
import { coefficientsOf, type GridFit } from './form.js';
import { Instant } from './instant.js';
import { Splines } from './splines.js';

/** The entries of a grid's jets. */
export const gridLayout = ({ model }: Context, layout: Layout): Layout =>
  widen(layout, isDense(layout, model.sigma.columns));

/** Evaluates a `GridFit`. */
export class Grid implements Approximation {
  readonly wide: Layout;
  readonly jet: Jet;
  readonly base = null;
  readonly extras = 0;
  rate = UNSET;
  readonly splines: Splines;
  private readonly coefficients: Float64Array;
  private readonly level: number;
  /** Those of `fit.towards`, and their part. */
  private readonly others: Float64Array | null;
  private readonly part: number;
  private readonly instant: Instant;
  /** The coefficients that count at the point: where they are in a slice, their values and their rates. */
  private readonly indices: Int32Array;
  private readonly local: Float64Array;
  private readonly rates: Float64Array;

  constructor(
    context: Context,
    readonly fit: GridFit,
    layout: Layout,
  ) {
    const { times, towards } = fit;
    this.wide = gridLayout(context, layout);
    this.jet = new Jet(this.wide);
    this.splines = new Splines(fit.knots);
    this.coefficients = coefficientsOf(fit);
    this.others = towards ? coefficientsOf({ ...fit, ...towards }) : null;
    this.part = towards?.part ?? 0;
    this.level = fit.level + this.part * ((towards?.level ?? 0) - fit.level);
    this.instant = new Instant(times);
    this.indices = new Int32Array(ORDER ** layout.d);
    this.local = new Float64Array(this.indices.length);
    this.rates = new Float64Array(this.indices.length);
  }

  get layers(): number[][] {
    return this.fit.layers;
  }

  load(): void {}

  /** Finds the coefficients that count at a point, and their rates. */
  private gather(point: EvaluationPoint): void {
    const { splines, instant, coefficients, others, part, indices, local, rates } = this;
    const { count } = splines;
    instant.moveTo(point);
    splines.moveTo(point.x);
    splines.writeIndices(indices);
    const start = instant.step * count;
    const back = start - instant.before * count;
    for (let k = 0; k < indices.length; k++) {
      const at = start + indices[k];
      let here = coefficients[at];
      let next = coefficients[at + count];
      let last = coefficients[at - back];
      if (others) {
        here += part * (others[at] - here);
        next += part * (others[at + count] - next);
        last += part * (others[at - back] - last);
      }
      local[k] = here + instant.next * (next - here) + instant.last * (here - last);
      rates[k] = instant.nextRate * (next - here) + instant.lastRate * (here - last);
    }
  }

  evaluate(point: EvaluationPoint): void {
    this.gather(point);
    this.splines.writeJet(this.local, this.jet);
    this.jet.value += this.level;
    this.rate = this.splines.valueOf(this.rates);
  }

  evaluateValue(point: EvaluationPoint): void {
    this.gather(point);
    this.jet.value = this.level + this.splines.valueOf(this.local);
  }
}

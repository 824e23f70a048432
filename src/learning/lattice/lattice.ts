import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { widen, type Layout } from '../../core/model/layout.js';
import { isDense, type Approximation } from '../approximation/approximation.js';
import type { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import { cellOf, ORDER } from './axis.js';
import { coefficientsOf, LINEAR_STEPS, type LatticeFit } from './form.js';
import { Splines } from './splines.js';

/** The entries of a lattice's jets. */
export const latticeLayout = ({ model }: Subject, layout: Layout): Layout =>
  widen(layout, isDense(layout, model.sigma.columns));

/** Evaluates a `LatticeFit`. */
export class Lattice implements Approximation {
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
  /** Minus the times, which are then in order. */
  private readonly ages: Float64Array;
  /** For the step from each slice to the next, whether it is a parabola through the slice before too. */
  private readonly curved: Uint8Array;
  /** The coefficients that count at the site: where they are in a slice, their values and their rates. */
  private readonly indices: Int32Array;
  private readonly local: Float64Array;
  private readonly rates: Float64Array;

  constructor(
    subject: Subject,
    readonly fit: LatticeFit,
    layout: Layout,
  ) {
    const { times, towards } = fit;
    this.wide = latticeLayout(subject, layout);
    this.jet = new Jet(this.wide);
    this.splines = new Splines(fit.knots);
    this.coefficients = coefficientsOf(fit);
    this.others = towards ? coefficientsOf({ ...fit, ...towards }) : null;
    this.part = towards?.part ?? 0;
    this.level = fit.level + this.part * ((towards?.level ?? 0) - fit.level);
    this.ages = Float64Array.from(times, (t) => -t);
    let opening = 0;
    this.curved = Uint8Array.from(times, (t, k) => {
      if (t === times[k - 1]) opening = k;
      return k - opening >= LINEAR_STEPS ? 1 : 0;
    });
    this.indices = new Int32Array(ORDER ** layout.d);
    this.local = new Float64Array(this.indices.length);
    this.rates = new Float64Array(this.indices.length);
  }

  load(): void {}

  /** The slice that begins the step, back in time, on which a site lies. */
  private stepAt({ t, until }: Site): number {
    const { ages } = this;
    let step = cellOf(ages, -t);
    while (step > 0 && (ages[step] === ages[step + 1] || (t < until && ages[step] === -t))) step--;
    return step;
  }

  evaluate(site: Site): void {
    const { splines, coefficients, others, part, ages, indices, local, rates } = this;
    const { count } = splines;
    const step = this.stepAt(site);
    const curved = this.curved[step] > 0;
    splines.moveTo(site.x);
    splines.writeIndices(indices);

    // Newton's form of the line or the parabola, in the age.
    const since = -site.t - ages[step];
    const length = ages[step + 1] - ages[step];
    const earlier = curved ? ages[step] - ages[step - 1] : 1;
    const perLength = 1 / length;
    const perEarlier = 1 / earlier;
    const perBoth = curved ? 1 / (length + earlier) : 0;
    const back = curved ? count : 0;
    for (let k = 0; k < indices.length; k++) {
      const at = step * count + indices[k];
      let here = coefficients[at];
      let next = coefficients[at + count];
      let last = coefficients[at - back];
      if (others) {
        here += part * (others[at] - here);
        next += part * (others[at + count] - next);
        last += part * (others[at - back] - last);
      }
      const slope = (next - here) * perLength;
      const bend = (slope - (here - last) * perEarlier) * perBoth;
      local[k] = here + since * (slope + bend * (since - length));
      rates[k] = -slope - bend * (2 * since - length);
    }
    splines.writeJet(local, this.jet);
    this.jet.value += this.level;
    this.rate = splines.valueOf(rates);
  }
}

import { DriverCaller, terminalOf } from '../../core/calling/evaluator.js';
import type { BatchFunction, Clock } from '../../core/model/functions.js';
import { Jet, Operator } from '../../core/model/jet.js';
import type { Fit } from '../approximation/approximation.js';
import { equationIndexOf, type Context } from '../approximation/context.js';
import type { EvaluationPoint } from '../approximation/evaluation-point.js';
import { JumpTerm } from './jump-term.js';
import { OtherComponents } from './other-components.js';
import { PointEvaluator } from './point-evaluator.js';
import { Residual, ValueGap, type ResidualKind, type Row } from './residual.js';

// Newton's linearisation of the equation at a fit, which for a control problem is the evaluation step of policy iteration.
// `point-evaluator.ts` gives ũ's jet, `jump-term.ts` and `other-components.ts` the non-local terms, and `noise.ts` a factor of
// the covariance. `path.ts` and `residual.ts` are what conditions and trainers see of it.

/**
 * f is differenced over this part of an entry of the jet. A rough slope costs nothing in truth: the rest goes to
 * the remainder.
 */
const NUDGE = 1e-5;
/** An entry near 0 counts as this part of its usual size. */
const LEAST_ENTRY = 1e-3;

/** The equation at ũ: its residual r = ∂ₜũ + μ·Dũ + ½σσᵀ:D²ũ + f, and its tangent. */
export class Linearisation extends PointEvaluator implements ResidualKind {
  readonly driver: DriverCaller;
  /** The jet of ũ that f reads, and f there. */
  readonly jet: Jet;
  readonly source = new Float64Array(1);
  /** The tangent: the generator, plus the slopes of f. */
  readonly operator: Operator;
  readonly valueGap: ValueGap;
  /** Jumps are in r, and not in the operator. */
  readonly jumps: JumpTerm | null;
  private readonly residual = new Residual(this);
  private readonly units: Float64Array;
  private readonly nudges: Float64Array;
  private readonly raised: Float64Array;
  private readonly terminal: BatchFunction;
  private readonly payoff = new Float64Array(1);
  private readonly maturity: Clock;
  private readonly layers: Float64Array;
  /** Whether a path that reaches T must add its mismatch. */
  readonly hasMismatch: boolean;

  /** `otherComponents` is shared among the equations of a system. */
  constructor(
    context: Context,
    fit: Fit,
    readonly otherComponents = OtherComponents.of(context, fit),
  ) {
    super(otherComponents?.tie(context) ?? context, fit, context.layout);
    const { model, layout, meter } = context;
    const { size, scale } = fit.frame;
    this.driver = new DriverCaller(model, layout, meter);
    this.terminal = terminalOf(model, meter);
    this.maturity = { t: model.T };
    this.layers = Float64Array.from(this.approximation.layers?.flat() ?? []);
    const endsOnData = !fit.pathHorizon || fit.beyondHorizon !== undefined;
    this.hasMismatch = !fit.smooth && endsOnData && !this.trusts(this.maturity);
    this.jet = new Jet(layout);
    this.nudges = new Float64Array(layout.width);
    this.raised = new Float64Array(layout.width);
    this.operator = new Operator(this.approximation.wide);
    this.jumps = model.jumps.length > 0 ? new JumpTerm(this.context, this.approximation) : null;
    this.valueGap = new ValueGap(this.approximation);
    this.units = Float64Array.from(layout.lengths(scale), (length) => (LEAST_ENTRY * size) / length);
  }

  /** The rate at which a path goes over to the nth equation that f reads. */
  rateTo(n: number): number {
    const { units } = this.otherComponents!;
    const { values } = this.context.layout;
    return (Math.abs(this.operator.coupling[n]) * units[values[1 + n]]) / units[values[0]];
  }

  /** The sum of those, as far as the candidates allow. */
  get leaving(): number {
    let total = 0;
    for (let n = 0; n < this.operator.coupling.length; n++) total += this.rateTo(n);
    return total > 0 ? Math.min(total, this.otherComponents!.intensity) : 0;
  }

  /** This one, and those of the other equations of its system. */
  withSiblings(): Linearisation[] {
    const { otherComponents, context } = this;
    const own = equationIndexOf(context);
    return (
      otherComponents?.contexts.map((other, k) =>
        k === own ? this : new Linearisation(other, otherComponents.fitOf(k), otherComponents),
      ) ?? [this]
    );
  }

  measure(point: EvaluationPoint, isRead = true): Residual {
    const { approximation, jet, source, residual } = this;
    this.jumps?.prepare(point, isRead);
    approximation.evaluate(point);
    const { others } = this.context.layout;
    for (let n = 0; n < others.length; n++)
      approximation.jet.others[n] = this.otherComponents!.jetOf(others[n], point, point.x).value;
    this.readJet(jet.entries);
    this.driver.call(point, point.batch, jet.entries, source);
    residual.value = approximation.rate + source[0] + point.generator.apply(approximation.jet);
    if (this.jumps) residual.value += this.jumps.valueAt(point);
    return residual;
  }

  differentiate(point: EvaluationPoint, row: Row): void {
    row.addOperator(this.operator, true);
    this.jumps?.differentiate(point, row);
  }

  /** r at (t, x). */
  residualAt(clock: Clock, x: Float64Array): Residual {
    return this.measure(this.load(clock, x));
  }

  /** The same, and it sets the operator there. Unless r `isRead`, it may lack what is dear and moves no path. */
  moveTo(clock: Clock, x: Float64Array, isRead = true): Residual {
    const residual = this.measure(this.load(clock, x), isRead);
    this.linearise();
    return residual;
  }

  /** Sets the operator at the point, for a `jet` that the caller has changed. */
  lineariseAtJet(): void {
    this.driver.call(this.point, this.point.batch, this.jet.entries, this.source);
    this.linearise();
  }

  /** Sets the operator at the jet for which f was last called. */
  private linearise(): void {
    const { nudges, raised, units, point, slots } = this;
    const jet = this.jet.entries;
    const operator = this.operator.entries;
    const generator = point.generator.entries;
    for (let k = 0; k < jet.length; k++) nudges[k] = NUDGE * (Math.abs(jet[k]) + units[k]);
    this.driver.callNudged(point, point.x, jet, nudges, raised);
    for (let k = 0; k < operator.length; k++) operator[k] = generator[k];
    for (let k = 0; k < jet.length; k++) {
      const slope = (raised[k] - this.source[0]) / nudges[k];
      if (Number.isFinite(slope)) operator[slots[k]] += slope;
    }
  }

  /** Whether what ũ lacks at this time is left to its own bound. At the end of a layer, that is a date's or T's mismatch. */
  trusts({ t }: Clock): boolean {
    const { layers } = this;
    for (let k = 0; k < layers.length; k += 2) if (t > layers[k] && t <= layers[k + 1]) return true;
    return false;
  }

  /** g − ũ at (T, x). */
  mismatchAt(x: Float64Array): Residual {
    const point = this.place(this.maturity, x);
    this.terminal(point, point.batch, this.payoff, 0);
    point.target = this.payoff[0];
    this.approximation.load(point, false);
    return this.valueGap.measure(point);
  }
}

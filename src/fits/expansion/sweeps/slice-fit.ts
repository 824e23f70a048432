import { clamp, clear, range, sum } from '../../../core/arrays.js';
import { terminalStencilOf } from '../../../core/calling/evaluator.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { Jet } from '../../../core/model/jet.js';
import { Layout, readsOf } from '../../../core/model/layout.js';
import type { Cloud } from '../../../core/sampling/cloud.js';
import type { Random } from '../../../core/sampling/random.js';
import { Stencil } from '../../../core/sampling/stencil.js';
import type { Context } from '../../../paths/approximation/context.js';
import { PointEvaluator } from '../../../paths/equation/point-evaluator.js';
import type { Expansion } from '../expansion.js';
import { SliceLayout, type ExpansionFit } from '../form.js';
import type { Walker } from '../../../paths/walking/walker.js';
import type { CloudSampler } from './cloud.js';
import { HamiltonianSlopes } from './hamiltonian-slopes.js';
import { RademacherIncrements } from './rademacher.js';
import type { Regression } from './regression.js';

// With H = μ·Du + ½σσᵀ:D²u + f, and b, a and c its slopes, the gradient p = Du obeys
//
//     ∂ₜp + b·Dp + ½a:D²p + Hₓ + c·p = 0,
//
// where Hₓ holds the jet fixed. That is d equations at each point, where the equation for u is one. A step back in time moves p
// along the process, adds the last two terms at the middle of the step, and regresses the change. The level follows from H itself.

/** The step of differences in x, in units. That of a rough g is a part of a cell, so that it sees a jump as the splines do. */
const DIFFERENCE = { smooth: 1e-6, rough: 0.15 };
/** A slice that data give, at T or on a date, is fitted on this many sets of points in turn. Each is one step for the turns. */
const DATA_PASSES = { still: 2, turning: 4 };
/** A spline spans about this many units. */
const USUAL_COVER = 8;
/** Places at which it is found what μ, σ and f read of x. */
const PROBES = 2;

/** What the equations of a system share in a march. */
export interface SweepContext {
  /** The fit to be, with no slices. */
  still: ExpansionFit;
  regression: Regression;
  cloud: CloudSampler;
  places: Cloud;
  /** The equation at the middle of a step, on coefficients that are extrapolated there. */
  walker: Walker;
  random: Random;
}

export const hold = ({ approximation }: PointEvaluator, coefficients: Float64Array): void =>
  (approximation as Expansion).hold(coefficients);

/** Fits the slices of the equation that the walker is in. */
export class SliceFit {
  /** Regressions of a whole slice so far. */
  fits = 0;
  /** In the last of them: the mean change of ũ, and the mean rate at which a change of all levels grows. */
  gain = 0;
  growth = 0;
  private readonly context: Context;
  private readonly layout: SliceLayout;
  private readonly regression: Regression;
  private readonly walker: Walker;
  private readonly hamiltonian: HamiltonianSlopes;
  /** ũ at the end of the step, and then at its start. */
  private readonly known: PointEvaluator;
  private readonly increments: RademacherIncrements;
  private readonly steps: Float64Array;
  private readonly vectors: Record<'start' | 'end' | 'change' | 'travel' | 'increment', Float64Array>;
  private readonly target: Jet;

  /** `t` is the time of the first slice. */
  constructor(
    private readonly sweep: SweepContext,
    t: number,
  ) {
    const { still, regression, cloud, walker, random } = sweep;
    const { context } = walker.linearisation;
    const { d } = context.model;
    this.context = context;
    this.layout = new SliceLayout(still.basis);
    this.regression = regression;
    this.walker = walker;
    this.known = new PointEvaluator(context, still, new Layout(d, readsOf(false, false)));
    this.steps = Float64Array.from(still.frame.scale, (length) => DIFFERENCE.smooth * length);
    const probes = range(PROBES).map(() => ({ t, x: cloud.draw(context, t, new Float64Array(d)) }));
    this.hamiltonian = new HamiltonianSlopes(walker.linearisation, probes, this.steps, random);
    this.increments = new RademacherIncrements(still.basis, regression.ridges, walker.noise.columns, random);
    const vector = (): Float64Array => new Float64Array(d);
    this.vectors = {
      start: vector(),
      end: vector(),
      change: vector(),
      travel: vector(),
      increment: vector(),
    };
    this.target = new Jet(this.known.approximation.wide);
  }

  private readonly knownAt = (x: Float64Array): Jet => {
    const { approximation } = this.known;
    approximation.evaluate(this.known.place(this.walker, x));
    return approximation.jet;
  };

  /**
   * Fits a change of the known coefficients `from`, over `change`, and returns their sum. At each point that is drawn, `row` gives
   * the regression its row and returns by how much ũ should change there. The residuals count with `weight`.
   */
  private fitChange(
    from: Float64Array,
    change: Float64Array,
    weight: number,
    row: (y: Float64Array, n: number) => number,
  ): Float64Array | null {
    const { points } = this.sweep.places;
    let total = 0;
    for (let n = 0, failures = 0; n < points.length;) {
      const gain = attempt(() => row(this.sweep.cloud.draw(this.context, this.walker.t, points[n]), n), NaN);
      if (Number.isFinite(gain)) {
        total += gain;
        n++;
      } else if (++failures > points.length) return null;
    }
    this.fits++;
    this.gain = total / points.length;
    if (!this.regression.solve(change)) return null;
    if (weight > 0) this.regression.keepResiduals(weight);
    const fitted = from.map((entry, k) => entry + change[k]);
    for (const y of points) total += this.knownAt(y).value;
    hold(this.known, fitted);
    for (const y of points) total -= this.knownAt(y).value;
    fitted[this.layout.level] += total / points.length;
    return fitted;
  }

  /** Fits a slice to data. `write` puts their value and gradient in the target. */
  private fitData(t: number, from: Float64Array, write: (x: Float64Array) => void): Float64Array | null {
    const { target, regression } = this;
    const { change: gap } = this.vectors;
    const passes = DATA_PASSES[this.layout.turning > 0 ? 'turning' : 'still'];
    let coefficients: Float64Array | null = from;
    this.walker.t = t;
    for (let pass = 1; pass <= passes && coefficients; pass++) {
      hold(this.known, coefficients);
      regression.hold(coefficients);
      coefficients = this.fitChange(
        coefficients,
        new Float64Array(from.length),
        pass === passes ? 1 : 0,
        (x, n) => {
          write(x);
          const { value, gradient } = this.knownAt(x);
          for (let i = 0; i < x.length; i++) gap[i] = target.gradient[i] - gradient[i];
          regression.set(n, x, gap, null);
          return target.value - value;
        },
      );
    }
    return coefficients;
  }

  /** `smooth` says whether g is. */
  fitTerminal(smooth: boolean): Float64Array | null {
    const { model, meter } = this.context;
    const { basis, frame } = this.sweep.still;
    const { target } = this;
    const { start: up, end: down } = this.vectors;
    const stencil = new Stencil(new Layout(model.d, readsOf(true, false)));
    const onStencil = terminalStencilOf(model, stencil, meter);
    const values = new Float64Array(stencil.size);
    const cell = USUAL_COVER / Math.max(basis.cells, USUAL_COVER);
    const steps = smooth
      ? this.steps
      : Float64Array.from(frame.scale, (length) => DIFFERENCE.rough * cell * length);
    return this.fitData(model.T, new Float64Array(this.layout.size), (x) => {
      for (let i = 0; i < x.length; i++) {
        up[i] = x[i] + steps[i];
        down[i] = x[i] - steps[i];
      }
      onStencil(x, up, down, values);
      clear(target.entries);
      stencil.addJet(values, 0, steps, { factor: 1 }, target.entries, 0);
    });
  }

  fitDate(t: number, after: Float64Array): Float64Array | null {
    const { walker, target } = this;
    const { linearisation } = walker;
    hold(linearisation, after);
    walker.onDate = true;
    return this.fitData(t, after, (x) => {
      linearisation.approximation.evaluate(linearisation.place(walker, x));
      target.value = linearisation.approximation.jet.value;
      target.gradient.set(linearisation.approximation.jet.gradient);
      for (const condition of walker.conditions) condition.revise?.(x, target, this.steps);
    });
  }

  /** `change` is the first guess at the step's, and `middle` has half of that. Its residuals count with `weight`. */
  stepBack(
    t: number,
    h: number,
    { after, middle, change }: Record<'after' | 'middle' | 'change', Float64Array>,
    weight: number,
  ): Float64Array | null {
    const { walker } = this;
    this.growth = 0;
    walker.t = t + h / 2;
    walker.onDate = false;
    hold(walker.linearisation, middle);
    this.regression.hold(middle);
    this.increments.beginStep();
    hold(this.known, after);
    return this.fitChange(after, change, weight, (y, n) => this.stepRow(y, n, h));
  }

  /** The step through `y`, its middle. */
  private stepRow(y: Float64Array, n: number, h: number): number {
    const { walker, target, steps } = this;
    const { linearisation, noise, conditions } = walker;
    const { start, end, change, travel, increment } = this.vectors;
    const { scale } = this.sweep.still.frame;
    linearisation.point.key = Math.floor(2 ** 32 * this.sweep.random.uniform());
    let gain = h * linearisation.moveTo(walker, y).value;
    this.growth +=
      (linearisation.operator.growth + sum(linearisation.operator.coupling)) / this.sweep.places.count;
    noise.update(linearisation.operator);
    this.increments.draw(y, noise.factor(), h, increment);
    for (let i = 0; i < y.length; i++) {
      travel[i] = clamp(0.5 * h * linearisation.operator.drift[i], -scale[i], scale[i]);
      start[i] = y[i] - travel[i];
    }
    clear(change);
    for (let sign = -1; sign <= 1; sign += 2) {
      for (let i = 0; i < y.length; i++) end[i] = y[i] + travel[i] + sign * increment[i];
      const jet = this.knownAt(end);
      const free = jet.value;
      for (const condition of conditions)
        condition.carryBack?.({ start, end, h, steps, jetAt: this.knownAt }, jet);
      gain += 0.5 * (jet.value - free);
      for (let i = 0; i < y.length; i++) change[i] += 0.5 * jet.gradient[i];
    }
    this.hamiltonian.addSource(change, h);

    const { value, gradient } = this.knownAt(start);
    target.value = value + gain;
    target.gradient.set(change);
    for (const condition of conditions) condition.revise?.(start, target, steps);
    for (let i = 0; i < y.length; i++) change[i] = target.gradient[i] - gradient[i];
    if (!change.every(Number.isFinite)) return NaN;
    this.regression.set(n, start, change, increment);
    return target.value - value;
  }
}

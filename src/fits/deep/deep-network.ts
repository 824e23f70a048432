import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { widen, type Layout } from '../../core/model/layout.js';
import { isDense, type Approximation } from '../../paths/approximation/approximation.js';
import { equationIndexOf, type Context } from '../../paths/approximation/context.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { DeepFit } from './form.js';
import { partsOf, type Parts } from './parts.js';
import { TIME_FEATURES } from './time-features.js';

/**
 * Evaluates a deep network at one point, with exact derivatives. The directions of the noise pass through it as one batch. Unless
 * D²ũ is asked for, only ½σσᵀ:D²ũ is formed, and a dense σ puts that in `rate`.
 */
export class DeepNetwork implements Approximation {
  readonly wide: Layout;
  readonly jet: Jet;
  rate = UNSET;
  readonly base = null;
  readonly extras = 0;
  readonly knowsSpread = true;
  private readonly parts: Parts;
  private readonly equation: number;
  private readonly readsHessian: boolean;
  private readonly isDense: boolean;
  /** The gradient in z, one direction in z, and the coordinates whose second derivatives are needed. */
  private readonly slopes: Float64Array;
  private readonly direction: Float64Array;
  private readonly axes: Int32Array;

  constructor(
    context: Context,
    readonly fit: DeepFit,
    layout: Layout,
    private readonly covariance: Covariance,
  ) {
    const { d, sigma } = context.model;
    this.readsHessian = layout.rows.length > 0;
    this.isDense = sigma.columns > 0 && !this.readsHessian;
    this.wide = widen(layout, this.readsHessian && isDense(layout, sigma.columns));
    this.jet = new Jet(this.wide);
    this.parts = partsOf(fit, context.allocate);
    this.equation = equationIndexOf(context);
    [this.slopes, this.direction] = [0, 1].map(() => new Float64Array(d));
    this.axes = new Int32Array(d);
  }

  load(point: EvaluationPoint, derivatives: boolean): void {
    point.hasGenerator = derivatives;
  }

  evaluateValue(point: EvaluationPoint): void {
    const { parts, jet, equation } = this;
    const { perceptron, quadratics } = parts;
    parts.moveTo(point, point.x);
    jet.value = parts.levels[equation] + (quadratics ? quadratics.value : 0);
    if (!perceptron) return;
    parts.fillRow(perceptron, 0, equation);
    perceptron.forward(1);
    jet.value += parts.unit * perceptron.heap.floats[perceptron.values];
  }

  evaluate(point: EvaluationPoint): void {
    const { parts, jet, slopes } = this;
    const { perceptron, quadratics, chart, unit } = parts;
    const { d } = this.wide;
    this.evaluateValue(point);
    let rate = quadratics ? quadratics.rate : 0;
    for (let i = 0; i < d; i++) slopes[i] = quadratics ? quadratics.gradient[i] : 0;
    if (perceptron) {
      const { floats } = perceptron.heap;
      const { rates } = parts.features;
      perceptron.backward(1);
      for (let i = 0; i < d; i++) slopes[i] += unit * floats[perceptron.gradients + i];
      for (let k = 1; k < TIME_FEATURES; k++) rate += unit * rates[k] * floats[perceptron.gradients + d + k];
    }
    for (let i = 0; i < d; i++) {
      if (quadratics) rate -= slopes[i] * quadratics.velocity[i];
      jet.gradient[i] = slopes[i] * chart.slope[i];
      jet.hessian[i] = slopes[i] * chart.curvature[i];
    }
    this.rate = rate;
    if (!point.hasGenerator) return;
    let count = 0;
    for (let i = 0; i < d; i++)
      if (this.readsHessian || point.generator.diffusion[i] !== 0) this.axes[count++] = i;
    if (count === 0) return;
    if (this.isDense) this.addTrace();
    else this.addHessian(count);
  }

  /** On the first `count` of the axes. */
  private addHessian(count: number): void {
    const { perceptron, quadratics, chart, unit } = this.parts;
    const { axes, jet } = this;
    const { d, rows, columns, crossCount } = this.wide;
    const isMixed = crossCount > 0;
    if (perceptron) {
      const { floats } = perceptron.heap;
      for (let n = 0, row = perceptron.directions; n < count; n++, row += perceptron.architecture.inputs)
        for (let i = 0; i < d; i++) floats[row + i] = i === axes[n] ? 1 : 0;
      perceptron.curve(count, d, isMixed);
    }
    for (let n = 0; n < (isMixed ? rows.length : count); n++) {
      const k = isMixed ? n : axes[n];
      const i = rows[k];
      const j = columns[k];
      const learned = perceptron
        ? unit * perceptron.heap.floats[perceptron.curvatures + (isMixed ? j * d + i : n)]
        : 0;
      const entry = (learned + (quadratics ? quadratics.entry(i, j) : 0)) * chart.slope[i] * chart.slope[j];
      jet.hessian[k] = k < d ? jet.hessian[k] + entry : entry;
    }
  }

  /** Adds half the second derivative along each column of σ to the rate. */
  private addTrace(): void {
    const { perceptron, quadratics, chart, unit, rows } = this.parts;
    const { direction } = this;
    const { d } = this.wide;
    const { values, columns } = this.covariance.factor();
    let total = 0;
    for (let first = 0; first < columns; first += rows) {
      const count = Math.min(rows, columns - first);
      for (let n = 0; n < count; n++) {
        for (let i = 0; i < d; i++) direction[i] = values[i * columns + first + n] * chart.slope[i];
        if (quadratics) total += quadratics.curvatureAlong(direction);
        for (let i = 0; perceptron && i < d; i++)
          perceptron.heap.floats[perceptron.directions + n * perceptron.architecture.inputs + i] =
            direction[i];
      }
      perceptron?.curve(count, d, false);
      for (let n = 0; perceptron && n < count; n++)
        total += unit * perceptron.heap.floats[perceptron.curvatures + n];
    }
    this.rate += 0.5 * total;
  }
}

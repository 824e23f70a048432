import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { widen, type Layout } from '../../core/model/layout.js';
import type { Approximation } from '../../paths/approximation/approximation.js';
import { Calendar } from '../../paths/approximation/calendar.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { Context } from '../../paths/approximation/context.js';
import { padded, workspaceOf, type Workspace } from '../../numerics/workspace.js';
import { Base } from './base.js';
import { CrossMetric } from './cross-metric.js';
import {
  Architecture,
  FEATURE,
  formsWholeHessian,
  hasBase,
  linearCount,
  TIME_TERMS,
  type NetworkFit,
} from './form.js';
import { NearMaximum } from './near-maximum.js';
import { SoftMaximum } from './soft-maximum.js';

/** Keeps a sharp unit's derivatives finite at its kink. */
const LEAST_WIDTH = 1e-10;

/** Keeps a logarithm finite where a step has crossed 0. */
const LEAST_RATIO = 1e-8;

/** The rows of `Kernels.activate`'s block. */
export const UNIT = {
  input: 0,
  output: 1,
  width: 2,
  widening: 3,
  inverse: 4,
  slope: 5,
  curvature: 6,
  trend: 7,
  sums: 8,
};

/**
 * Evaluates ũ, ∂ₜũ and the wide jet in closed form. Its tables hold the weights on x itself, so that the work at a
 * point is three products of a vector with a matrix, whatever the linear features are.
 */
export class Network implements Approximation {
  readonly wide: Layout;
  /** Null for a rough g. */
  readonly base: Base | null;
  private readonly softMaximum: SoftMaximum | null;
  private readonly nearMaximum: NearMaximum | null;
  /** Set if σ is dense and the layout is not. */
  readonly crossMetric: CrossMetric | null;
  readonly extras: number;
  /** The time over which θ runs from 1 to 0. */
  readonly period: number;
  readonly architecture: Architecture;
  readonly space: Workspace<
    | 'inputs'
    | 'byInput'
    | 'block'
    | 'byColumn'
    | 'products'
    | 'first'
    | 'second'
    | 'weights'
    | 'metric'
    | 'images'
  >;
  /** Powers of s and units, padded. */
  readonly columns: number;
  parameters: Float64Array = new Float64Array(0);
  readonly jet: Jet;
  /** ∂ₜũ. */
  rate = UNSET;
  /** At the last point: θ, s and ∂ₜs, the factor M of N and ∂ₜM, and the rate and gradient of the radius. */
  theta = UNSET;
  time = UNSET;
  timeRate = UNSET;
  factor = UNSET;
  factorRate = UNSET;
  radiusRate = UNSET;
  readonly radial: Float64Array;
  /** The derivative of each input by its coordinate, which is 1 unless it is a logarithm. */
  readonly stretch: Float64Array;
  /** The second derivatives of the radius. */
  readonly radialCurvature: Float64Array;
  // The hot path reads copies, since plain data comes in many shapes, and each new one would undo compiled code.
  private readonly smooth: boolean;
  private readonly logarithmic: boolean;
  /** A stationary network is the same at all times as at the first. */
  private readonly stationary: boolean;
  private readonly units: number;
  private readonly numbers: Record<
    'T' | 'horizon' | 'bend' | 'size' | 'meanRadius' | 'meanPayoff' | 'perPayoff',
    number
  >;
  private readonly centre: Float64Array;
  private readonly inputs: number;
  private readonly pairs: number;
  /** The coordinates that units read directly: all or none. */
  private readonly read: number;

  constructor(
    context: Context,
    readonly fit: NetworkFit,
    layout: Layout,
    covariance: Covariance,
  ) {
    const { columns: noiseColumns } = context.model.sigma;
    const wide = (this.wide = widen(layout, formsWholeHessian(layout, noiseColumns, fit.frame)));
    const implicit = noiseColumns > 0 && wide.crossCount === 0 && wide.d > 1 ? covariance : null;
    this.base = fit.smooth ? new Base(context, fit, widen(layout), covariance) : null;
    this.softMaximum = fit.frame.pieces && new SoftMaximum(context, fit, wide, implicit);
    this.crossMetric = implicit && new CrossMetric(fit, implicit);
    const crossed = (this.crossMetric?.size ?? 0) ** 2;
    this.nearMaximum = fit.frame.pieces?.dated ? new NearMaximum(this.softMaximum!, crossed) : null;
    this.extras = crossed + (this.nearMaximum?.size ?? 0);
    this.stationary = fit.pathHorizon !== undefined;
    this.period = this.stationary ? Infinity : new Calendar(context).longestPeriod;
    const { d } = wide;
    const { centre, scale, radius, payoff, bend, size } = fit.frame;
    this.smooth = fit.smooth;
    this.logarithmic = fit.frame.logarithmic;
    this.stretch = new Float64Array(d).fill(1);
    this.units = fit.axes.length;
    this.numbers = {
      T: context.model.T,
      horizon: context.horizon,
      bend,
      size,
      meanRadius: radius[0] / radius[1],
      meanPayoff: payoff[0],
      perPayoff: hasBase(fit) ? 1 / payoff[1] : 0,
    };
    this.architecture = new Architecture(fit);
    const { features } = this.architecture;
    const columns = (this.columns = padded(TIME_TERMS + fit.axes.length));
    const inputs = (this.inputs = padded(FEATURE.linear + d));
    this.pairs = padded(3 + 2 * d + wide.rows.length);
    this.read = linearCount(fit.frame) > 0 ? d : 0;
    this.space = workspaceOf(
      {
        inputs,
        byInput: inputs * columns,
        block: UNIT.sums * columns + 3,
        byColumn: columns * inputs,
        products: columns * this.pairs,
        first: inputs,
        second: this.pairs,
        // The weights on the features themselves, and room for `Jacobian` to multiply them.
        weights: features * columns,
        metric: features * features,
        images: features * columns,
      },
      context.allocate,
    );
    this.jet = new Jet(wide);
    this.centre = Float64Array.from(centre);
    this.radial = new Float64Array(d);
    this.radiusRate = 0;
    this.radialCurvature = new Float64Array(wide.rows.length);
    this.radialCurvature.set(scale.map((entry) => 2 / (entry * entry * radius[1])));
    this.setParameters(Float64Array.from(fit.parameters));
  }

  /** Replaces the fit's parameters, and keeps its form. */
  setParameters(parameters: Float64Array): void {
    const { heap, at } = this.space;
    const { columns, inputs, wide } = this;
    const { weights, outputs } = this.architecture;
    const { scale, directions } = this.fit.frame;
    const { linear, radius, base } = FEATURE;
    const { d } = wide;
    this.parameters = parameters;
    this.base?.setParameters(parameters);
    for (let k = 0; k < weights.parameter.length; k++)
      heap[at.weights + weights.feature[k] * columns + weights.column[k]] = parameters[weights.parameter[k]];
    for (let column = 0; column < columns; column++) {
      const unit = column - TIME_TERMS;
      const isUnit = unit >= 0 && unit < outputs.length;
      const sharpness = isUnit ? parameters[outputs[unit] + 1] ** 2 : 1;
      heap[at.block + UNIT.output * columns + column] = isUnit ? parameters[outputs[unit]] : 0;
      heap[at.block + UNIT.trend * columns + column] = isUnit ? parameters[outputs[unit] + 2] : 0;
      heap[at.block + UNIT.width * columns + column] = sharpness + LEAST_WIDTH;
      heap[at.block + UNIT.widening * columns + column] = 1 - sharpness;

      const own = at.byColumn + column * inputs;
      for (let j = 0; j < linear + d; j++) {
        let weight = j < linear || !directions ? heap[at.weights + j * columns + column] : 0;
        if (j >= linear && directions)
          for (let k = 0; k < directions.length; k++)
            weight += directions[k][j - linear] * heap[at.weights + (linear + k) * columns + column];
        heap[own + j] = heap[at.byInput + j * columns + column] =
          j < linear ? weight : weight / scale[j - linear];
      }
      // The products of weights that D²N needs: those of the radius and G, each with x, and pairs within x.
      let next = at.products + column * this.pairs;
      const onRadius = heap[own + radius];
      const onBase = heap[own + base];
      const onX = own + linear;
      heap[next++] = onRadius * onRadius;
      heap[next++] = onRadius * onBase;
      heap[next++] = onBase * onBase;
      for (let i = 0; i < d; i++) heap[next++] = onRadius * heap[onX + i];
      for (let i = 0; i < d; i++) heap[next++] = onBase * heap[onX + i];
      for (let k = 0; k < wide.rows.length; k++)
        heap[next++] = heap[onX + wide.rows[k]] * heap[onX + wide.columns[k]];
    }
  }

  load(point: EvaluationPoint, derivatives: boolean): void {
    this.softMaximum?.load(point, derivatives);
    this.nearMaximum?.load(point, derivatives);
    if (derivatives) this.base?.load(point);
    else this.base?.loadValue(point);
    if (!derivatives || !this.crossMetric) return;
    this.enter(point);
    this.crossMetric.load(point, this.radial, this.numbers.perPayoff, this.stretch);
  }

  /** Fills the inputs, and the fields that describe the point. */
  private enter(point: EvaluationPoint): void {
    const { t, until, x, base } = point;
    const { heap, at } = this.space;
    const { centre, radial, radialCurvature, smooth, nearMaximum, stationary } = this;
    const { T, horizon, bend, size, meanRadius, meanPayoff, perPayoff } = this.numbers;
    const theta = (this.theta = stationary ? 1 : (until - t) / this.period);
    const left = stationary ? 1 : (T - t) / horizon;
    const slowing = 1 / (1 + bend * left);
    this.time = left * (1 + bend) * slowing;
    this.timeRate = stationary ? 0 : (-(1 + bend) * slowing * slowing) / horizon;
    this.factor = smooth ? size * this.time : size;
    this.factorRate = smooth ? size * this.timeRate : 0;
    let radius = 0;
    for (let i = 0, input = at.inputs + FEATURE.linear; i < x.length; i++) {
      let offset = x[i] - centre[i];
      if (this.logarithmic) {
        const ratio = Math.max(x[i] / centre[i], LEAST_RATIO);
        this.stretch[i] = 1 / ratio;
        offset = centre[i] * Math.log(ratio);
      }
      heap[input + i] = offset;
      radial[i] = offset * radialCurvature[i];
      radius += offset * radial[i];
    }
    heap[at.inputs + FEATURE.one] = 1;
    heap[at.inputs + FEATURE.theta] = 2 * theta - 1;
    heap[at.inputs + FEATURE.time] = 2 * this.time - 1;
    heap[at.inputs + FEATURE.radius] = 0.5 * radius - meanRadius;
    heap[at.inputs + FEATURE.base] = (base.value - meanPayoff) * perPayoff;
    if (!nearMaximum) return;
    heap[at.inputs + FEATURE.radius] = (nearMaximum.valueAt(point) - meanPayoff) * perPayoff;
    this.radiusRate = nearMaximum.rateAt(point) * perPayoff;
    nearMaximum.writeSlopes(point, perPayoff, radial, radialCurvature);
  }

  evaluate(point: EvaluationPoint): void {
    this.enter(point);
    const { heap, kernels, at } = this.space;
    const { columns, inputs, pairs, jet, radial, radialCurvature, factor, time, smooth, units, read } = this;
    const { d, rows, columns: partners } = this.wide;
    const { gradient, hessian } = jet;
    const { meanPayoff, perPayoff } = this.numbers;
    const { block, first, second } = at;
    const { base } = point;
    const slopes = block + UNIT.slope * columns;
    const sums = block + UNIT.sums * columns;

    for (let k = block, end = block + columns; k < end; k++) heap[k] = 0;
    for (let k = first, end = second + pairs; k < end; k++) heap[k] = 0;
    kernels.addRows(block, at.inputs, at.byInput, columns, FEATURE.linear + read, columns);
    kernels.activate(block, columns, this.theta, 2 * time - 1);
    let value = heap[sums];
    let byTime = 0;
    for (let n = 0, power = 1, slope = 0; n < TIME_TERMS; slope = ++n * power, power *= time) {
      value += power * heap[block + n];
      byTime += slope * heap[block + n];
      heap[slopes + n] = power;
    }
    kernels.addRows(first, slopes, at.byColumn, inputs, TIME_TERMS + units, padded(FEATURE.linear + read));
    kernels.addRows(
      second,
      block + UNIT.curvature * columns + TIME_TERMS,
      at.products + TIME_TERMS * pairs,
      pairs,
      units,
      read > 0 ? pairs : padded(3),
    );

    // The chain rule through the two features that are not linear in x: the radius, and G.
    const onRadius = factor * heap[first + FEATURE.radius];
    const onBase = (smooth ? 1 : 0) + factor * perPayoff * heap[first + FEATURE.base];
    const byTheta = 2 * heap[first + FEATURE.theta] + 0.5 * heap[sums + 1];
    byTime += 2 * (heap[first + FEATURE.time] + heap[sums + 2]);
    jet.value = (smooth ? base.value : meanPayoff) + factor * value;
    this.rate =
      onBase * point.baseRate +
      onRadius * this.radiusRate +
      this.factorRate * value +
      factor * (byTime * this.timeRate - byTheta / this.period);
    const radiusTwice = 0.5 * heap[second];
    const mixed = heap[second + 1] * perPayoff;
    const baseTwice = 0.5 * heap[second + 2] * perPayoff * perPayoff;
    const withRadius = second + 3;
    const withBase = withRadius + d;
    const within = withBase + d;
    for (let i = 0; i < d; i++) {
      const along = radial[i];
      const slope = base.gradient[i];
      const byRadius = (heap[withRadius + i] += radiusTwice * along + mixed * slope);
      const byBase = (heap[withBase + i] = heap[withBase + i] * perPayoff + baseTwice * slope);
      gradient[i] = factor * heap[first + FEATURE.linear + i] + onRadius * along + onBase * slope;
      hessian[i] =
        factor * (heap[within + i] + 2 * (byRadius * along + byBase * slope)) +
        onRadius * radialCurvature[i] +
        onBase * base.hessian[i];
    }
    for (let k = d; k < rows.length; k++) {
      const i = rows[k];
      const j = partners[k];
      const byRadius = heap[withRadius + i] * radial[j] + heap[withRadius + j] * radial[i];
      const byBase = heap[withBase + i] * base.gradient[j] + heap[withBase + j] * base.gradient[i];
      hessian[k] =
        factor * (heap[within + k] + byRadius + byBase) +
        onRadius * radialCurvature[k] +
        onBase * base.hessian[k];
    }
    if (this.logarithmic) this.leaveLogarithms();
    if (this.crossMetric) this.addCrossTerms(point.extras, this.crossMetric.size);
  }

  /** What the units give to ½σσᵀ:D²ũ off its diagonal. */
  private addCrossTerms(metric: Float64Array, size: number): void {
    const { heap, at } = this.space;
    const { columns } = this;
    const curvatures = at.block + UNIT.curvature * columns;
    let total = 0;
    for (let j = 0; j < size; j++) {
      const first = at.weights + (FEATURE.radius + j) * columns;
      for (let l = 0; l <= j; l++) {
        const second = at.weights + (FEATURE.radius + l) * columns;
        const entry = (l === j ? 0.5 : 1) * metric[j * size + l];
        for (let column = TIME_TERMS, end = column + this.units; entry !== 0 && column < end; column++)
          total += entry * heap[curvatures + column] * heap[first + column] * heap[second + column];
      }
    }
    this.rate += this.factor * total;
  }

  /** The chain rule from the inputs to the coordinates. */
  private leaveLogarithms(): void {
    const { stretch, centre } = this;
    const { gradient, hessian } = this.jet;
    const { d, rows, columns } = this.wide;
    for (let i = 0; i < d; i++) hessian[i] -= gradient[i] / centre[i];
    for (let k = 0; k < rows.length; k++) hessian[k] *= stretch[rows[k]] * stretch[columns[k]];
    for (let i = 0; i < d; i++) gradient[i] *= stretch[i];
  }
}

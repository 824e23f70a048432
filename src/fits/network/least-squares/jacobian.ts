import { clear, range } from '../../../core/arrays.js';
import { Operator } from '../../../core/model/jet.js';
import type { Linearisation } from '../../../paths/equation/linearisation.js';
import type { ResidualKind, Row } from '../../../paths/equation/residual.js';
import { directionOf, FEATURE, hasBase, linearCount, TIME_TERMS } from '../form.js';
import { UNIT, type Network } from '../network.js';

/** For a linearisation that was made from a network's fit. */
export const networkOf = ({ approximation }: Linearisation): Network => approximation as Network;

/** The derivatives of a residual by the network's parameters: the linearised operator, applied to ∂ũ/∂parameter. */
export class Jacobian implements Row {
  private readonly network: Network;
  /** The features, and M times the operator's drift and diffusion on each. */
  private readonly z: Float64Array;
  private readonly moved: Float64Array;
  /** The gradient in x of each feature that has one. */
  private readonly gradients: Float64Array[];
  private readonly onCoordinates: boolean;
  private readonly perPayoff: number;
  private readonly image: Float64Array;
  /** For each column, the factors of z, of `moved` and of the metric times its weights. */
  private readonly factors: Float64Array;
  private readonly converted: Operator | null;
  /** Where the row is being written. */
  private out: Float64Array = new Float64Array(0);
  private start = 0;

  constructor(private readonly linearisation: Linearisation) {
    const network = networkOf(linearisation);
    const { fit } = network;
    const { scale, directions } = fit.frame;
    const d = scale.length;
    this.network = network;
    this.onCoordinates = !directions;
    this.perPayoff = hasBase(fit) ? 1 / fit.frame.payoff[1] : 0;
    this.z = new Float64Array(network.architecture.features);
    this.moved = new Float64Array(this.z.length);
    this.image = new Float64Array(d);
    this.factors = new Float64Array(3 * network.columns);
    this.converted = fit.frame.logarithmic ? new Operator(network.wide) : null;
    const lines = range(linearCount(fit.frame)).map((k) =>
      Float64Array.from(scale, (entry, i) => directionOf(fit.frame, k, i) / entry),
    );
    this.gradients = [network.radial, new Float64Array(d), ...lines];
  }

  /** The features at the network's last point. The array is reused. */
  features(): Float64Array {
    const { z } = this;
    const { heap, at } = this.network.space;
    for (let j = 0; j < z.length; j++)
      z[j] = j < FEATURE.linear ? heap[at.inputs + j] : this.along(j, heap, at.inputs + FEATURE.linear);
    return z;
  }

  /** Writes the row of the residual that was last measured. The parameters of a warp are left to the caller. */
  write(kind: ResidualKind, out: Float64Array, start: number): void {
    this.out = out.fill(0, start, start + this.network.architecture.count);
    this.start = start;
    kind.differentiate(this.linearisation.point, this);
  }

  addValue(factor: number): void {
    this.add(factor, null, false);
  }

  addOperator(operator: Operator, timed: boolean): void {
    this.add(operator.growth, operator, timed);
  }

  /** The derivatives of c·ũ, plus an operator's terms in Dũ and D²ũ, plus ∂ₜũ if it is `timed`. */
  private add(c: number, operator: Operator | null, timed: boolean): void {
    const { network, z, moved, factors, out: row, start } = this;
    const { heap, at } = network.space;
    const { columns, theta, time, architecture } = network;
    const { weights, outputs, features } = architecture;
    const factor = timed ? network.factor : 0;
    const own = (timed ? network.factorRate : 0) + c * network.factor;
    const thetaRate = -factor / network.period;
    this.features();
    clear(moved);
    heap.fill(0, at.images, at.images + features * columns);
    if (operator) this.applyOperator(this.onInputs(operator), timed ? 1 : 0);

    for (let n = 0, power = 1, slope = 0; n < TIME_TERMS; slope = ++n * power, power *= time) {
      factors[3 * n] = own * power + factor * slope * network.timeRate;
      factors[3 * n + 1] = power;
    }
    for (let unit = 0, column = TIME_TERMS; unit < outputs.length; unit++, column++) {
      let drift = 0;
      let variance = 0;
      for (let j = 0, k = column; j < features; j++, k += columns) {
        drift += heap[at.weights + k] * moved[j];
        variance += heap[at.weights + k] * heap[at.images + k];
      }
      const cell = at.block + column;
      const input = heap[cell];
      const trend = heap[cell + UNIT.trend * columns];
      const output = heap[cell + UNIT.output * columns] + trend * z[FEATURE.time];
      // What the operator makes of the output's own change in time.
      const fading = trend * moved[FEATURE.time];
      const widening = heap[cell + UNIT.widening * columns];
      const width = heap[cell + UNIT.width * columns] + theta * widening;
      const inverse = heap[cell + UNIT.inverse * columns];
      // φ = √(width + input²), with its derivatives by the input, and below by the width.
      const cubed = inverse * inverse * inverse;
      const first = input * inverse;
      const second = width * cubed;
      const third = -3 * second * first * inverse;
      const widthRate = thetaRate * widening;
      const byWidth =
        0.5 *
        (own * inverse +
          cubed * (variance * (1 - 1.5 * width * inverse * inverse) - input * drift - 0.5 * widthRate));
      const sharpness = network.parameters[outputs[unit] + 1];
      const byOutput = own / inverse + first * drift + 0.5 * (second * variance + inverse * widthRate);
      row[start + outputs[unit]] += byOutput;
      row[start + outputs[unit] + 2] += byOutput * z[FEATURE.time] + moved[FEATURE.time] / inverse;
      row[start + outputs[unit] + 1] +=
        sharpness *
        (output * (2 * (1 - theta) * byWidth - inverse * thetaRate) + (1 - theta) * inverse * fading);
      factors[3 * column] =
        output * (own * first + second * drift + 0.5 * (third * variance - input * cubed * widthRate)) +
        fading * first;
      factors[3 * column + 1] = output * first;
      factors[3 * column + 2] = output * second;
    }
    const { parameter, feature, column } = weights;
    for (let k = 0; k < parameter.length; k++) {
      const j = feature[k];
      const n = 3 * column[k];
      row[start + parameter[k]] +=
        factors[n] * z[j] +
        factors[n + 1] * moved[j] +
        factors[n + 2] * heap[at.images + j * columns + column[k]];
    }
  }

  /** The gradient of feature j, dotted with a vector. */
  private along(j: number, vector: Float64Array, start: number): number {
    const gradient = this.gradients[j - FEATURE.radius];
    const i = j - FEATURE.linear;
    if (i >= 0 && this.onCoordinates) return gradient[i] * vector[start + i];
    let total = 0;
    for (let k = 0; k < gradient.length; k++) total += gradient[k] * vector[start + k];
    return total;
  }

  /** An operator on the coordinates, as one on the network's inputs. */
  private onInputs(operator: Operator): Operator {
    const { converted } = this;
    if (!converted) return operator;
    const { stretch, wide, fit } = this.network;
    const { d, rows, columns } = wide;
    for (let k = 0; k < rows.length; k++)
      converted.diffusion[k] = operator.diffusion[k] * stretch[rows[k]] * stretch[columns[k]];
    for (let i = 0; i < d; i++)
      converted.drift[i] = operator.drift[i] * stretch[i] - converted.diffusion[i] / fit.frame.centre[i];
    return converted;
  }

  /** Fills `moved`, the metric M·Dzᵀ a Dz, and its product with the weights. */
  private applyOperator({ drift, diffusion }: Operator, timed: number): void {
    const { network, moved, image, gradients, perPayoff } = this;
    const { point } = this.linearisation;
    const { d, rows, columns } = network.wide;
    const { heap, kernels, at } = network.space;
    const { features } = network.architecture;
    const { factor, radialCurvature } = network;
    const { radius, base } = FEATURE;
    let onRadius = timed * network.radiusRate;
    let onBase = timed * point.baseRate;
    for (let i = 0; i < d; i++) gradients[base - radius][i] = point.base.gradient[i] * perPayoff;
    for (let k = 0; k < rows.length; k++) {
      onRadius += diffusion[k] * radialCurvature[k];
      onBase += diffusion[k] * point.base.hessian[k];
    }
    moved[FEATURE.theta] = (-2 * timed * factor) / network.period;
    moved[FEATURE.time] = 2 * timed * factor * network.timeRate;
    moved[radius] = factor * onRadius;
    moved[base] = factor * onBase * perPayoff;
    for (let j = radius; j < features; j++) moved[j] += factor * this.along(j, drift, 0);
    if (network.architecture.outputs.length === 0) return;
    // The part of the generator that the layout has no entries for goes with ∂ₜ.
    const crossed = timed * (network.crossMetric?.size ?? 0);
    for (let j = radius; j < features; j++) {
      const gradient = gradients[j - radius];
      for (let i = 0; i < d; i++) image[i] = 2 * diffusion[i] * gradient[i];
      for (let k = d; k < rows.length; k++) {
        image[rows[k]] += diffusion[k] * gradient[columns[k]];
        image[columns[k]] += diffusion[k] * gradient[rows[k]];
      }
      for (let l = radius; l <= j; l++)
        heap[at.metric + j * features + l] = heap[at.metric + l * features + j] =
          factor *
          (this.along(l, image, 0) + (crossed ? point.extras[(j - radius) * crossed + l - radius] : 0));
    }
    const stride = network.columns;
    for (let j = radius; j < features; j++)
      kernels.addRows(
        at.images + j * stride,
        at.metric + j * features + radius,
        at.weights + radius * stride,
        stride,
        features - radius,
        stride,
      );
  }
}

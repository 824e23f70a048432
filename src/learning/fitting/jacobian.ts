import { clear, range } from '../../core/arrays.js';
import { directionOf, FEATURE, hasBase, linearCount, TIME_TERMS } from '../approximation/fit.js';
import type { Linearisation } from '../approximation/linearisation.js';
import { UNIT, type Network } from '../approximation/network.js';

/** The derivatives of a residual by the network's parameters: the linearised operator, applied to ∂ũ/∂parameter. */
export class Jacobian {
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
  private readonly spare: Float64Array;
  private readonly converted: Float64Array | null;

  constructor(private readonly linearisation: Linearisation) {
    const { network, fit } = linearisation.approximation;
    const { scale, directions } = fit.frame;
    const d = scale.length;
    this.network = network;
    this.onCoordinates = !directions;
    this.perPayoff = hasBase(fit) ? 1 / fit.frame.payoff[1] : 0;
    this.z = new Float64Array(network.architecture.features);
    this.moved = new Float64Array(this.z.length);
    this.image = new Float64Array(d);
    this.factors = new Float64Array(3 * network.columns);
    this.spare = new Float64Array(network.architecture.count);
    this.converted = fit.frame.logarithmic ? linearisation.operator.slice() : null;
    const lines = range(linearCount(fit.frame)).map((k) =>
      Float64Array.from(scale, (entry, i) => directionOf(fit.frame, k, i) / entry),
    );
    this.gradients = [network.radial, new Float64Array(d), ...lines];
  }

  /** The features at the network's last site. The array is reused. */
  features(): Float64Array {
    const { z } = this;
    const { heap, at } = this.network.space;
    for (let j = 0; j < z.length; j++)
      z[j] = j < FEATURE.linear ? heap[at.inputs + j] : this.along(j, heap, at.inputs + FEATURE.linear);
    return z;
  }

  /** Writes the row of the site that the linearisation is at. */
  write(row: Float64Array, start: number): void {
    const { linearisation, network } = this;
    const { site } = linearisation.approximation;
    if (site.condition === 'value') this.writeApplied(row, start, -1);
    else if (site.condition === 'flux')
      this.writeApplied(
        row,
        start,
        0,
        site.generator.map((entry) => -entry),
      );
    else if (site.condition === 'date') {
      // The network stands just before the date.
      const before = network.jet[0];
      this.writeApplied(row, start, -1);
      if (site.target >= before + linearisation.jump) return;
      network.evaluate(site);
      this.writeApplied(this.spare, 0, 1);
      this.spare.forEach((entry, k) => (row[start + k] += entry));
    } else if (linearisation.shortfall(site) >= linearisation.residual)
      this.writeApplied(row, start, -linearisation.stiffness(site));
    else this.writeApplied(row, start, linearisation.operator[0], linearisation.operator, true);
  }

  /** The derivatives of c·ũ, plus an operator's terms in Dũ and D²ũ, plus ∂ₜũ if it is `timed`. */
  private writeApplied(
    row: Float64Array,
    start: number,
    c: number,
    operator?: Float64Array,
    timed = false,
  ): void {
    const { network, z, moved, factors } = this;
    const { heap, at } = network.space;
    const { columns, theta, time, architecture } = network;
    const { weights, outputs, features } = architecture;
    const factor = timed ? network.factor : 0;
    const own = (timed ? network.factorRate : 0) + c * network.factor;
    const thetaRate = -factor / network.period;
    this.features();
    clear(moved);
    heap.fill(0, at.images, at.images + features * columns);
    if (operator) this.applyOperator(this.onInputs(operator), +timed);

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
      row[start + outputs[unit]] = byOutput;
      row[start + outputs[unit] + 2] = byOutput * z[FEATURE.time] + moved[FEATURE.time] / inverse;
      row[start + outputs[unit] + 1] =
        sharpness *
        (output * (2 * (1 - theta) * byWidth - inverse * thetaRate) + (1 - theta) * inverse * fading);
      factors[3 * column] =
        output * (own * first + second * drift + 0.5 * (third * variance - input * cubed * widthRate)) +
        fading * first;
      factors[3 * column + 1] = output * first;
      factors[3 * column + 2] = output * second;
    }
    const { parameter, feature, column } = weights;
    // The warp's parameters come first, and are left to the caller.
    for (let k = 0; k < parameter[0]; k++) row[start + k] = 0;
    for (let k = 0; k < parameter.length; k++) {
      const j = feature[k];
      const n = 3 * column[k];
      row[start + parameter[k]] =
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
  private onInputs(operator: Float64Array): Float64Array {
    const { converted } = this;
    if (!converted) return operator;
    const { stretch } = this.network;
    const { wide, fit } = this.linearisation.approximation;
    const { d, rows, columns, hessianStart } = wide;
    for (let k = 0; k < rows.length; k++)
      converted[hessianStart + k] = operator[hessianStart + k] * stretch[rows[k]] * stretch[columns[k]];
    for (let i = 0; i < d; i++)
      converted[1 + i] = operator[1 + i] * stretch[i] - converted[hessianStart + i] / fit.frame.centre[i];
    return converted;
  }

  /** Fills `moved`, the metric M·Dzᵀ a Dz, and its product with the weights. */
  private applyOperator(operator: Float64Array, timed: number): void {
    const { network, moved, image, gradients, perPayoff } = this;
    const { site, wide } = this.linearisation.approximation;
    const { d, rows, columns, hessianStart, width } = wide;
    const { heap, kernels, at } = network.space;
    const { features } = network.architecture;
    const { factor, radialBend } = network;
    const { radius, base } = FEATURE;
    let onRadius = 0;
    let onBase = timed * site.baseRate;
    for (let i = 0; i < d; i++) {
      gradients[base - radius][i] = site.base[1 + i] * perPayoff;
      onRadius += operator[hessianStart + i] * radialBend[i];
    }
    for (let k = hessianStart; k < width; k++) onBase += operator[k] * site.base[k];
    moved[FEATURE.theta] = (-2 * timed * factor) / network.period;
    moved[FEATURE.time] = 2 * timed * factor * network.timeRate;
    moved[radius] = factor * onRadius;
    moved[base] = factor * onBase * perPayoff;
    for (let j = radius; j < features; j++) moved[j] += factor * this.along(j, operator, 1);
    if (network.architecture.outputs.length === 0) return;
    for (let j = radius; j < features; j++) {
      const gradient = gradients[j - radius];
      for (let i = 0; i < d; i++) image[i] = 2 * operator[hessianStart + i] * gradient[i];
      for (let k = d; k < rows.length; k++) {
        image[rows[k]] += operator[hessianStart + k] * gradient[columns[k]];
        image[columns[k]] += operator[hessianStart + k] * gradient[rows[k]];
      }
      for (let l = radius; l <= j; l++)
        heap[at.metric + j * features + l] = heap[at.metric + l * features + j] =
          factor * this.along(l, image, 0);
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

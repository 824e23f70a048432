import type { Random } from '../../../core/sampling/random.js';
import { type Architecture, type Perceptron } from '../../../numerics/neural/perceptron.js';
import { Descent } from '../../../numerics/neural/descent.js';
import { SobolevGradient } from '../../../numerics/neural/sobolev.js';
import { paddedSingles } from '../../../numerics/workspace.js';
import type { Parts } from '../parts.js';
import type { Geometry } from './geometry.js';
import type { PathNode } from './rollout.js';
import type { Regime } from './regime.js';

/** The rows of one step, and of the replay buffer that they are drawn from. */
export const BATCH = 128;
const BUFFER = 24_000;
/** Each step renews this part of the usual error. */
const RENEWAL = 0.1;

/** The factor on the weight of a row's value. One on a wall has no noise, and such rows are few. */
const VALUE_WEIGHTS = { both: 1, value: 10, gradient: 0 };

/** Sobolev training: it fits the perceptron's values and gradients to the corrected ones, over a replay buffer. */
export class Regression {
  /** The usual error of a row, in the network's unit. */
  private error = 1;
  private readonly perceptron: Perceptron;
  private readonly sobolev: SobolevGradient;
  private readonly descent: Descent;
  private readonly d: number;
  /** Each row has the inputs, then the gradient, the value and the equation that are wanted, and then the weights of the value and the gradient. */
  private readonly rows: Float32Array;
  private readonly rowLength: number;
  private written = 0;
  private readonly drawn = new Float64Array(BATCH);
  private readonly at: Record<'metric' | 'whitening' | 'gaps' | 'scratch', number>;

  static floatsFor(architecture: Architecture): number {
    const { inputs, width } = architecture;
    return (
      SobolevGradient.floatsFor(architecture, BATCH) +
      Descent.floatsFor(architecture) +
      inputs * (2 * inputs + BATCH + width)
    );
  }

  constructor(
    private readonly parts: Parts,
    { metric }: Geometry,
    private readonly loss: Regime,
  ) {
    const { heap, architecture } = (this.perceptron = parts.perceptron!);
    const { inputs, width } = architecture;
    const d = (this.d = parts.offset.length);
    this.sobolev = new SobolevGradient(this.perceptron, BATCH);
    this.descent = new Descent(this.perceptron, this.sobolev.slopes);
    this.rowLength = inputs + d + 4;
    this.rows = new Float32Array(BUFFER * this.rowLength);
    this.at = {
      metric: heap.take(d * inputs),
      whitening: heap.take(paddedSingles(d * d)),
      gaps: heap.take(BATCH * d),
      scratch: heap.take(d * width),
    };
    for (let i = 0; i < d; i++)
      heap.floats.set(metric.subarray(i * d, (i + 1) * d), this.at.metric + i * inputs);
  }

  /** Sets the inputs as the optimiser sees them. It comes before the first step. */
  whitenBy(whitening: Float64Array): void {
    this.perceptron.heap.floats.set(whitening, this.at.whitening);
  }

  /** Asks for ũ plus this change of value and the node's change of gradient. */
  add(node: PathNode, change: number): void {
    const { parts, rows, d } = this;
    const { quadratics, chart, unit } = parts;
    const start = (this.written++ % BUFFER) * this.rowLength;
    const wanted = start + this.perceptron.architecture.inputs;
    parts.moveTo(node, node.x);
    parts.writeInputs(rows, start);
    for (let i = 0; i < d; i++)
      rows[wanted + i] =
        ((node.gradient[i] + node.correctionGradient[i]) / chart.slope[i] -
          (quadratics ? quadratics.gradient[i] : 0)) /
        unit;
    rows[wanted + d] =
      (node.value + change - parts.levels[node.equation] - (quadratics ? quadratics.value : 0)) / unit;
    rows[wanted + d + 1] = node.equation;
    rows[wanted + d + 2] = VALUE_WEIGHTS[node.knows] * this.loss.valueWeight;
    rows[wanted + d + 3] = node.knows === 'value' ? 0 : 1;
  }

  /** Empties the buffer. */
  forget(): void {
    this.written = 0;
  }

  private drawBatch(random: Random): void {
    const { perceptron, rows, drawn, d } = this;
    const { floats } = perceptron.heap;
    const { inputs } = perceptron.architecture;
    random.uniforms(drawn, BATCH);
    for (let n = 0; n < BATCH; n++) {
      const start = (drawn[n] = Math.floor(drawn[n] * Math.min(this.written, BUFFER)) * this.rowLength) | 0;
      for (let i = 0, to = perceptron.inputs + n * inputs; i < inputs; i++) floats[to + i] = rows[start + i];
      perceptron.choose(n, rows[start + inputs + d + 1]);
    }
  }

  /** Writes the derivatives of the loss by each row's value and gradient. */
  private weighErrors(): void {
    const { perceptron, rows, drawn, d, at } = this;
    const { outlier } = this.loss;
    const { floats, kernels } = perceptron.heap;
    const { inputs, outputs } = perceptron.architecture;
    const { directions, gradients, values, choices } = perceptron;
    for (let n = 0; n < BATCH; n++)
      for (let i = 0, wanted = (drawn[n] | 0) + inputs; i < d; i++)
        floats[at.gaps + n * d + i] =
          rows[wanted + d + 3] * (floats[gradients + n * inputs + i] - rows[wanted + i]);
    kernels.product(directions, at.gaps, at.metric, BATCH, inputs, d, d, 1, 0);
    const most = outlier * this.error;
    let total = 0;
    for (let n = 0; n < BATCH; n++) {
      const gap = floats[values + n] - rows[(drawn[n] | 0) + inputs + d];
      const valueWeight = rows[(drawn[n] | 0) + inputs + d + 2];
      let squares = valueWeight * gap * gap;
      for (let i = 0; i < d; i++)
        squares += floats[at.gaps + n * d + i] * floats[directions + n * inputs + i];
      const size = Math.sqrt(Math.abs(squares));
      const weight = 1 / (BATCH * Math.max(most, size));
      total += Math.min(size, most);
      for (let i = 0; i < d; i++) floats[directions + n * inputs + i] *= weight;
      for (let k = n * outputs; k < (n + 1) * outputs; k++)
        floats[this.sobolev.byValue + k] = floats[choices + k] * valueWeight * gap * weight;
    }
    this.error = Math.max(this.error + RENEWAL * (total / BATCH - this.error), Number.EPSILON);
  }

  /** Multiplies the rows that read the offsets, of the first layer's slopes, by the whitening or its transpose. */
  private whiten(transposes: boolean): void {
    const { d, at, sobolev } = this;
    const { heap, architecture } = this.perceptron;
    heap.kernels.product(
      at.scratch,
      at.whitening,
      sobolev.slopes,
      d,
      architecture.width,
      d,
      transposes ? 1 : d,
      transposes ? d : 1,
      0,
    );
    heap.floats.copyWithin(sobolev.slopes, at.scratch, at.scratch + d * architecture.width);
  }

  /** One step of the optimiser, which sees the first layer as if its inputs were whitened. */
  descend(rate: number, random: Random): void {
    const { perceptron, sobolev } = this;
    if (this.written === 0) return;
    this.drawBatch(random);
    perceptron.forward(BATCH);
    perceptron.backward(BATCH);
    this.weighErrors();
    sobolev.differentiate(BATCH, this.d);
    this.whiten(false);
    this.descent.precondition(rate);
    this.whiten(true);
    this.descent.step();
    perceptron.transpose();
  }
}

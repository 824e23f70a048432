import type { Moment } from '../../../../paths/approximation/evaluation-point.js';
import type { Perceptron } from '../../../../numerics/neural/perceptron.js';
import type { Parts } from '../../parts.js';

/** Dũ at many points, in one pass through the perceptron. Nothing else may evaluate the fit between the first `add` and the last `read`. */
export class GradientBatch {
  private count = 0;
  private readonly d: number;
  /** For each point: the gradient of the quadratics in z, and the chart's slopes. */
  private readonly known: Float64Array;
  private readonly slopes: Float64Array;
  private readonly perceptron: Perceptron;

  constructor(private readonly parts: Parts) {
    this.d = parts.offset.length;
    this.perceptron = parts.perceptron!;
    [this.known, this.slopes] = [0, 1].map(() => new Float64Array(parts.rows * this.d));
  }

  /** Returns the point's row. */
  add(moment: Moment, x: Float64Array, equation: number): number {
    const { parts, d, known, slopes } = this;
    const row = this.count++;
    parts.moveTo(moment, x);
    parts.fillRow(this.perceptron, row, equation);
    for (let i = 0; i < d; i++) {
      known[row * d + i] = parts.quadratics ? parts.quadratics.gradient[i] : 0;
      slopes[row * d + i] = parts.chart.slope[i];
    }
    return row;
  }

  /** Evaluates the points that have been added since it last did. */
  run(): void {
    this.perceptron.forward(this.count);
    this.perceptron.backward(this.count);
    this.count = 0;
  }

  read(row: number, out: Float64Array): void {
    const { d, known, slopes, perceptron } = this;
    const { floats } = perceptron.heap;
    const first = perceptron.gradients + row * perceptron.architecture.inputs;
    for (let i = 0; i < d; i++)
      out[i] = (known[row * d + i] + this.parts.unit * floats[first + i]) * slopes[row * d + i];
  }
}

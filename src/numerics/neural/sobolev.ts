import { paddedSingles } from '../workspace.js';
import { DEPTH, weightCountOf, type Architecture, type Perceptron } from './perceptron.js';

/** Double backpropagation, for Sobolev training: the derivatives by the weights of a loss on a perceptron's values and gradients. */
export class SobolevGradient {
  /** Positions. The loss's derivatives by each point's value go where its choice has a 1, and those by its gradient in the perceptron's directions. */
  readonly byValue: number;
  /** The result, laid out as the weights are. */
  readonly slopes: number;
  private readonly carried: number[];

  static floatsFor = (architecture: Architecture, rows: number): number =>
    weightCountOf(architecture) + paddedSingles(rows) * (architecture.outputs + 2 * architecture.width);

  constructor(
    private readonly perceptron: Perceptron,
    rows: number,
  ) {
    const { heap, architecture } = perceptron;
    this.byValue = heap.take(rows * architecture.outputs);
    this.slopes = heap.take(weightCountOf(architecture));
    this.carried = [0, 1].map(() => heap.take(rows * architecture.width));
  }

  /** Plain backpropagation, for a loss on the values of all outputs. It follows the perceptron's `activate` on these rows. */
  differentiateValues(count: number): void {
    const { layers, readout, architecture, heap } = this.perceptron;
    const { kernels } = heap;
    const { width, outputs } = architecture;
    const toSlope = this.slopes - this.perceptron.weights;
    kernels.product(
      readout + toSlope,
      this.byValue,
      layers[DEPTH - 1].values,
      outputs,
      width,
      count,
      1,
      outputs,
      0,
    );
    let [own, next] = this.carried;
    kernels.product(own, this.byValue, readout, count, width, outputs, outputs, 1, 0);
    for (let l = DEPTH - 1; l >= 0; l--, [own, next] = [next, own]) {
      const { fanIn, below, weights, transposed, slopes } = layers[l];
      kernels.multiplyRows(own, own, slopes, count, width, width);
      kernels.product(weights + toSlope, below, own, fanIn, width, count, 1, fanIn, 0);
      if (l > 0) kernels.product(next, own, transposed, count, width, width, width, 1, 0);
    }
  }

  /** After the perceptron's `forward` and `backward` on these rows. Only the first `used` entries of a direction may be other than 0. */
  differentiate(count: number, used: number): void {
    const { layers, directions, choices, readout, architecture, heap } = this.perceptron;
    const { kernels } = heap;
    const { width, outputs } = architecture;
    const toSlope = this.slopes - this.perceptron.weights;
    const tangentsBelow = (l: number): number => (l === 0 ? directions : layers[l - 1].tangents);
    const reach = (l: number): number => (l === 0 ? used : width);
    layers.forEach(({ fanIn, weights, slopes, innerTangents, tangents }, l) => {
      kernels.product(innerTangents, tangentsBelow(l), weights, count, width, reach(l), fanIn, 1, 0);
      kernels.multiplyRows(tangents, innerTangents, slopes, count, width, width);
    });
    const top = layers[DEPTH - 1];
    kernels.product(readout + toSlope, this.byValue, top.values, outputs, width, count, 1, outputs, 0);
    kernels.product(readout + toSlope, choices, top.tangents, outputs, width, count, 1, outputs, 1);
    let [own, next] = this.carried;
    kernels.product(own, this.byValue, readout, count, width, outputs, outputs, 1, 0);
    for (let l = DEPTH - 1; l >= 0; l--, [own, next] = [next, own]) {
      const { fanIn, below, weights, transposed, slopes, curvatures, adjoints, innerAdjoints } = layers[l];
      kernels.multiplyRows(own, own, slopes, count, width, width);
      kernels.addTriples(own, adjoints, curvatures, layers[l].innerTangents, count * width);
      kernels.product(weights + toSlope, below, own, fanIn, width, count, 1, fanIn, 0);
      kernels.product(
        weights + toSlope,
        tangentsBelow(l),
        innerAdjoints,
        reach(l),
        width,
        count,
        1,
        fanIn,
        1,
      );
      if (l > 0) kernels.product(next, own, transposed, count, width, width, width, 1, 0);
    }
  }
}

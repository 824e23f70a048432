import { sum } from '../../core/arrays.js';
import { matricesOf, weightCountOf, type Architecture, type Perceptron } from './perceptron.js';
import { Soap } from './soap.js';

/** The deviation of a new unit's input, where those of the layer below have 1. They keep the units off both ends of the ramp. */
export const INITIAL_GAIN = { first: 0.8, later: 1.3 };

/** Gradient descent on a perceptron, with SOAP on each of its matrices. `slopes` is the position of the gradient. */
export class Descent {
  private readonly matrices: { soap: Soap; length: number }[];

  static floatsFor = (architecture: Architecture): number =>
    sum(matricesOf(architecture).map(([rows, columns]) => Soap.floatsFor(rows, columns)));

  constructor(
    private readonly perceptron: Perceptron,
    private readonly slopes: number,
  ) {
    this.matrices = matricesOf(perceptron.architecture).map(([rows, columns]) => ({
      soap: new Soap(perceptron.heap, rows, columns),
      length: rows * columns,
    }));
  }

  /** Turns the gradient into a step. */
  precondition(rate: number): void {
    let start = this.slopes;
    for (const { soap, length } of this.matrices) {
      soap.precondition(start, rate);
      start += length;
    }
  }

  /** Takes that step, and clears it. */
  step(): void {
    const { slopes, perceptron } = this;
    const { floats } = perceptron.heap;
    const end = slopes + weightCountOf(perceptron.architecture);
    for (let k = slopes, to = perceptron.weights; k < end; k++, to++) {
      floats[to] -= floats[k];
      floats[k] = 0;
    }
  }
}

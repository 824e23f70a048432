import { range, sum } from '../../core/arrays.js';
import { paddedSingles, type SingleHeap } from '../workspace.js';

// A multilayer perceptron in single precision, on batches of points with one row each. This file gives its values, its gradients by
// reverse-mode differentiation, and its second derivatives by forward mode. `sobolev.ts` differentiates a loss on the first two by the
// weights, and `descent.ts` steps down that, by `soap.ts`.

/** Three hidden layers are enough for products of several features, and more are slower to train. */
export const DEPTH = 3;

/** `inputs` and `width` are multiples of 8. */
export interface Architecture {
  inputs: number;
  width: number;
  outputs: number;
}

/** The rows and columns of each weight matrix, in the order in which they are stored. The last has a row for each output. */
export const matricesOf = ({ inputs, width, outputs }: Architecture): [rows: number, columns: number][] => [
  ...range(DEPTH).map((l): [number, number] => [l === 0 ? inputs : width, width]),
  [paddedSingles(outputs), width],
];

export const weightCountOf = (architecture: Architecture): number =>
  sum(matricesOf(architecture).map(([rows, columns]) => rows * columns));

/** Positions in the heap. All but the weights have a row for each point. */
export interface Layer {
  /** The columns of the layer below, and where its values and their adjoints are. */
  fanIn: number;
  below: number;
  adjointsBelow: number;
  weights: number;
  transposed: number;
  /** φ, φ′ and φ″. */
  values: number;
  slopes: number;
  curvatures: number;
  /** The derivatives of the output by φ, and by its argument. */
  adjoints: number;
  innerAdjoints: number;
  /** The derivatives of that argument, and of φ, along some directions. */
  innerTangents: number;
  tangents: number;
}

const TABLES_A_LAYER = 7;

export class Perceptron {
  readonly layers: Layer[] = [];
  /** Positions: of all weights, and of the last matrix among them. */
  readonly weights: number;
  readonly readout: number;
  /** With a row for each point: its inputs, its choice of an output as a unit vector, its value and its gradient. */
  readonly inputs: number;
  readonly choices: number;
  readonly values: number;
  readonly gradients: number;
  /** With a row for each direction: that, in the space of the inputs, and the second derivatives along it. */
  readonly directions: number;
  readonly curvatures: number;
  private readonly scratch: number;

  /** `rows` is the most points or directions at once. */
  static floatsFor(architecture: Architecture, rows: number): number {
    const { inputs, width, outputs } = architecture;
    return (
      2 * weightCountOf(architecture) +
      paddedSingles(rows) * (3 * inputs + outputs + 1 + inputs + TABLES_A_LAYER * DEPTH * width) +
      width
    );
  }

  constructor(
    readonly architecture: Architecture,
    readonly heap: SingleHeap,
    rows: number,
  ) {
    const { inputs, width, outputs } = architecture;
    const table = (columns: number): number => heap.take(rows * columns);
    this.weights = heap.take(weightCountOf(architecture));
    [this.inputs, this.gradients, this.directions, this.curvatures] = range(4).map(() => table(inputs));
    this.choices = table(outputs);
    this.values = table(1);
    this.scratch = heap.take(width);
    let weights = this.weights;
    for (let l = 0; l < DEPTH; l++) {
      const last = this.layers.at(-1);
      const fanIn = last ? width : inputs;
      this.layers.push({
        fanIn,
        below: last?.values ?? this.inputs,
        adjointsBelow: last?.adjoints ?? this.gradients,
        weights,
        transposed: heap.take(fanIn * width),
        values: table(width),
        slopes: table(width),
        curvatures: table(width),
        adjoints: table(width),
        innerAdjoints: table(width),
        innerTangents: table(width),
        tangents: table(width),
      });
      weights += fanIn * width;
    }
    this.readout = weights;
  }

  /** A view of all weights. After a change to them, call `transpose`. */
  get allWeights(): Float32Array {
    return this.heap.floats.subarray(this.weights, this.weights + weightCountOf(this.architecture));
  }

  transpose(): void {
    for (const { transposed, weights, fanIn } of this.layers)
      this.heap.transpose(transposed, weights, fanIn, this.architecture.width);
  }

  /** Says which output the point of a row is for. */
  choose(row: number, output: number): void {
    const { outputs } = this.architecture;
    for (let k = 0; k < outputs; k++)
      this.heap.floats[this.choices + row * outputs + k] = k === output ? 1 : 0;
  }

  /** Sets the units of the first `count` rows, and returns where those of the last layer are. */
  activate(count: number): number {
    const { kernels } = this.heap;
    const { width } = this.architecture;
    for (let l = 0; l < DEPTH; l++) {
      const { fanIn, below, weights, values, slopes, curvatures } = this.layers[l];
      kernels.product(values, below, weights, count, width, fanIn, fanIn, 1, 0);
      kernels.activateLayer(values, slopes, curvatures, count, width);
    }
    return this.layers[DEPTH - 1].values;
  }

  /** Sets their values too. */
  forward(count: number): void {
    const { kernels, floats } = this.heap;
    const { width, outputs } = this.architecture;
    this.activate(count);
    const top = this.layers[DEPTH - 1];
    kernels.product(top.adjoints, this.choices, this.readout, count, width, outputs, outputs, 1, 0);
    for (let row = 0; row < count; row++) floats[this.values + row] = 0;
    kernels.addDots(this.values, top.values, top.adjoints, count, width, width);
  }

  /** After that, sets their gradients. */
  backward(count: number): void {
    const { kernels } = this.heap;
    const { width } = this.architecture;
    for (let l = DEPTH - 1; l >= 0; l--) {
      const { fanIn, adjointsBelow, transposed, slopes, adjoints, innerAdjoints } = this.layers[l];
      kernels.multiplyRows(innerAdjoints, adjoints, slopes, count, width, width);
      kernels.product(adjointsBelow, innerAdjoints, transposed, count, fanIn, width, width, 1, 0);
    }
  }

  /**
   * After both: the second derivatives at the point of row 0, along `count` directions whose first `used` entries are read. They
   * are the sum over all units of adjoint·φ″·(inner tangent)². With `mixed`, all pairs are formed, in rows of `count`.
   */
  curve(count: number, used: number, mixed: boolean): void {
    const { kernels, floats } = this.heap;
    const { inputs, width } = this.architecture;
    const { scratch, curvatures: out } = this;
    for (let k = mixed ? count * count : count; k-- > 0;) floats[out + k] = 0;
    for (let l = 0; l < DEPTH; l++) {
      const { weights, slopes, curvatures, adjoints, innerTangents, tangents } = this.layers[l];
      if (l === 0) kernels.product(innerTangents, this.directions, weights, count, width, used, inputs, 1, 0);
      else
        kernels.product(
          innerTangents,
          this.layers[l - 1].tangents,
          weights,
          count,
          width,
          width,
          width,
          1,
          0,
        );
      kernels.multiplyRows(scratch, adjoints, curvatures, 1, width, 0);
      kernels.multiplyRows(tangents, innerTangents, scratch, count, width, 0);
      if (!mixed) kernels.addDots(out, tangents, innerTangents, count, width, width);
      for (let i = 0; mixed && i < count; i++)
        kernels.addDots(out + i * count, tangents, innerTangents + i * width, i + 1, width, 0);
      if (l < DEPTH - 1) kernels.multiplyRows(tangents, innerTangents, slopes, count, width, 0);
    }
  }
}

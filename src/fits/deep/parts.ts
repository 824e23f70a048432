import { Perceptron } from '../../numerics/neural/perceptron.js';
import { unpack } from '../../numerics/packing.js';
import { SingleHeap } from '../../numerics/workspace.js';
import { Chart } from '../../paths/approximation/chart.js';
import type { Context } from '../../paths/approximation/context.js';
import type { Moment } from '../../paths/approximation/evaluation-point.js';
import { architectureOf, type DeepFit, type Weights } from './form.js';
import { SoftMinimum } from './soft-minimum.js';
import { TIME_FEATURES, TimeFeatures } from './time-features.js';

/** A fit, unpacked. Its readers take turns, and keep nothing in it from one point to the next. */
export class Parts {
  readonly chart: Chart;
  /** δ at the last point. */
  readonly offset: Float64Array;
  readonly quadratics: SoftMinimum | null;
  readonly features: TimeFeatures;
  readonly perceptron: Perceptron | null = null;
  /** Training changes these in place, as it does the perceptron. */
  unit: number;
  readonly levels: Float64Array;

  /** The perceptron takes `rows` points at once. Its heap has `spare` floats more, and comes from `allocateHeap`. */
  constructor(
    fit: DeepFit,
    allocate: Context['allocate'],
    readonly rows: number,
    spare = 0,
    allocateHeap = allocate,
  ) {
    const { coordinates, quadratics, weights, spans } = fit;
    this.chart = new Chart(coordinates);
    this.offset = this.chart.z;
    this.quadratics = quadratics && new SoftMinimum(quadratics, this.offset.length, allocate);
    this.features = new TimeFeatures(spans);
    this.unit = weights.unit;
    this.levels = Float64Array.from(weights.levels);
    if (weights.width === 0) return;
    const architecture = architectureOf(fit);
    const heap = new SingleHeap(Perceptron.floatsFor(architecture, rows) + spare, allocateHeap);
    this.perceptron = new Perceptron(architecture, heap, rows);
    this.setWeights(weights);
  }

  setWeights({ packed }: Weights): void {
    this.perceptron!.allWeights.set(unpack(packed));
    this.perceptron!.transpose();
  }

  /** Moves the chart and the features to a point, and evaluates the quadratics there. */
  moveTo(moment: Moment, x: Float64Array): void {
    const { quadratics, offset } = this;
    this.chart.moveTo(x);
    this.features.moveTo(moment);
    quadratics?.centre(moment, offset);
    quadratics?.evaluate(offset);
  }

  /** Writes the perceptron's inputs at that point. */
  writeInputs(out: Float32Array, start: number): void {
    const { offset } = this;
    const { values } = this.features;
    for (let i = 0; i < offset.length; i++) out[start + i] = offset[i];
    for (let k = 0; k < TIME_FEATURES; k++) out[start + offset.length + k] = values[k];
  }

  /** Makes that point a row of the perceptron's batch. */
  fillRow(perceptron: Perceptron, row: number, equation: number): void {
    this.writeInputs(perceptron.heap.floats, perceptron.inputs + row * perceptron.architecture.inputs);
    perceptron.choose(row, equation);
  }
}

/** Unpacking takes a WebAssembly memory, so all readers of one fit share that. */
const unpacked = new WeakMap<Weights, Parts>();

export function partsOf(fit: DeepFit, allocate: Context['allocate']): Parts {
  if (!unpacked.has(fit.weights)) unpacked.set(fit.weights, new Parts(fit, allocate, fit.spread.length));
  return unpacked.get(fit.weights)!;
}

/** A copy of a fit whose readers all see these parts, however training changes them. */
export function readingFrom(parts: Parts, fit: DeepFit): DeepFit {
  const weights = { ...fit.weights };
  unpacked.set(weights, parts);
  return { ...fit, weights };
}

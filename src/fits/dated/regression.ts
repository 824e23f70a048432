import { mean, meanAndSpread, range, rootMeanSquare } from '../../core/arrays.js';
import type { Random } from '../../core/sampling/random.js';
import { DEPTH, matricesOf, type Architecture } from '../../numerics/neural/perceptron.js';
import { Descent, INITIAL_GAIN } from '../../numerics/neural/descent.js';
import { SobolevGradient } from '../../numerics/neural/sobolev.js';
import { NormalEquations } from '../../numerics/normal-equations.js';
import { pack } from '../../numerics/packing.js';
import { floatsOf, ROWS, type Continuation } from './continuation.js';
import { EXTRA_FEATURES, type Body, type Readout } from './form.js';

// The regression on one date. SOAP trains the hidden layers, and least squares then gives the readout, which is far more exact.

/** The optimiser takes this many steps to reach its rate, which then falls to 0. */
const WARM_UP = 10;
/** Beyond this many coordinates, each counts for less, so that together they do not drown the other features. */
const FEW_COORDINATES = 5;
/** A feature that hardly varies on one date is scaled by this part of its size. */
const LEAST_SCALE = 1e-6;
/** A flag is scaled by no less than this, however seldom it is set. */
const LEAST_FLAG_SCALE = 0.3;
/** The ridge penalty is this `part` of the share of variance that a fit with the `least` one, for each row, leaves. That keeps a noisy readout tame. */
const RIDGE = { least: 1e-10, part: 3 };

/** Points on a date, and a row of each equation's mean from each. */
export interface Sample {
  date: number;
  points: Float64Array[];
  targets: Float64Array[];
}

export class Regression {
  private readonly gradient: SobolevGradient;
  private readonly descent: Descent;
  private readonly equations: NormalEquations;

  static floatsFor = (architecture: Architecture): number =>
    SobolevGradient.floatsFor(architecture, ROWS) + Descent.floatsFor(architecture);

  /** No sample has more than `points`. */
  constructor(
    private readonly continuation: Continuation,
    points: number,
  ) {
    const { perceptron } = continuation;
    this.gradient = new SobolevGradient(perceptron, ROWS);
    this.descent = new Descent(perceptron, this.gradient.slopes);
    this.equations = new NormalEquations(perceptron.architecture.width + 1, points);
  }

  private standardisation({ date, points }: Sample): Pick<Body, 'centre' | 'scale'> {
    const { continuation } = this;
    const { diffuses } = continuation.periods;
    const d = diffuses.length;
    const rows = points.map((x) => (continuation.readFeatures(date, x), continuation.features.slice()));
    const moments = range(d + EXTRA_FEATURES).map((k) => meanAndSpread(rows.map((row) => row[k])));
    const crowding = Math.sqrt(Math.max(1, d / FEW_COORDINATES));
    return {
      centre: moments.map(([centre]) => centre),
      scale: moments.map(([centre, spread], k) => {
        if (k < d && !diffuses[k]) return Math.max(spread, LEAST_FLAG_SCALE);
        return (
          (spread > LEAST_SCALE * Math.abs(centre) ? spread : Math.abs(centre) || 1) * (k < d ? crowding : 1)
        );
      }),
    };
  }

  private inputsOf({ date, points }: Sample, scales: Pick<Body, 'centre' | 'scale'>): Float32Array {
    const { continuation } = this;
    const { inputs } = continuation.perceptron.architecture;
    const rows = new Float32Array(points.length * inputs);
    points.forEach((x, n) => {
      continuation.readFeatures(date, x);
      continuation.writeInputs(scales, rows, n * inputs);
    });
    return rows;
  }

  private drawWeights(random: Random): void {
    const { perceptron, features } = this.continuation;
    const { allWeights, architecture } = perceptron;
    const normals = new Float64Array(allWeights.length);
    random.normals(normals, normals.length);
    let start = 0;
    matricesOf(architecture).forEach(([rows, columns], l) => {
      const size =
        l === DEPTH
          ? 0
          : l === 0
            ? INITIAL_GAIN.first / Math.sqrt(Math.min(features.length + 1, 2 * FEW_COORDINATES))
            : INITIAL_GAIN.later / Math.sqrt(rows);
      for (const end = start + rows * columns; start < end; start++)
        allWeights[start] = size * normals[start];
    });
  }

  /** Trains hidden layers from `from`, or from random weights. With `keepsScales` their inputs stay as they were. */
  train(
    sample: Sample,
    from: Body | null,
    keepsScales: boolean,
    steps: number,
    rate: number,
    random: Random,
  ): Body {
    const { continuation, gradient } = this;
    const { perceptron, readout, outputs: results, fit } = continuation;
    const { floats, kernels } = perceptron.heap;
    const { inputs, width, outputs } = perceptron.architecture;
    const { centre, scale } = from && keepsScales ? from : this.standardisation(sample);
    const rows = this.inputsOf(sample, { centre, scale });
    const { targets } = sample;
    const moments = range(fit.equations).map((k) => meanAndSpread(targets.map((row) => row[k])));
    const levels = moments.map(([level]) => level);
    const unit = rootMeanSquare(moments.map(([, spread]) => spread)) || 1;
    const drawn = new Float64Array(ROWS);
    continuation.forget();
    if (from) perceptron.allWeights.set(floatsOf(from));
    else this.drawWeights(random);
    for (let step = 0; step < steps; step++) {
      perceptron.transpose();
      perceptron.heap.transpose(readout, perceptron.readout, outputs, width);
      random.uniforms(drawn, ROWS);
      for (let n = 0; n < ROWS; n++) {
        const start = (drawn[n] = Math.floor(drawn[n] * targets.length)) * inputs;
        for (let i = 0; i < inputs; i++) floats[perceptron.inputs + n * inputs + i] = rows[start + i];
      }
      kernels.product(results, perceptron.activate(ROWS), readout, ROWS, outputs, width, width, 1, 0);
      for (let n = 0; n < ROWS; n++)
        for (let k = 0, target = targets[drawn[n]]; k < target.length; k++)
          floats[gradient.byValue + n * outputs + k] =
            (floats[results + n * outputs + k] - (target[k] - levels[k]) / unit) / ROWS;
      gradient.differentiateValues(ROWS);
      this.descent.precondition(rate * Math.min(1, (step + 1) / WARM_UP) * (1 - step / steps));
      this.descent.step();
    }
    return { centre, scale, packed: pack(perceptron.allWeights) };
  }

  /** Ridge regression of each equation's targets on the last layer of a body. Null if its units are not finite. */
  readoutOf(sample: Sample, body: Body): Readout | null {
    const { continuation, equations } = this;
    const { perceptron, fit } = continuation;
    const { floats } = perceptron.heap;
    const { inputs, width, outputs } = perceptron.architecture;
    const { targets } = sample;
    const rows = this.inputsOf(sample, body);
    continuation.forget();
    perceptron.allWeights.set(floatsOf(body));
    for (let first = 0; first < targets.length; first += ROWS) {
      const count = Math.min(ROWS, targets.length - first);
      floats.set(rows.subarray(first * inputs, (first + count) * inputs), perceptron.inputs);
      const units = perceptron.activate(count);
      for (let n = 0; n < count; n++) {
        const start = (first + n) * equations.stride;
        for (let j = 0; j < width; j++) equations.jacobian[start + j] = floats[units + n * width + j];
        equations.jacobian[start + width] = 1;
      }
    }
    equations.form(targets.length);
    const columnOf = (k: number): Float64Array => Float64Array.from(targets, (row) => row[k]);
    const solutionFor = (column: Float64Array): Float64Array => {
      const level = mean(column);
      const solution = equations.solve(column.map((target) => level - target));
      solution[width] += level;
      return solution;
    };
    const least = RIDGE.least * targets.length;
    if (!equations.factor(least)) return null;
    const own = columnOf(continuation.periods.own);
    const first = solutionFor(own);
    const residual = rootMeanSquare(own.map((target, n) => target - equations.predict(n, first)));
    const [, spread] = meanAndSpread(Array.from(own));
    if (!(
      residual < Infinity && equations.factor(least + RIDGE.part * Math.min(1, (residual / spread) ** 2 || 0))
    ))
      return null;
    const weights = new Float64Array((width + 1) * outputs);
    for (let k = 0; k < fit.equations; k++)
      solutionFor(columnOf(k)).forEach((weight, j) => (weights[j * outputs + k] = weight));
    return { packed: pack(weights), residual };
  }
}

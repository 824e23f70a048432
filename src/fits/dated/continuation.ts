import { Perceptron } from '../../numerics/neural/perceptron.js';
import { unpack } from '../../numerics/packing.js';
import { SingleHeap, type Memory } from '../../numerics/workspace.js';
import type { Arrival, Periods } from '../../paths/approximation/periods.js';
import { architectureOf, blockOf, EXTRA_FEATURES, type Body, type DatedFit, type Readout } from './form.js';

/** The points of one pass through the perceptron. */
export const ROWS = 256;

const unpacked = new WeakMap<Body | Readout, Float32Array>();

export function floatsOf(part: Body | Readout): Float32Array {
  if (!unpacked.has(part)) unpacked.set(part, unpack(part.packed));
  return unpacked.get(part)!;
}

/** Evaluates a fit on its dates, and takes means of it over one period. */
export class Continuation {
  readonly perceptron: Perceptron;
  /** Positions: of the readout in use, and of a row of outputs for each point. */
  readonly readout: number;
  readonly outputs: number;
  readonly features: Float64Array;
  /** For each date, the equations that may stop on it. */
  readonly stoppers: Int32Array[];
  private body: Body | null = null;
  private levels: Float32Array = new Float32Array(0);
  private readonly clock = { t: NaN };
  private readonly zeros: Float64Array;
  /** The arrivals that wait for a pass, with their weights, and the sums that they go to. */
  private readonly waiting: Float64Array[];
  private readonly weights = new Float64Array(ROWS);
  private count = 0;
  private date = 0;
  private readonly sums: Float64Array;
  private readonly goingOn: Float64Array;
  private readonly values: Float64Array;

  /** Its heap has `spare` floats more. Training replaces the parts of `fit` as it goes. */
  constructor(
    readonly periods: Periods,
    readonly fit: DatedFit,
    spare = 0,
    allocate?: (length: number) => Memory,
  ) {
    const architecture = architectureOf(fit);
    const { width, outputs } = architecture;
    const d = fit.spread.length;
    const heap = new SingleHeap(
      Perceptron.floatsFor(architecture, ROWS) + (width + 1 + ROWS) * outputs + spare,
      allocate,
    );
    this.perceptron = new Perceptron(architecture, heap, ROWS);
    this.readout = heap.take((width + 1) * outputs);
    this.outputs = heap.take(ROWS * outputs);
    this.features = new Float64Array(d + EXTRA_FEATURES);
    this.waiting = Array.from(this.weights, () => new Float64Array(d));
    [this.zeros, this.sums, this.goingOn, this.values] = [0, 1, 2, 3].map(
      () => new Float64Array(fit.equations),
    );
    const allowed = periods.equations.map(({ exercise }) => new Set(exercise?.dates));
    this.stoppers = periods.dates.map((t) =>
      Int32Array.from(allowed.flatMap((own, k) => (own.has(t) ? k : []))),
    );
  }

  /** What stopping pays an equation on a date, if `all` is what going on is worth to each. */
  payoff(equation: number, date: number, x: Float64Array, all: Float64Array): number {
    this.clock.t = this.periods.dates[date];
    return this.periods.equations[equation].exercise!.payoff(this.clock, x, all);
  }

  /** Sets `features`. */
  readFeatures(date: number, x: Float64Array): void {
    const { features, periods } = this;
    const { length: d } = x;
    let [least, most] = [Infinity, -Infinity];
    for (let i = 0; i < d; i++) {
      const entry = (features[i] = x[i]);
      if (periods.diffuses[i] && entry < least) least = entry;
      if (periods.diffuses[i] && entry > most) most = entry;
    }
    features[d] = this.payoff(this.stoppers[date][0], date, x, this.zeros);
    features[d + 1] = least <= most ? least : 0;
    features[d + 2] = least <= most ? most : 0;
  }

  /** Writes those as a row of inputs to a body. */
  writeInputs({ centre, scale }: Pick<Body, 'centre' | 'scale'>, out: Float32Array, start: number): void {
    const { features } = this;
    for (let k = 0; k < features.length; k++) out[start + k] = (features[k] - centre[k]) / scale[k];
    out[start + features.length] = 1;
  }

  /** Makes the next pass load its weights, since something else has used the perceptron. */
  forget(): void {
    this.body = null;
  }

  /** Passes the first `count` points through the network of a date. */
  private pass(date: number, points: Float64Array[], count: number): void {
    const { perceptron, fit } = this;
    const { floats, kernels } = perceptron.heap;
    const { inputs, width, outputs } = perceptron.architecture;
    const body = fit.bodies[blockOf(fit, date)]!;
    if (body !== this.body) floats.set(floatsOf((this.body = body)), perceptron.weights);
    floats.set((this.levels = floatsOf(fit.readouts[date]!)), this.readout);
    for (let row = 0; row < count; row++) {
      this.readFeatures(date, points[row]);
      this.writeInputs(body, floats, perceptron.inputs + row * inputs);
    }
    kernels.product(
      this.outputs,
      perceptron.activate(count),
      this.readout,
      count,
      outputs,
      width,
      width,
      1,
      0,
    );
  }

  private readRow(row: number, out: Float64Array): void {
    const { heap, architecture } = this.perceptron;
    const { width, outputs } = architecture;
    for (let k = 0; k < out.length; k++)
      out[k] = heap.floats[this.outputs + row * outputs + k] + this.levels[width * outputs + k];
  }

  /** Writes what going on from a date is worth. */
  evaluate(date: number, x: Float64Array, out: Float64Array): void {
    this.pass(date, [x], 1);
    this.readRow(0, out);
  }

  /** Bellman's choice on a date: writes the better of stopping and going on. */
  choose(date: number, x: Float64Array, goingOn: Float64Array, out: Float64Array): void {
    const stoppers = this.stoppers[date];
    for (let k = 0; k < out.length; k++) out[k] = goingOn[k];
    for (let n = 0; n < stoppers.length; n++) {
      const k = stoppers[n];
      out[k] = Math.max(out[k], this.payoff(k, date, x, goingOn));
    }
  }

  private readonly arrive: Arrival = (x, weight, paid) => {
    const { sums, waiting } = this;
    for (let k = 0; k < sums.length; k++) sums[k] += paid[k];
    if (weight === 0) return;
    const point = waiting[this.count];
    for (let i = 0; i < x.length; i++) point[i] = x[i];
    this.weights[this.count] = weight;
    if (++this.count === ROWS) this.flush();
  };

  private flush(): void {
    const { date, count, waiting, sums, goingOn, values, periods } = this;
    const isLast = date === periods.dates.length - 1;
    this.count = 0;
    if (!isLast && count > 0) this.pass(date, waiting, count);
    for (let row = 0; row < count; row++) {
      if (isLast) periods.terminal(waiting[row], values);
      else {
        this.readRow(row, goingOn);
        this.choose(date, waiting[row], goingOn, values);
      }
      for (let k = 0; k < sums.length; k++) sums[k] += this.weights[row] * values[k];
    }
  }

  /** Writes the mean, over `paths` from a place, of what is paid until a date and of the fit's value on that. */
  meanAt(date: number, from: number, x: Float64Array, paths: number, key: number, out: Float64Array): void {
    const { sums, periods } = this;
    this.date = date;
    this.count = 0;
    sums.fill(0);
    periods.follow(x, from, periods.dates[date], paths, key, this.arrive);
    this.flush();
    for (let k = 0; k < out.length; k++) out[k] = sums[k] / paths;
  }
}

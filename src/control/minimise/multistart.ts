import { listOf } from '../../core/arrays.js';
import { entryAt, widthAt, type BlockSearch, type Box, type Objective } from './box.js';
import { QuadraticModel } from './quadratic-model.js';

/** Trial points for each coordinate, and the most of them from which a descent starts. */
const STARTS = { perCoordinate: 12, descents: 4 };
/** A later start is worth a descent unless it is above the best by this many times what the first descent gained. */
const PROMISE = 3;
/** A start within this part of every width from the best optimum leads there too. */
const SAME_BASIN = 0.25;
/** Differences span this part of a width. The trust region starts at the `first` part, and changes by the `factor`. */
const DIFFERENCE = 2e-5;
const RADIUS = { first: 0.25, factor: 4, least: 1e-9 };
/** A descent ends once a step gains this part of the spread of the trial values, or after this many. */
const DESCENT = { gain: 1e-11, most: 40 };

/** The steps of Roberts's low-discrepancy sequence: powers of the root of φ^(d+1) = φ + 1. */
function stepsOf(size: number): number[] {
  let root = 2;
  for (let n = 0; n < 40; n++) root = (1 + root) ** (1 / (size + 1));
  // Single precision forgets the last bit of a power, which may differ between engines.
  return listOf(size, (k) => Math.fround(root ** -(k + 1)));
}

/** The least in several coordinates: trial points all over the box, and a trust-region Newton descent from the best few. */
export class Multistart implements BlockSearch {
  private readonly model: QuadraticModel;
  private readonly steps: number[];
  private readonly values: Float64Array;
  private readonly first: Float64Array;
  private readonly best: Float64Array;
  private readonly before: Float64Array;

  constructor(
    private readonly objective: Objective,
    private readonly box: Box,
    readonly indices: number[],
  ) {
    this.model = new QuadraticModel(objective, box, indices);
    this.steps = stepsOf(indices.length);
    this.values = new Float64Array(1 + STARTS.perCoordinate * indices.length);
    [this.first, this.best, this.before] = [0, 1, 2].map(() => objective.a.slice());
  }

  private copy(from: Float64Array, to: Float64Array): void {
    for (const i of this.indices) to[i] = from[i];
  }

  /** Trial point 0 is the one that was given. */
  private moveToTrial(n: number): void {
    const { a } = this.objective;
    if (n === 0) return this.copy(this.first, a);
    this.indices.forEach((i, k) => (a[i] = entryAt(this.box, i, (0.5 + n * this.steps[k]) % 1)));
  }

  private descend(value: number, enough: number): number {
    const { model, objective, before } = this;
    for (let n = 0, radius = RADIUS.first; n < DESCENT.most; n++) {
      this.copy(objective.a, before);
      model.fit(value, DIFFERENCE);
      for (; ; radius /= RADIUS.factor) {
        const predicted = model.moveToLeast(radius);
        const reached = -predicted > enough && radius > RADIUS.least ? objective.evaluate() : NaN;
        if (reached < value) {
          if (reached - value < predicted / 2) radius = Math.min(radius * RADIUS.factor, RADIUS.factor);
          value = reached;
          break;
        }
        this.copy(before, objective.a);
        if (Number.isNaN(reached)) return value;
      }
    }
    return value;
  }

  minimise(value: number): number {
    const { objective, values, best, box, indices } = this;
    const { a } = objective;
    this.copy(a, this.first);
    this.copy(a, best);
    values[0] = value;
    let [least, most] = [value, -Infinity];
    for (let n = 1; n < values.length; n++) {
      this.moveToTrial(n);
      values[n] = objective.evaluate();
      least = Math.min(least, values[n]);
      // The first few are enough for a scale, and the far ones of an open range would swell it.
      if (values[n] < Infinity)
        most = most === -Infinity ? values[n] : Math.min(most, values[n] > least ? values[n] : most);
    }
    const enough = DESCENT.gain * (Math.abs(most - least) || 0);
    let [found, promise] = [Infinity, Infinity];
    for (let descents = 0; descents < STARTS.descents;) {
      let next = 0;
      for (let n = 1; n < values.length; n++) if (values[n] < values[next]) next = n;
      const start = values[next];
      // An optimum on a bound may have its better twin at the other one, as an angle does.
      const isOnBound = indices.some((i) => best[i] === box.lower[i] || best[i] === box.upper[i]);
      if (start === Infinity || (start > found + promise && !isOnBound)) break;
      values[next] = Infinity;
      this.moveToTrial(next);
      if (
        descents > 0 &&
        indices.every((i) => Math.abs(a[i] - best[i]) <= SAME_BASIN * widthAt(box, i, best[i]))
      )
        continue;
      const reached = this.descend(start, enough);
      if (descents++ === 0) promise = PROMISE * (start - reached);
      if (!(reached < found)) continue;
      found = reached;
      this.copy(a, best);
    }
    this.copy(best, a);
    return found;
  }
}

import { clear } from '../../../core/arrays.js';

/** The mean value after a jump from each node, as a payment plus weights on nodes. Many draws land in one cell, and share its weights. */
export class LandingMeans {
  /** The weights in all. */
  size = 0;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly payments: Float64Array;
  private readonly nodes: Int32Array;
  private readonly weights: Float64Array;
  /** Where each node's weight was last put. */
  private readonly places: Int32Array;
  private from = 0;

  /** No mean has more than `width` weights. */
  constructor(count: number, width: number) {
    this.starts = new Int32Array(count);
    this.ends = new Int32Array(count);
    this.payments = new Float64Array(count);
    this.places = new Int32Array(count);
    this.nodes = new Int32Array(count * width);
    this.weights = new Float64Array(count * width);
  }

  reset(): void {
    this.size = 0;
    this.places.fill(-1);
    clear(this.payments);
  }

  /** Begins the mean from a node. */
  open(p: number): void {
    this.from = p;
    this.starts[p] = this.ends[p] = this.size;
  }

  pay(amount: number): void {
    this.payments[this.from] += amount;
  }

  add(node: number, weight: number): void {
    const { places, from } = this;
    if (places[node] < this.starts[from]) {
      places[node] = this.size;
      this.nodes[this.size] = node;
      this.weights[this.size] = 0;
      this.ends[from] = ++this.size;
    }
    this.weights[places[node]] += weight;
  }

  valueAt(p: number, values: Float64Array): number {
    const { nodes, weights } = this;
    let total = this.payments[p];
    for (let k = this.starts[p], end = this.ends[p]; k < end; k++) total += weights[k] * values[nodes[k]];
    return total;
  }
}

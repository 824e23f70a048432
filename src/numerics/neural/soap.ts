import type { SingleHeap } from '../workspace.js';

// SOAP (Vyas and others, 2024): Adam, in the eigenbasis of Shampoo's two Gram matrices of a weight matrix's gradient.

/** The part of each running mean that a step renews: the momentum, Adam's squares, and the Gram matrices. */
const RENEWAL = { momentum: 0.1, squares: 0.01, gram: 0.02 };
/** The bases are renewed at each of the `first` steps, and then once in `every`. The Gram matrices read one step in `read`. */
const REFRESH = { first: 6, every: 24, read: 2 };
/** A basis is pulled towards itself by this part of the trace, which keeps the directions that no gradient has had. */
const DAMPING = 1e-6;
/** Entries below this would have subnormal products, which some processors take slowly. */
const TINY = 1e-12;

/** One Gram matrix, and an estimate of its eigenvectors: as rows in `basis`, and as columns in `inverse`. */
class Eigenbasis {
  readonly gram: number;
  readonly basis: number;
  readonly inverse: number;
  private readonly rows: Float64Array;

  constructor(
    private readonly heap: SingleHeap,
    private readonly size: number,
  ) {
    [this.gram, this.basis, this.inverse] = [0, 1, 2].map(() => heap.take(size * size));
    this.rows = new Float64Array(size * size);
    for (let k = 0; k < size * size; k += size + 1)
      heap.floats[this.basis + k] = heap.floats[this.inverse + k] = 1;
  }

  /** Adds MᵀM, for a matrix with this many rows. */
  add(matrix: number, rows: number): void {
    const { gram, size } = this;
    const { floats, kernels } = this.heap;
    const kept = 1 - RENEWAL.gram;
    for (let k = gram, end = gram + size * size; k < end; k++) floats[k] *= kept;
    kernels.product(gram, matrix, matrix, size, size, rows, 1, size, 1);
  }

  /** One step of orthogonal iteration, by modified Gram–Schmidt. */
  refresh(): void {
    const { gram, basis, inverse, size, rows } = this;
    const { floats, kernels } = this.heap;
    let trace = 0;
    for (let k = 0; k < size * size; k += size + 1) trace += floats[gram + k];
    if (!(trace > 0)) return;
    kernels.product(inverse, basis, gram, size, size, size, size, 1, 0);
    for (let k = 0; k < size * size; k++) rows[k] = floats[inverse + k] / trace + DAMPING * floats[basis + k];
    for (let own = 0; own < size * size; own += size) {
      for (let other = 0; other < own; other += size) {
        let overlap = 0;
        for (let k = 0; k < size; k++) overlap += rows[own + k] * rows[other + k];
        for (let k = 0; k < size; k++) rows[own + k] -= overlap * rows[other + k];
      }
      let squares = 0;
      for (let k = own; k < own + size; k++) squares += rows[k] * rows[k];
      const scale = 1 / Math.sqrt(squares);
      for (let k = own; k < own + size; k++)
        floats[basis + k] = Math.abs((rows[k] *= scale)) > TINY ? rows[k] : 0;
    }
    this.heap.transpose(inverse, basis, size, size);
  }
}

/** The optimiser of one matrix, whose rows and columns are multiples of 8. */
export class Soap {
  private readonly left: Eigenbasis;
  private readonly right: Eigenbasis;
  private readonly momentum: number;
  private readonly squares: number;
  private readonly rotated: number;
  private readonly scratch: number;
  private steps = 0;

  static floatsFor = (rows: number, columns: number): number =>
    3 * (rows * rows + columns * columns) + 4 * rows * columns;

  constructor(
    private readonly heap: SingleHeap,
    private readonly rows: number,
    private readonly columns: number,
  ) {
    this.left = new Eigenbasis(heap, rows);
    this.right = new Eigenbasis(heap, columns);
    [this.momentum, this.squares, this.rotated, this.scratch] = [0, 1, 2, 3].map(() =>
      heap.take(rows * columns),
    );
  }

  private rotate(out: number, matrix: number, left: number, right: number): void {
    const { rows, columns, scratch } = this;
    this.heap.kernels.product(scratch, left, matrix, rows, columns, rows, rows, 1, 0);
    this.heap.kernels.product(out, scratch, right, rows, columns, columns, columns, 1, 0);
  }

  /** Replaces a gradient by the step that is to be subtracted from the weights. */
  precondition(gradient: number, rate: number): void {
    const { heap, left, right, rows, columns, momentum, squares, rotated, scratch } = this;
    const { floats } = heap;
    const count = rows * columns;
    const step = ++this.steps;
    const isEarly = step <= REFRESH.first;
    if (isEarly || step % REFRESH.read === 0) {
      heap.transpose(scratch, gradient, rows, columns);
      left.add(scratch, columns);
      right.add(gradient, rows);
    }
    if (isEarly || step % REFRESH.every === 0) for (const side of [left, right]) side.refresh();
    const [fast, slow] = [RENEWAL.momentum, RENEWAL.squares];
    for (let k = 0; k < count; k++)
      floats[momentum + k] += fast * (floats[gradient + k] - floats[momentum + k]);
    this.rotate(gradient, gradient, left.basis, right.inverse);
    this.rotate(rotated, momentum, left.basis, right.inverse);
    const size = (rate * Math.sqrt(1 - (1 - slow) ** step)) / (1 - (1 - fast) ** step);
    for (let k = 0; k < count; k++) {
      const entry = floats[gradient + k];
      const square = floats[squares + k] + slow * (entry * entry + TINY * TINY - floats[squares + k]);
      floats[squares + k] = square;
      // After a change of basis the squares lag behind, and Adam's ratio could be any size.
      const ratio = (size * floats[rotated + k]) / Math.sqrt(square);
      floats[rotated + k] = ratio > rate ? rate : ratio < -rate ? -rate : ratio;
    }
    this.rotate(gradient, rotated, left.inverse, right.basis);
  }
}

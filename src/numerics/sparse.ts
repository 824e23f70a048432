/** Beyond this many iterations the solution is left as it is. */
const MOST_ITERATIONS = 60;
/** A pivot that is below the `least` part of its diagonal entry becomes the `safe` part. The matrix is then far from dominant. */
const PIVOT = { least: 1e-9, safe: 0.02 };

/**
 * A sparse system, solved by BiCGSTAB (van der Vorst) with an incomplete LU factor that changes the diagonal alone. That factor
 * is exact for a tridiagonal matrix. Rows are written in order, and so are the entries of each.
 */
export class SparseSystem {
  readonly diagonal: Float64Array;
  /** Products of the matrix with a vector, so far. */
  products = 0;
  /** Where each row's entries begin, and where those right of the diagonal do. */
  private readonly starts: Int32Array;
  private readonly middles: Int32Array;
  private readonly columns: Int32Array;
  private readonly entries: Float64Array;
  private readonly inverses: Float64Array;
  private readonly vectors: Float64Array[];
  private row = 0;
  private end = 0;

  /** `weights` say how much the square of each unknown's error counts. A row has at most `width` entries off the diagonal. */
  constructor(
    private readonly weights: Float64Array,
    width: number,
  ) {
    const { length } = weights;
    this.diagonal = new Float64Array(length);
    this.inverses = new Float64Array(length);
    this.starts = new Int32Array(length + 1);
    this.middles = new Int32Array(length);
    this.columns = new Int32Array(length * width);
    this.entries = new Float64Array(length * width);
    this.vectors = Array.from({ length: 5 }, () => new Float64Array(length));
  }

  /** Begins the next row, or begins this one again. */
  open(row: number): void {
    if (row === 0) this.end = 0;
    else if (row === this.row) this.end = this.starts[row];
    this.row = row;
    this.starts[row] = this.middles[row] = this.starts[row + 1] = this.end;
    this.diagonal[row] = 0;
  }

  add(column: number, entry: number): void {
    const { row } = this;
    if (column === row) this.diagonal[row] += entry;
    else if (entry !== 0) {
      this.columns[this.end] = column;
      this.entries[this.end] = entry;
      this.starts[row + 1] = ++this.end;
      if (column < row) this.middles[row] = this.end;
    }
  }

  /** One row times a vector. */
  apply(row: number, vector: Float64Array): number {
    const { columns, entries } = this;
    let total = this.diagonal[row] * vector[row];
    for (let k = this.starts[row], end = this.starts[row + 1]; k < end; k++)
      total += entries[k] * vector[columns[k]];
    return total;
  }

  factorise(): void {
    const { starts, middles, columns, entries, diagonal, inverses } = this;
    for (let row = 0; row < diagonal.length; row++) {
      let pivot = diagonal[row];
      for (let k = starts[row]; k < middles[row]; k++) {
        const above = columns[k];
        for (let n = middles[above]; n < starts[above + 1]; n++)
          if (columns[n] === row) pivot -= entries[k] * entries[n] * inverses[above];
      }
      inverses[row] = 1 / (pivot / diagonal[row] > PIVOT.least ? pivot : PIVOT.safe * diagonal[row]);
    }
  }

  /** out = factor⁻¹ (matrix · vector − sides). */
  private multiply(vector: Float64Array, sides: Float64Array | null, out: Float64Array): void {
    const { starts, middles, columns, entries, diagonal, inverses } = this;
    this.products++;
    for (let row = 0; row < out.length; row++) {
      let total = diagonal[row] * vector[row] - (sides ? sides[row] : 0);
      let k = starts[row];
      for (const end = middles[row]; k < end; k++)
        total += entries[k] * (vector[columns[k]] - out[columns[k]]);
      for (const end = starts[row + 1]; k < end; k++) total += entries[k] * vector[columns[k]];
      out[row] = total * inverses[row];
    }
    for (let row = out.length - 1; row >= 0; row--) {
      let total = 0;
      for (let k = middles[row], end = starts[row + 1]; k < end; k++) total += entries[k] * out[columns[k]];
      out[row] -= total * inverses[row];
    }
  }

  private dot(a: Float64Array, b: Float64Array): number {
    const { weights } = this;
    let total = 0;
    for (let k = 0; k < a.length; k++) total += weights[k] * a[k] * b[k];
    return total;
  }

  /** After `factorise`: about how far `x` is from the solution. */
  errorOf(x: Float64Array, sides: Float64Array): number {
    const [defect] = this.vectors;
    this.multiply(x, sides, defect);
    return Math.sqrt(this.dot(defect, defect));
  }

  /** Just after `errorOf`: improves `x` until that error is `part` of what it was. */
  improve(x: Float64Array, part: number): void {
    const [defect, shadow, direction, image, second] = this.vectors;
    shadow.set(defect);
    direction.set(defect);
    let overlap = this.dot(defect, defect);
    const enough = part * part * overlap;
    for (let n = 0; n < MOST_ITERATIONS; n++) {
      this.multiply(direction, null, image);
      const along = overlap / this.dot(shadow, image);
      if (!Number.isFinite(along)) return;
      for (let k = 0; k < x.length; k++) {
        x[k] -= along * direction[k];
        defect[k] -= along * image[k];
      }
      if (this.dot(defect, defect) <= enough) return;
      this.multiply(defect, null, second);
      const damping = this.dot(second, defect) / this.dot(second, second);
      for (let k = 0; k < x.length; k++) {
        x[k] -= damping * defect[k];
        defect[k] -= damping * second[k];
      }
      if (this.dot(defect, defect) <= enough) return;
      const before = overlap;
      overlap = this.dot(shadow, defect);
      const kept = (overlap / before) * (along / damping);
      for (let k = 0; k < x.length; k++)
        direction[k] = defect[k] + kept * (direction[k] - damping * image[k]);
    }
  }
}

import { clamp, countUpTo, range } from '../../core/arrays.js';

/** A cubic has this many coefficients, and as many B-splines are not 0 in a cell. */
export const ORDER = 4;

/** The B-splines of one cell, as polynomials in the distance from its left knot, by the recursion of Cox and de Boor. */
function writePolynomials(knots: Float64Array, left: number, out: Float64Array): void {
  out[0] = 1;
  for (let degree = 1; degree < ORDER; degree++)
    for (let m = degree - 1; m >= 0; m--) {
      const from = knots[left - degree + 1 + m] - knots[left];
      const width = knots[left + 1 + m] - knots[left] - from;
      // A spline of the lower degree gives (x − from)/width of itself to the next one, and keeps the rest.
      for (let power = degree; power >= 0; power--) {
        const at = ORDER * m + power;
        const given = ((power > 0 ? out[at - 1] : 0) - from * out[at]) / width;
        out[at + ORDER] += given;
        out[at] -= given;
      }
    }
}

/** The cubic B-splines of one coordinate. The knots are mirrored at each end. */
export class Axis {
  /** The number of splines. The first and the last belong to nodes beyond the ends. */
  readonly count: number;
  /** Greville's nodes: coefficients that are a linear function of these give that function. */
  readonly nodes: Float64Array;
  /** After `moveTo`: the first spline that is not 0, and the value and two derivatives of it and the next three. */
  first = 0;
  readonly values = new Float64Array(ORDER);
  readonly slopes = new Float64Array(ORDER);
  readonly curvatures = new Float64Array(ORDER);
  readonly knots: Float64Array;
  private readonly polynomials: Float64Array;

  constructor(knots: number[]) {
    const cells = knots.length - 1;
    const mirrored = Float64Array.from(range(cells + 5), (n) => {
      const k = n - 2;
      if (k < 0) return 2 * knots[0] - knots[-k];
      return k > cells ? 2 * knots[cells] - knots[2 * cells - k] : knots[k];
    });
    this.knots = Float64Array.from(knots);
    this.count = cells + 3;
    this.nodes = Float64Array.from(
      range(this.count),
      (n) => (mirrored[n] + mirrored[n + 1] + mirrored[n + 2]) / 3,
    );
    // Rounding must not put an end beyond its wall.
    this.nodes[1] = knots[0];
    this.nodes[cells + 1] = knots[cells];
    this.polynomials = new Float64Array(cells * ORDER * ORDER);
    for (let cell = 0; cell < cells; cell++)
      writePolynomials(mirrored, cell + 2, this.polynomials.subarray(cell * ORDER * ORDER));
  }

  /** Half the distance between the knots on each side of a node's own. */
  widthAt(node: number): number {
    const { knots } = this;
    const k = clamp(node - 1, 0, knots.length - 1);
    if (k === 0) return knots[1] - knots[0];
    return k === knots.length - 1 ? knots[k] - knots[k - 1] : (knots[k + 1] - knots[k - 1]) / 2;
  }

  /** Evaluates the splines at entry `i` of a point. */
  moveTo(x: Float64Array, i: number): void {
    const { knots, polynomials, values, slopes, curvatures } = this;
    const inside = clamp(x[i], knots[0], knots[knots.length - 1]);
    const beyond = x[i] - inside;
    let cell = this.first;
    if (!(inside >= knots[cell] && inside <= knots[cell + 1])) cell = this.first = cellOf(knots, inside);
    const s = inside - knots[cell];
    for (let m = 0, at = cell * ORDER * ORDER; m < ORDER; m++, at += ORDER) {
      const square = polynomials[at + 2];
      const cube = polynomials[at + 3] * s;
      slopes[m] = polynomials[at + 1] + s * (2 * square + 3 * cube);
      values[m] = polynomials[at] + s * (polynomials[at + 1] + s * (square + cube)) + beyond * slopes[m];
      curvatures[m] = beyond === 0 ? 2 * square + 6 * cube : 0;
    }
  }
}

/** The index of the cell between sorted `ends` that holds a number, or of the nearest one. */
export const cellOf = (ends: ArrayLike<number>, value: number): number =>
  clamp(countUpTo(ends, value) - 1, 0, Math.max(0, ends.length - 2));

import { clear } from '../../../core/arrays.js';
import type { Basis } from '../form.js';
import type { Ridges } from '../ridges.js';

/**
 * Second differences of a spline's slopes are held down as if by this many points. That carries a fit smoothly through cells with
 * few points or none.
 */
const SMOOTHING = 0.3;
/** Keeps the equations definite where all points fall in one place. */
const LEAST_PIVOT = 1e-6;
/** A point reads three slopes, so the equations have three bands. */
const BANDS = 3;

/**
 * Least squares for the slope of each ridge's spline, which is a quadratic spline in the differences of its coefficients. A
 * ridge's equations are banded, and serve all passes over the same points.
 */
export class SplineFit {
  /** The slopes of the fit so far, ridge after ridge. */
  readonly slopes: Float64Array;
  private readonly unknowns: number;
  /** By ridge, then point: its cell, and the weights of the cell's first and last slope. The three add up to 1. */
  private readonly cells: Int32Array;
  private readonly firsts: Float64Array;
  private readonly lasts: Float64Array;
  /** The penalty's bands, and each ridge's LDLᵀ. */
  private readonly penalty: Float64Array;
  private readonly factors: Float64Array;
  private readonly step: Float64Array;
  private readonly along: Float64Array;
  /** For each ridge, the sum over the points of the square of their Rademacher increments along it, in cells. */
  private readonly variances: Float64Array;

  constructor(
    basis: Basis,
    private readonly ridges: Ridges,
    private readonly points: number,
  ) {
    const { count } = ridges;
    const unknowns = (this.unknowns = basis.cells + 2);
    this.slopes = new Float64Array(count * unknowns);
    this.cells = new Int32Array(count * points);
    this.firsts = new Float64Array(count * points);
    this.lasts = new Float64Array(count * points);
    this.factors = new Float64Array(count * unknowns * BANDS);
    this.step = new Float64Array(unknowns);
    this.variances = new Float64Array(count);
    this.along = new Float64Array(points);
    this.penalty = new Float64Array(unknowns * BANDS);
    const difference = [1, -2, 1];
    for (let k = 0; k < unknowns; k++) this.penalty[k * BANDS] = LEAST_PIVOT;
    for (let k = 0; k < basis.cells; k++)
      for (let a = 0; a < BANDS; a++)
        for (let b = a; b < BANDS; b++)
          this.penalty[(k + a) * BANDS + b - a] += SMOOTHING * difference[a] * difference[b];
  }

  /** `increment` is a sample of the step's noise in z. */
  place(point: number, z: Float64Array, increment: Float64Array): void {
    const { ridges, cells, firsts, lasts, points, variances } = this;
    const { starts, coordinates, weights } = ridges;
    for (let r = 0, k = 0; r < variances.length; r++) {
      let along = 0;
      for (const end = starts[r + 1]; k < end; k++) along += weights[k] * increment[coordinates[k]];
      variances[r] += along * along;
    }
    ridges.locate(z);
    for (let r = 0, at = point; r < ridges.count; r++, at += points) {
      const u = ridges.place[r];
      const edge = u < 0 ? 0 : u > 1 ? 1 : u;
      const last = edge * (u - 0.5 * edge);
      cells[at] = ridges.cell[r];
      firsts[at] = 0.5 - u + last;
      lasts[at] = last;
    }
  }

  /**
   * Factors each ridge's equations, and takes the slopes as they stand out of `gaps`. The change δ is fitted as δ − ¼h·a:D²δ,
   * which makes the step Crank and Nicolson's, of second order.
   */
  begin(gaps: Float64Array): void {
    const { factors, unknowns, points, cells, firsts, lasts } = this;
    for (let r = 0; r < this.ridges.count; r++) {
      const own = r * unknowns * BANDS;
      const implicit = this.variances[r] / (4 * points);
      this.variances[r] = 0;
      factors.set(this.penalty, own);
      for (let n = r * points, end = n + points; n < end; n++) {
        const at = own + cells[n] * BANDS;
        const first = (firsts[n] -= implicit);
        const last = (lasts[n] -= implicit);
        const middle = 1 - first - last;
        factors[at] += first * first;
        factors[at + 1] += first * middle;
        factors[at + 2] += first * last;
        factors[at + BANDS] += middle * middle;
        factors[at + BANDS + 1] += middle * last;
        factors[at + 2 * BANDS] += last * last;
      }
      for (let k = 0, at = own; k < unknowns; k++, at += BANDS) {
        const near = factors[at + 1];
        const far = factors[at + 2];
        factors[at + 1] /= factors[at];
        factors[at + 2] /= factors[at];
        if (k + 1 < unknowns) factors[at + BANDS] -= near * factors[at + 1];
        if (k + 1 < unknowns) factors[at + BANDS + 1] -= far * factors[at + 1];
        if (k + 2 < unknowns) factors[at + 2 * BANDS] -= far * factors[at + 2];
      }
      for (let k = 0; k < unknowns; k++) this.step[k] = this.slopes[r * unknowns + k];
      this.subtractStep(r, gaps);
    }
  }

  /** Fits each ridge in turn to what is left of the gradients. `gaps` has them by coordinate, then point. */
  pass(gaps: Float64Array): void {
    const { slopes, step, unknowns } = this;
    for (let r = 0; r < this.ridges.count; r++) {
      this.gather(r, gaps);
      this.solve(r);
      for (let k = 0; k < unknowns; k++) slopes[r * unknowns + k] += step[k];
      this.subtractStep(r, gaps);
    }
  }

  /** Puts the right side of a ridge's equations in `step`. */
  private gather(r: number, gaps: Float64Array): void {
    const { step, along, points, cells, firsts, lasts, penalty, slopes, unknowns } = this;
    const { starts, coordinates, weights } = this.ridges;
    let square = 0;
    for (let k = starts[r]; k < starts[r + 1]; k++) square += weights[k] * weights[k];
    along.fill(0);
    for (let k = starts[r]; k < starts[r + 1]; k++) {
      const weight = weights[k] / square;
      for (let n = 0, at = coordinates[k] * points; n < points; n++) along[n] += weight * gaps[at + n];
    }
    clear(step);
    for (let n = 0, at = r * points; n < points; n++, at++) {
      const cell = cells[at];
      const first = firsts[at] * along[n];
      const last = lasts[at] * along[n];
      step[cell] += first;
      step[cell + 1] += along[n] - first - last;
      step[cell + 2] += last;
    }
    for (let k = 0, own = r * unknowns; k < unknowns; k++)
      for (let band = 0; band < BANDS && k + band < unknowns; band++) {
        step[k] -= penalty[k * BANDS + band] * slopes[own + k + band];
        if (band > 0) step[k + band] -= penalty[k * BANDS + band] * slopes[own + k];
      }
  }

  private solve(r: number): void {
    const { step, factors, unknowns } = this;
    const own = r * unknowns * BANDS;
    for (let k = 0; k < unknowns; k++)
      for (let band = 1; band < BANDS && k + band < unknowns; band++)
        step[k + band] -= factors[own + k * BANDS + band] * step[k];
    for (let k = unknowns - 1; k >= 0; k--) {
      step[k] /= factors[own + k * BANDS];
      for (let band = 1; band < BANDS && k + band < unknowns; band++)
        step[k] -= factors[own + k * BANDS + band] * step[k + band];
    }
  }

  private subtractStep(r: number, gaps: Float64Array): void {
    const { step, along, points, cells, firsts, lasts } = this;
    const { starts, coordinates, weights } = this.ridges;
    for (let n = 0, at = r * points; n < points; n++, at++) {
      const middle = step[cells[at] + 1];
      along[n] =
        middle + firsts[at] * (step[cells[at]] - middle) + lasts[at] * (step[cells[at] + 2] - middle);
    }
    for (let k = starts[r]; k < starts[r + 1]; k++) {
      const weight = weights[k];
      for (let n = 0, at = coordinates[k] * points; n < points; n++) gaps[at + n] -= weight * along[n];
    }
  }
}

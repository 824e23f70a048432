import { range } from '../../../core/arrays.js';
import { Chart } from '../../../paths/approximation/chart.js';
import { SliceLayout, type Basis } from '../form.js';
import { Ridges } from '../ridges.js';
import { addGram, addRows, factorise, mirror, PASS_ROWS, solveFactored } from '../../../numerics/matrices.js';
import { workspaceOf, type Memory, type Workspace } from '../../../numerics/workspace.js';
import { SplineFit } from './spline-fit.js';
import { Turning } from './turning.js';

/** Passes over the splines. Ridges that overlap need more than one, and what is left is made up at the next time. */
const PASSES = 2;
/** The part of its diagonal that is added to the points' Gram matrix, for coordinates that a wall has pinned. */
const DAMPING = 1e-9;

type Part =
  | 'places'
  | 'columns'
  | 'gaps'
  | 'factor'
  | 'change'
  | 'residuals'
  | 'scratch'
  | 'weights'
  | 'byPoint'
  | 'byCoordinate';

/**
 * Fits the coefficients of one slice to gradients at some points. Each point gives d equations, and one factorisation of d × d
 * serves all the coordinates. The quadratic form and the splines alternate on what the other leaves.
 */
export class Regression {
  /** As the held coefficients turn them. */
  readonly ridges: Ridges;
  private readonly layout: SliceLayout;
  private readonly chart: Chart;
  private readonly splines: SplineFit;
  private readonly turning: Turning;
  private readonly space: Workspace<Part>;
  /** What is left of the gradients in z, by coordinate and then point. */
  private readonly gaps: Float64Array;
  private readonly centre: Float64Array;
  private readonly increment: Float64Array;

  /** `points` is a multiple of 4. */
  constructor(
    basis: Basis,
    private readonly points: number,
    allocate?: (length: number) => Memory,
  ) {
    const { stride } = (this.layout = new SliceLayout(basis));
    this.chart = new Chart(basis);
    const ridges = (this.ridges = new Ridges(basis));
    this.splines = new SplineFit(basis, ridges, points);
    const [table, square] = [stride * points, stride * stride];
    const sizes = {
      places: table,
      columns: table,
      gaps: table,
      factor: square,
      change: square,
      residuals: square,
      byPoint: points,
      byCoordinate: stride,
    };
    this.space = workspaceOf(
      { ...sizes, scratch: PASS_ROWS * stride, weights: Math.max(PASS_ROWS, stride) },
      allocate,
    );
    this.gaps = this.space.heap.subarray(this.space.at.gaps, this.space.at.gaps + table);
    this.increment = new Float64Array(stride);
    this.centre = new Float64Array(stride);
    this.turning = new Turning(this.layout, ridges, this.space, this.centre, points);
  }

  /** The next change is taken to be small beside these coefficients. */
  hold(coefficients: Float64Array): void {
    this.turning.hold(coefficients);
  }

  /** Sets a point, by how much the gradient should change there, and the noise of the step that says so. */
  set(point: number, x: Float64Array, change: Float64Array, increment: Float64Array | null): void {
    const { chart, gaps, points } = this;
    const { heap, at } = this.space;
    chart.moveTo(x);
    for (let i = 0; i < x.length; i++) this.increment[i] = increment ? increment[i] * chart.slope[i] : 0;
    this.splines.place(point, chart.z, this.increment);
    this.turning.place(point);
    for (let i = 0; i < x.length; i++) {
      heap[at.columns + i * points + point] = chart.z[i];
      gaps[i * points + point] = change[i] / chart.slope[i];
    }
  }

  /** Fits the change, and writes it over `change`, whose splines and turns are the first guess. False if the points allow no fit. */
  solve(change: Float64Array): boolean {
    const { splines, turning, gaps } = this;
    const { splines: first, perRidge } = this.layout;
    const { slopes } = splines;
    const cells = perRidge - 1;
    if (!this.factorPlaces()) return false;
    for (let k = 0; k < slopes.length; k++) {
      const at = first + k + Math.floor(k / cells);
      slopes[k] = change[at + 1] - change[at];
    }
    change.fill(0, 0, this.layout.turns);
    splines.begin(gaps);
    turning.begin(change);
    this.addQuadratic(change);
    for (let pass = 0; pass < PASSES && slopes.length > 0; pass++) {
      splines.pass(gaps);
      turning.pass(change);
      this.addQuadratic(change);
    }
    for (let k = 0; k < slopes.length; k++) {
      const at = first + k + Math.floor(k / cells);
      change[at + 1] = change[at] + slopes[k];
    }
    return change.every(Number.isFinite);
  }

  /** Centres one coordinate's entries over the points, and returns their mean. */
  private takeMeanOut(first: number): number {
    const { heap } = this.space;
    const end = first + this.points;
    let total = 0;
    for (let k = first; k < end; k++) total += heap[k];
    const average = total / this.points;
    for (let k = first; k < end; k++) heap[k] -= average;
    return average;
  }

  /** Centres the points, lays them out by point too, and factors their Gram matrix. */
  private factorPlaces(): boolean {
    const { space, points, centre } = this;
    const { heap, at } = space;
    const { d, stride } = this.layout;
    for (let i = 0; i < d; i++) {
      const column = at.columns + i * points;
      centre[i] = this.takeMeanOut(column);
      for (let n = 0; n < points; n++) heap[at.places + n * stride + i] = heap[column + n];
    }
    heap.fill(0, at.factor, at.factor + stride * stride);
    addGram(space, { out: at.factor, matrix: at.places, scratch: at.scratch }, points, stride);
    for (let i = 0; i < stride; i++) heap[at.factor + i * stride + i] += DAMPING * points;
    return factorise(space, { matrix: at.factor, weights: at.weights, scratch: at.scratch }, stride);
  }

  /** Regresses each coordinate's gap on z, and takes that out of the gaps. P gets its symmetric part: the rest is the step's error. */
  private addQuadratic(change: Float64Array): void {
    const { space, points, centre } = this;
    const { heap, at } = space;
    const { d, stride, linear, quadratic } = this.layout;
    heap.fill(0, at.change, at.change + stride * stride);
    for (let i = 0; i < d; i++)
      addRows(space, at.change + i * stride, at.gaps + i * points, at.places, points, stride);
    for (let i = 0; i < d; i++)
      for (let j = 0; j < i; j++) {
        const entry = heap[at.change + i * stride + j];
        heap[at.change + i * stride + j] = heap[at.change + j * stride + i];
        heap[at.change + j * stride + i] = entry;
      }
    solveFactored(space, { factor: at.factor, sides: at.change, weights: at.weights }, stride);
    for (let i = 0; i < d; i++) {
      let atOrigin = this.takeMeanOut(at.gaps + i * points);
      for (let j = 0; j < d; j++) {
        const entry = 0.5 * (heap[at.change + i * stride + j] + heap[at.change + j * stride + i]);
        change[quadratic + i * stride + j] += entry;
        atOrigin -= entry * centre[j];
        heap[at.weights + j] = -heap[at.change + j * stride + i];
      }
      change[linear + i] += atOrigin;
      addRows(space, at.gaps + i * points, at.weights, at.columns, d, points);
    }
  }

  /** Adds the mean outer product of the last fit's residuals, times `weight`, to their covariance. It uses up the points. */
  keepResiduals(weight: number): void {
    const { space, points, gaps } = this;
    const { heap, at } = space;
    const { d, stride } = this.layout;
    for (let i = 0; i < d; i++)
      for (let n = 0; n < points; n++) heap[at.places + n * stride + i] = gaps[i * points + n];
    addGram(
      space,
      { out: at.residuals, matrix: at.places, scratch: at.scratch },
      points,
      stride,
      weight / points,
    );
  }

  /** Their sum, as rows. */
  residualCovariance(): Float64Array[] {
    const { heap, at } = this.space;
    const { d, stride } = this.layout;
    mirror(this.space, at.residuals, stride);
    return range(d).map((i) => heap.slice(at.residuals + i * stride, at.residuals + i * stride + d));
  }
}

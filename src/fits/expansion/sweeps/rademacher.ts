import { dot, listOf, range } from '../../../core/arrays.js';
import { randomSigns, type Random } from '../../../core/sampling/random.js';
import { multiply } from '../../../diffusions/stepping/gaussian-step.js';
import { Chart } from '../../../paths/approximation/chart.js';
import type { Basis } from '../form.js';
import type { Ridges } from '../ridges.js';
import { orthonormal } from '../../../numerics/vectors.js';

type Factor = Parameters<typeof multiply>[0];

/**
 * The noise of one step. Random signs give each axis its exact variance, so that a step adds no noise to the axis's spline. Along a
 * dense ridge they would add up to a normal, so the part along each is made a sign too. That keeps the covariance.
 */
export class RademacherIncrements {
  private readonly signs: Float64Array;
  private readonly chart: Chart;
  /** Orthonormal, among the factor's columns. They are found at the first point of each step. */
  private directions: Float64Array[] | null = null;

  constructor(
    private readonly basis: Basis,
    private readonly ridges: Ridges,
    columns: number,
    private readonly random: Random,
  ) {
    this.signs = new Float64Array(columns || basis.origin.length);
    this.chart = new Chart(basis);
  }

  beginStep(): void {
    this.directions = null;
  }

  private directionsAt(x: Float64Array, { values, columns }: Factor): Float64Array[] {
    const { chart, ridges } = this;
    chart.moveTo(x);
    // k directions come first, and k² − k diagonals follow.
    const images = range(Math.sqrt(this.basis.turning))
      .map((r) => listOf(x.length, (i) => ridges.weights[r * x.length + i] * chart.slope[i]))
      .map((slopes) =>
        columns === 0
          ? slopes.map((slope, i) => slope * values[i])
          : listOf(columns, (j) =>
              slopes.reduce((total, slope, i) => total + slope * values[i * columns + j], 0),
            ),
      );
    return orthonormal(images).map((direction) => Float64Array.from(direction));
  }

  draw(x: Float64Array, factor: Factor, h: number, increment: Float64Array): void {
    const { signs } = this;
    const size = Math.sqrt(h);
    randomSigns(signs, size, this.random);
    for (const direction of (this.directions ??= this.directionsAt(x, factor))) {
      const move = (this.random.uniform() < 0.5 ? size : -size) - dot(direction, signs);
      for (let j = 0; j < signs.length; j++) signs[j] += move * direction[j];
    }
    multiply(factor, signs, increment);
  }
}

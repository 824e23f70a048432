import { clamp, sum } from '../../../core/arrays.js';
import { Cloud } from '../../../core/sampling/cloud.js';
import { cellOf, type Axis } from '../axis.js';
import { Splines } from '../splines.js';
import type { Cover } from './cover.js';

// The backward solve on one mesh. `cover.ts` finds where the process goes, and `knots.ts` lays a `Mesh` over that. `fit-grid.ts` then
// goes back from T by the BDF2 steps of `backward-stepper.ts`, with a `Component` for each equation, the differences of
// `spatial-operator.ts` and the boundary rows of `ghosts.ts`. `comparison.ts` holds the result against the grid before it.

/** Three weights for each node of an axis, on the node before it, itself and the one after. */
interface Differences {
  /** The distance between neighbours in a slice. */
  stride: number;
  slopes: Float64Array;
  /** These give the spline's own second derivative at the node's knot. */
  curvatures: Float64Array;
  /** For each node: the least ½a, for a unit of drift, with which no weight on a neighbour is negative. */
  upwinding: Float64Array;
}

function differencesOf(axis: Axis, stride: number): Differences {
  const { nodes, count } = axis;
  const [slopes, curvatures, upwinding] = [3, 3, 1].map((times) => new Float64Array(times * count));
  for (let n = 1; n < count - 1; n++) {
    const [back, ahead, width] = [nodes[n] - nodes[n - 1], nodes[n + 1] - nodes[n], axis.widthAt(n)];
    const [before, after] = [-ahead / (back * (back + ahead)), back / (ahead * (back + ahead))];
    slopes.set([before, -before - after, after], 3 * n);
    curvatures.set([1 / (back * width), -(1 / back + 1 / ahead) / width, 1 / (ahead * width)], 3 * n);
    upwinding[n] = Math.max(-before * back, after * ahead) * width;
  }
  return { stride, slopes, curvatures, upwinding };
}

/** Data are averaged over this many points of a cell, so that a jump inside it counts in proportion. */
const CELL_POINTS = 16;

/** The nodes of a grid, which hold its coefficients, and the differences between them. */
export class Mesh {
  readonly splines: Splines;
  readonly count: number;
  readonly points: Float64Array[];
  readonly differences: Differences[];
  /** The density of the paths at each node, as a part of its peak. */
  readonly densities: Float64Array;
  /** The length or the area of its cell, on the scale of those densities. */
  readonly sizes: Float64Array;

  constructor(knots: number[][], covers: Cover[]) {
    const { axes, count } = (this.splines = new Splines(knots));
    this.count = count;
    this.differences = axes.map((axis, i) => differencesOf(axis, i === 0 ? 1 : axes[0].count));
    this.points = new Cloud(count, axes.length).points;
    this.densities = new Float64Array(count).fill(1);
    this.points.forEach((x, p) =>
      axes.forEach(({ nodes }, i) => {
        x[i] = nodes[this.indexOf(p, i)];
        this.densities[p] *= covers[i].densityAt(x[i]);
      }),
    );
    this.sizes = this.densities.map((_, p) =>
      axes.reduce(
        (size, axis, i) =>
          size *
          axis.widthAt(this.indexOf(p, i)) *
          covers[i].evenAt(Math.max(this.points[p][i], covers[i].at(-6))),
        1,
      ),
    );
  }

  /** A node's index along an axis. */
  indexOf(p: number, i: number): number {
    const { count } = this.splines.axes[0];
    return i === 0 ? p % count : (p / count) | 0;
  }

  /** The step towards the middle, in a slice, from a node beyond the ends. It is 0 for any other. */
  inwardOf(p: number): number {
    return sum(
      this.splines.axes.map(({ count }, i) => {
        const index = this.indexOf(p, i);
        return this.differences[i].stride * (index === 0 ? 1 : index === count - 1 ? -1 : 0);
      }),
    );
  }

  isBeyondEnds(p: number): boolean {
    return this.inwardOf(p) !== 0;
  }

  /** Whether a node or a neighbour has a value other than 0. */
  isNearAny(p: number, values: number[]): boolean {
    return values[p] !== 0 || this.differences.some(({ stride }) => values[p - stride] || values[p + stride]);
  }

  /** The mean of a function over a node's cell. The points are a rank-1 lattice rule, so that no two share a coordinate. */
  cellMean(p: number, value: (x: Float64Array) => number): number {
    const { axes } = this.splines;
    const x = this.points[p].slice();
    let total = 0;
    for (let n = 0; n < CELL_POINTS; n++) {
      for (let i = 0; i < x.length; i++) {
        const place = (((i === 0 ? n : 7 * n + 3) % CELL_POINTS) + 0.5) / CELL_POINTS - 0.5;
        x[i] = this.points[p][i] + place * axes[i].widthAt(this.indexOf(p, i));
      }
      total += value(x);
    }
    return total / CELL_POINTS;
  }

  /** The corners of the cell of nodes that holds a point, in order, with the weights that interpolate between them. */
  cornersAround(x: Float64Array): { node: number; weight: number }[] {
    let corners = [{ node: 0, weight: 1 }];
    this.splines.axes.forEach(({ nodes }, i) => {
      const k = cellOf(nodes, x[i]);
      const part = clamp((x[i] - nodes[k]) / (nodes[k + 1] - nodes[k]), 0, 1);
      corners = [1 - part, part].flatMap((share, n) =>
        corners.map(({ node, weight }) => ({
          node: node + (k + n) * this.differences[i].stride,
          weight: weight * share,
        })),
      );
    });
    return corners;
  }
}

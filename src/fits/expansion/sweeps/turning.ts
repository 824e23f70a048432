import { dot, mean, normOf, range } from '../../../core/arrays.js';
import type { SliceLayout } from '../form.js';
import type { Ridges } from '../ridges.js';
import { addRows } from '../../../numerics/matrices.js';
import type { Workspace } from '../../../numerics/workspace.js';

/** Conjugate-gradient steps for one ridge in one pass. */
const ITERATIONS = 4;
/** Turns are damped by this part of the stiffness of the most curved ridge, since a flat ridge has no direction. */
const DAMPING = 0.01;
/** Noise alone lets a turn explain d gaps' worth. It is dropped unless it explains `times` that, or is known to within this `angle`. */
const REAL = { times: 3, angle: 0.03 };
/** No ridge turns by more than this many radians at once, beyond which its tangent says little. */
const MOST_ANGLE = 0.25;

/** The regression's tables. `places` has the centred z by point, `columns` by coordinate, and `gaps` is laid out as `columns`. */
type Tables = Workspace<'places' | 'columns' | 'gaps' | 'byPoint' | 'byCoordinate'>;

/** A ridge at each point: w·z, ψ′ and ψ″. */
type Profile = Record<'along' | 'slope' | 'curvature', Float64Array>;

/** The part of a profile that a quadratic form cannot follow. */
function curvedPartOf({ along, slope, curvature }: Profile): Profile {
  const meanCurvature = mean(curvature);
  const rest = slope.map((entry, n) => entry - meanCurvature * along[n]);
  const meanRest = mean(rest);
  return {
    along,
    slope: rest.map((entry) => entry - meanRest),
    curvature: curvature.map((entry) => entry - meanCurvature),
  };
}

/**
 * Gauss–Newton steps for the directions of dense ridges. A drift that is not the same in all coordinates turns them as time goes
 * back, and no ridge that stands still can follow. A turn δ changes the gradient by δψ′ + wψ″(δ·z).
 */
export class Turning {
  private readonly profiles: Profile[];
  private coefficients: Float64Array = new Float64Array(0);

  constructor(
    private readonly layout: SliceLayout,
    private readonly ridges: Ridges,
    private readonly space: Tables,
    private readonly centre: Float64Array,
    private readonly points: number,
  ) {
    const vector = (): Float64Array => new Float64Array(points);
    this.profiles = range(layout.turning).map(() => ({
      along: vector(),
      slope: vector(),
      curvature: vector(),
    }));
  }

  /** Turns the ridges to where these coefficients have them, and takes the tangent there. */
  hold(coefficients: Float64Array): void {
    const { weights, resting } = this.ridges;
    this.coefficients = coefficients;
    for (let k = 0; k < resting.length; k++) weights[k] = resting[k] + coefficients[this.layout.turns + k];
  }

  /** Once the ridges have located the point. */
  place(point: number): void {
    const { coefficients, ridges, layout } = this;
    this.profiles.forEach(({ along, slope, curvature }, r) => {
      const at = layout.splines + r * layout.perRidge + ridges.cell[r];
      const u = ridges.place[r];
      const edge = u < 0 ? 0 : u > 1 ? 1 : u;
      const first = coefficients[at] - 2 * coefficients[at + 1] + coefficients[at + 2];
      const thirdDerivative = coefficients[at + 1] - 2 * coefficients[at + 2] + coefficients[at + 3] - first;
      along[point] = ridges.cell[r] + u;
      slope[point] =
        0.5 * (coefficients[at + 2] - coefficients[at]) +
        first * u +
        thirdDerivative * edge * (u - 0.5 * edge);
      curvature[point] = first + thirdDerivative * edge;
    });
  }

  /** Takes the turns that `change` has out of the gaps. */
  begin(change: Float64Array): void {
    this.profiles.forEach((_, r) => this.subtract(r, this.turnOf(change, r)));
  }

  /** Turns each ridge further, to fit what is left of the gradients. */
  pass(change: Float64Array): void {
    const curved = this.profiles.map(curvedPartOf);
    const squares = curved.map((_, r) => normOf(this.directionOf(r)) ** 2);
    const stiffnesses = curved.map(
      ({ slope, curvature }, r) => squares[r] * (dot(slope, slope) + squares[r] * dot(curvature, curvature)),
    );
    const stiffness = Math.max(...stiffnesses);
    for (let r = 0; r < curved.length && stiffness > 0; r++) {
      const turn = this.turnOf(change, r);
      const step = this.solve(r, curved[r], (DAMPING * stiffness) / squares[r], turn);
      this.subtract(r, step);
      step.forEach((entry, i) => (turn[i] += entry));
      const most = (MOST_ANGLE * Math.sqrt(squares[r])) / normOf(turn);
      const kept = this.isReal(r, curved[r], stiffnesses[r], turn) ? Math.min(1, most) : 0;
      if (kept === 1) continue;
      this.subtract(
        r,
        turn.map((entry) => (kept - 1) * entry),
      );
      turn.set(turn.map((entry) => kept * entry));
    }
  }

  /** Turning a ridge that only fits noise spoils the quadratic form, which makes up for it to first order alone. */
  private isReal(r: number, { slope, curvature }: Profile, stiffness: number, turn: Float64Array): boolean {
    const w = this.directionOf(r);
    const turned = this.byPoint('columns', turn).map((entry, n) => entry * curvature[n]);
    const explained = dot(slope, slope) * dot(turn, turn) + dot(w, w) * dot(turned, turned);
    const noise = normOf(this.byPoint('gaps', w)) ** 2 / (dot(w, w) * (this.points - w.length));
    return w.length * noise < Math.max(explained / REAL.times, REAL.angle ** 2 * stiffness);
  }

  private directionOf(r: number): Float64Array {
    const { d } = this.layout;
    return this.ridges.weights.subarray(r * d, (r + 1) * d);
  }

  private turnOf(change: Float64Array, r: number): Float64Array {
    const { d, turns } = this.layout;
    return change.subarray(turns + r * d, turns + (r + 1) * d);
  }

  /** Each point's row of a table, dotted with a vector. */
  private byPoint(table: 'columns' | 'gaps', vector: Float64Array): Float64Array {
    const { space, points } = this;
    const { heap, at } = space;
    heap.set(vector, at.byCoordinate);
    heap.fill(0, at.byPoint, at.byPoint + points);
    addRows(space, at.byPoint, at.byCoordinate, at[table], vector.length, points);
    return heap.slice(at.byPoint, at.byPoint + points);
  }

  /** The sum of the centred points, with these weights. */
  private sumOfPlaces(weights: Float64Array): Float64Array {
    const { space, points } = this;
    const { heap, at } = space;
    const { d, stride } = this.layout;
    heap.set(weights, at.byPoint);
    heap.fill(0, at.byCoordinate, at.byCoordinate + stride);
    addRows(space, at.byCoordinate, at.byPoint, at.places, points, stride);
    return heap.slice(at.byCoordinate, at.byCoordinate + d);
  }

  private gapsOf(i: number): Float64Array {
    const first = this.space.at.gaps + i * this.points;
    return this.space.heap.subarray(first, first + this.points);
  }

  /** The least-squares step at right angles to the ridge, by conjugate gradients. */
  private solve(r: number, { slope, curvature }: Profile, damping: number, turn: Float64Array): Float64Array {
    const w = this.directionOf(r);
    const square = dot(w, w);
    const across = (vector: Float64Array): Float64Array => {
      const along = dot(vector, w) / square;
      return vector.map((entry, i) => entry - along * w[i]);
    };
    const diagonal = dot(slope, slope) + damping;
    const times = (vector: Float64Array): Float64Array =>
      across(
        this.sumOfPlaces(
          this.byPoint('columns', vector).map((entry, n) => entry * square * curvature[n] ** 2),
        ).map((entry, i) => entry + diagonal * vector[i]),
      );
    let residual = across(
      this.sumOfPlaces(this.byPoint('gaps', w).map((entry, n) => entry * curvature[n])).map(
        (entry, i) => entry + dot(this.gapsOf(i), slope) - damping * turn[i],
      ),
    );
    let [step, search] = [new Float64Array(w.length), residual];
    for (let n = 0, size; n < ITERATIONS && (size = dot(residual, residual)) > 0; n++) {
      const image = times(search);
      const length = size / dot(search, image);
      step = step.map((entry, i) => entry + length * search[i]);
      residual = residual.map((entry, i) => entry - length * image[i]);
      const kept = dot(residual, residual) / size;
      search = search.map((entry, i) => residual[i] + kept * entry);
    }
    return step;
  }

  private subtract(r: number, turn: Float64Array): void {
    const { slope, curvature } = this.profiles[r];
    const w = this.directionOf(r);
    const atCentre = dot(turn, this.centre);
    const turned = this.byPoint('columns', turn).map((entry, n) => (entry + atCentre) * curvature[n]);
    for (let i = 0; i < w.length; i++) {
      const gaps = this.gapsOf(i);
      for (let n = 0; n < gaps.length; n++) gaps[n] -= turn[i] * slope[n] + w[i] * turned[n];
    }
  }
}

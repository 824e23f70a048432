import { UNSET } from '../doubles.js';
import type { BatchFunction, Clock } from '../model/functions.js';
import { VALUE, type Layout } from '../model/layout.js';
import type { Factor } from './weights.js';

export const stencilSize = ({ coordinates, crossCount }: Layout): number =>
  1 + 2 * (coordinates.length + crossCount);

/** Finite-difference steps: `factor` times the spread of each coordinate. */
export class Steps implements Factor {
  factor = UNSET;
  readonly values: Float64Array;

  constructor(
    readonly spread: Float64Array,
    readonly proportional: boolean,
  ) {
    this.values = new Float64Array(spread.length);
  }

  at(x: Float64Array): Float64Array {
    const { spread, values, proportional } = this;
    for (let i = 0; i < values.length; i++) {
      const step = this.factor * spread[i] * (proportional && x[i] !== 0 ? Math.abs(x[i]) : 1);
      // The step that rounding leaves, which matters far from the origin.
      values[i] = x[i] + step - x[i] || step;
    }
    return values;
  }
}

/**
 * Central differences for the entries of a layout, with an error of order h². The points are the centre,
 * x ± hᵢeᵢ for each coordinate involved, and x ± (hᵢeᵢ + hⱼeⱼ) for each entry off the diagonal.
 */
export class Stencil {
  readonly size: number;
  /** Point k moves coordinates first[k] and second[k], which may be the same: up if k is odd, else down. */
  readonly first: Int32Array;
  readonly second: Int32Array;
  /** The point that moves a coordinate up. */
  private readonly upOf: Int32Array;
  private readonly lent: Float64Array[];

  constructor(readonly layout: Layout) {
    const { d, coordinates, rows, columns } = layout;
    this.size = stencilSize(layout);
    this.first = new Int32Array(this.size);
    this.second = new Int32Array(this.size);
    this.upOf = new Int32Array(d);
    this.lent = [new Float64Array(d)];
    let k = 1;
    const addPair = (i: number, j: number): void => {
      this.first[k] = this.first[k + 1] = i;
      this.second[k] = this.second[k + 1] = j;
      k += 2;
    };
    for (const i of coordinates) {
      this.upOf[i] = k;
      addPair(i, i);
    }
    rows.forEach((i, n) => i !== columns[n] && addPair(i, columns[n]));
  }

  /** Writes the stencil's points around `x`, end to end, from `start` on. */
  place(x: Float64Array, h: Float64Array, out: Float64Array, start: number): void {
    const { first, second } = this;
    const d = x.length;
    for (let k = 0, at = start; k < this.size; k++, at += d) {
      for (let i = 0; i < d; i++) out[at + i] = x[i];
      if (k === 0) continue;
      const sign = k & 1 ? 1 : -1;
      out[at + first[k]] = x[first[k]] + sign * h[first[k]];
      out[at + second[k]] = x[second[k]] + sign * h[second[k]];
    }
  }

  /** Evaluates `fn` on the stencil without storing its points, by taking moved coordinates from `up` and `down`. */
  evaluate(
    fn: BatchFunction,
    clock: Clock,
    centre: Float64Array,
    up: Float64Array,
    down: Float64Array,
    phi: Float64Array,
  ): void {
    const { first, second, lent } = this;
    const x = lent[0];
    for (let i = 0; i < x.length; i++) x[i] = centre[i];
    fn(clock, lent, phi, 0);
    for (let k = 1; k < this.size; k++) {
      const moved = k & 1 ? up : down;
      const i = first[k];
      const j = second[k];
      x[i] = moved[i];
      x[j] = moved[j];
      fn(clock, lent, phi, k);
      x[i] = centre[i];
      x[j] = centre[j];
    }
  }

  /** Adds the jet of `fn` at `x` to `jet`. It allocates, so it is not for samplers. */
  addDifferences(fn: BatchFunction, clock: Clock, x: Float64Array, h: Float64Array, jet: Float64Array): void {
    const [up, down] = [1, -1].map((sign) => x.map((entry, i) => entry + sign * h[i]));
    const phi = new Float64Array(this.size);
    this.evaluate(fn, clock, x, up, down, phi);
    this.addJet(phi, 0, h, { factor: 1 }, jet, 0);
  }

  /** Adds factor × the jet of the values at `phi[at…]` to `jets[jet…]`. */
  addJet(
    phi: Float64Array,
    at: number,
    h: Float64Array,
    scale: Factor,
    jets: Float64Array,
    jet: number,
  ): void {
    const { gradient, rows, columns, gradientStart, hessianStart, coordinates } = this.layout;
    const { upOf } = this;
    const factor = scale.factor;
    const centre = phi[at];
    jets[jet + VALUE] += factor * centre;
    for (let k = 0; k < gradient.length; k++) {
      const up = at + upOf[gradient[k]];
      jets[jet + gradientStart + k] += (factor * (phi[up] - phi[up + 1])) / (2 * h[gradient[k]]);
    }
    for (let k = 0, cross = at + 1 + 2 * coordinates.length; k < rows.length; k++) {
      const i = rows[k];
      const j = columns[k];
      let curvature = phi[at + upOf[i]] + phi[at + upOf[i] + 1] - 2 * centre;
      if (i !== j) {
        curvature = (phi[cross] + phi[cross + 1] - phi[at + upOf[j]] - phi[at + upOf[j] + 1] - curvature) / 2;
        cross += 2;
      }
      jets[jet + hessianStart + k] += (factor * curvature) / (h[i] * h[j]);
    }
  }
}

import type { Fit, Packed, PackedSystem } from '../../paths/approximation/approximation.js';
import { pack, unpack } from '../../numerics/packing.js';
import { padded } from '../../numerics/workspace.js';
import type { Coordinates } from '../../paths/approximation/chart.js';

// The expansion, as plain data. At each of some times,
//
//     ũ = level + q·z + ½zᵀPz + Σ ψ(w·z),
//
// where z are the standardised coordinates, each w is a ridge, and each ψ a cubic spline. Between those times the coefficients
// are cubic. It is linear in all but the w of a few dense ridges, so it can have 100,000 at each time. `expansion.ts` evaluates it, on
// a `Chart` and the `Ridges` of this folder, and `sweeps/` fits it.

/** A direction w, by its entries that are not 0. Its spline has equal cells from `from` to `to`, and goes on as a parabola. */
export interface Ridge {
  coordinates: number[];
  weights: number[];
  from: number;
  to: number;
}

/** All of an expansion but its coefficients. */
export interface Basis extends Coordinates {
  ridges: Ridge[];
  cells: number;
  /** This many of the first ridges read every coordinate, and each slice adds a turn to their w over the width of a cell. */
  turning: number;
}

/** The coefficients at one time. `packed` has q, the upper triangle of P by rows, each spline's, and the turns, all over the frame's size. */
export interface Slice extends PackedSystem {
  t: number;
}

export interface ExpansionFit extends Fit {
  basis: Basis;
  /** In order. A date has two: just before it, and just after. */
  slices: Slice[];
  /** The root of the number of independent directions in which the gradient is off. */
  breadth: number;
}

/** Where a slice's coefficients sit, once they are unpacked. P is whole, and its rows are `stride` apart. */
export class SliceLayout {
  readonly d: number;
  readonly stride: number;
  readonly level = 0;
  readonly linear = padded(1);
  readonly quadratic: number;
  readonly splines: number;
  /** The B-spline coefficients of one ridge. */
  readonly perRidge: number;
  readonly turning: number;
  readonly turns: number;
  readonly size: number;
  private readonly end: number;

  constructor({ origin, ridges, cells, turning }: Basis) {
    this.d = origin.length;
    this.stride = padded(this.d);
    this.quadratic = this.linear + this.stride;
    this.splines = this.quadratic + this.d * this.stride;
    this.perRidge = cells + 3;
    this.turning = turning;
    this.turns = this.splines + ridges.length * this.perRidge;
    this.end = this.turns + turning * this.d;
    this.size = padded(this.end);
  }

  /** Visits the packed entries in order, each with its place and that of its mirror image. */
  private each(visit: (at: number, mirrored: number) => void): void {
    const { d, stride, linear, quadratic } = this;
    for (let i = 0; i < d; i++) visit(linear + i, linear + i);
    for (let i = 0; i < d; i++)
      for (let j = i; j < d; j++) visit(quadratic + i * stride + j, quadratic + j * stride + i);
    for (let at = this.splines; at < this.end; at++) visit(at, at);
  }

  store(coefficients: Float64Array, size: number): Packed {
    const values: number[] = [];
    this.each((at) => values.push(coefficients[at] / size));
    return { level: coefficients[this.level], packed: pack(values) };
  }

  restore(
    { level, packed }: Packed,
    size: number,
    out: Float64Array = new Float64Array(this.size),
  ): Float64Array {
    const values = unpack(packed);
    let next = 0;
    out[this.level] = level;
    this.each((at, mirrored) => (out[at] = out[mirrored] = size * values[next++]));
    return out;
  }
}

export const isExpansion = (fit: Fit): fit is ExpansionFit => 'basis' in fit;

const ownSlices = new WeakMap<Slice[], Slice[][]>();

export function expansionOfEquation(fit: ExpansionFit, k: number): ExpansionFit {
  if (!fit.slices[0]?.others?.[k]) return fit;
  // Slices are unpacked once for each list.
  const known = ownSlices.get(fit.slices) ?? [];
  ownSlices.set(fit.slices, known);
  return { ...fit, slices: (known[k] ??= fit.slices.map(({ t, others }) => ({ t, ...others![k]! }))) };
}

import { clear, dot, rootMeanSquare } from '../../../../core/arrays.js';
import { domainAt, pulledIn } from '../../../../core/model/space/enclosure.js';
import type { Clock, Place } from '../../../../core/model/functions.js';
import { Jet, Operator } from '../../../../core/model/jet.js';
import { VALUE, type Layout } from '../../../../core/model/layout.js';
import type { Cloud } from '../../../../core/sampling/cloud.js';
import { Random, randomSigns } from '../../../../core/sampling/random.js';
import { legOf } from '../../../../paths/walking/path-grid.js';
import type { Walker } from '../../../../paths/walking/walker.js';
import type { CloudDriver } from '../correction.js';
import { curvedProbe, paysToAim } from './curved-directions.js';

// To second order, the remainder is R(v) = ½ Δ·v, where Δ is the change that v makes in the slopes of f. So it is the mean of a
// product of two independent estimates. The first finds v along one random direction, which gives Δ. The second applies Δ to v,
// which is one derivative along Δ itself. That takes four part-paths in any dimension, and nine if f reads D²u.

/** The steps of the differences in each coordinate, in spreads. A residual is rough, so second differences need longer ones. */
const STEP = { slope: 0.1, curvature: 0.4 };
/** They shrink as the root of the time left, down to this part. */
const LEAST_SHRINKING = 0.1;
/** An estimate from one path is mostly noise, and is tried at this part of its size, lest an f that levels off hide its curvature. */
const TRIED_PART = 0.3;
/** A step that would leave the domain is halved up to this many times. */
const MOST_HALVINGS = 5;

export const productWalks = ({ rows }: Layout): number => (rows.length > 0 ? 9 : 4);

/** A driver that needs no estimate of v from the Picard sum: each call samples W·R(v) afresh. */
export class RemainderProduct implements CloudDriver {
  private readonly random = new Random();
  private readonly firstState = new Int32Array(4);
  private readonly x: Float64Array;
  private readonly lengths: Float64Array;
  /** The first estimate, and the part of it that is being tried. */
  private readonly estimate: Jet;
  private readonly known: Float64Array;
  /** ½Δ, plus whatever the paths left out of the tangent. */
  private readonly change: Operator;
  private readonly aims: boolean;
  /** The directions that the first estimate of Dv stands for. */
  private rank = 0;

  constructor(
    private readonly cloud: Cloud,
    private readonly paths: { weights: Float64Array },
    private readonly walker: Walker,
    /** Over the whole horizon. */
    private readonly cells: number,
    private readonly stream: Random,
  ) {
    const { context, approximation } = walker.linearisation;
    this.x = new Float64Array(cloud.d);
    this.lengths = new Float64Array(cloud.d);
    this.estimate = new Jet(context.layout);
    this.known = new Float64Array(context.layout.width);
    this.change = new Operator(approximation.wide);
    this.aims = paysToAim(walker.linearisation, cells);
  }

  prepare({ t }: Clock, source: Float64Array | null): void {
    this.stream.fork(this.firstState);
    this.cloud.points.forEach((x, p) => {
      const weight = this.paths.weights[p];
      this.random.state.set(this.firstState);
      if (source && weight !== 0) source[p] += weight * this.sample({ t, x });
    });
  }

  call(_clock: Clock, _v: Float64Array, out: Float64Array): void {
    clear(out);
  }

  private sample(place: Place): number {
    const { context, fit } = this.walker.linearisation;
    const left = (context.model.T - place.t) / context.horizon;
    const shrinking = Math.max(LEAST_SHRINKING, Math.sqrt(left));
    for (let i = 0; i < place.x.length; i++)
      this.lengths[i] = shrinking * fit.spread[i] * ((fit.proportional && Math.abs(place.x[i])) || 1);
    // A graded grid has this many of its cells in what is left.
    const leg = legOf(
      context,
      place,
      Math.max(1, Math.ceil(this.cells * (context.model.endless ? left : Math.sqrt(left)))),
    );
    this.walker.draw(leg, this.random);
    this.estimateAlongOneDirection(place);
    const others = (): number[] =>
      Array.from(context.layout.others, (k) => this.walker.correctionOf(k, place, leg.cells, this.random));
    this.estimate.others.set(others());
    this.findChange(place);
    this.walker.draw(leg, this.random);
    return this.applyChange(place) + dot(this.change.coupling, others());
  }

  /** v at x plus a multiple of a move, on the draws as they stand. */
  private valueAt(place: Place, move: Float64Array, times: number): number {
    const { walker } = this;
    for (let i = 0; i < move.length; i++) this.x[i] = place.x[i] + times * move[i];
    pulledIn(walker.linearisation.context.model, place, this.x);
    walker.walk(this.x);
    return walker.correctionAtEnd(this.x);
  }

  /** v at x plus and minus a multiple of a move. */
  private valuesAround(place: Place, move: Float64Array, step: number): number[] {
    return [step, -step].map((times) => this.valueAt(place, move, times));
  }

  /** The multiple of some moves, up to `step`, that keeps them inside the domain both ways. */
  private roomFor({ t, x }: Place, moves: Float64Array[], step: number): number {
    const domain = domainAt(this.walker.linearisation.context.model, { t });
    const fits = (times: number): boolean =>
      moves.every((move) => domain!.contains(x.map((entry, i) => entry + times * move[i])));
    for (let n = 0; domain && n < MOST_HALVINGS && !(fits(step) && fits(-step)); n++) step /= 2;
    return step;
  }

  /** For a standard normal ξ, ξ(ξ·Dv) has the mean Dv, and ½(ξξᵀ − I)(ξᵀD²v ξ) the mean D²v. */
  private estimateAlongOneDirection(place: Place): void {
    const { estimate, lengths } = this;
    const { gradient, rows, columns, coordinates } = this.walker.linearisation.context.layout;
    const normals = new Float64Array(lengths.length);
    const move = new Float64Array(lengths.length);
    this.random.normals(normals, normals.length);
    const probe = this.aims ? curvedProbe(this.walker.linearisation, place, lengths, this.random) : null;
    this.rank = probe?.rank ?? gradient.length;
    coordinates.forEach((i, k) => {
      move[i] = (probe ? probe.direction[k] : normals[i]) * lengths[i];
      if (probe) normals[i] = probe.dual[k];
    });
    const step = this.roomFor(place, [move], STEP[rows.length > 0 ? 'curvature' : 'slope']);
    const [up, down] = this.valuesAround(place, move, step);
    estimate.value = rows.length > 0 ? this.valueAt(place, move, 0) : (up + down) / 2;
    const slope = (up - down) / (2 * step);
    const curvature = (up + down - 2 * estimate.value) / (step * step);
    gradient.forEach((i, k) => (estimate.gradient[k] = (slope * normals[i]) / lengths[i]));
    rows.forEach((i, k) => {
      const j = columns[k];
      estimate.hessian[k] =
        (0.5 * curvature * (normals[i] * normals[j] - (i === j ? 1 : 0))) / (lengths[i] * lengths[j]);
    });
  }

  /**
   * Each part of the estimate is tried at the size that v's own entries have, which is less by the root of their number. A kink
   * in f then counts about as much as it does for v.
   */
  private findChange(place: Place): void {
    const { linearisation, noise } = this.walker;
    const { operator, jet } = linearisation;
    const { gradientStart, hessianStart, width } = linearisation.context.layout;
    const { known } = this;
    const addOperator = (factor: number): void =>
      operator.entries.forEach((entry, k) => (this.change.entries[k] += factor * entry));
    const addSecant = (from: number, to: number, size: number, factor: number): void => {
      for (let k = 0; k < width; k++)
        jet.entries[k] = known[k] + (k >= from && k < to ? size * this.estimate.entries[k] : 0);
      linearisation.lineariseAtJet();
      addOperator(factor / size);
    };
    clear(this.change.entries);
    linearisation.moveTo(place, place.x);
    known.set(jet.entries);
    // The slopes themselves, less what the paths followed of them, and less the start of the first secant.
    addOperator(0.5);
    noise.update(operator);
    addOperator(-1);
    addSecant(VALUE, gradientStart, 1, 0.5);
    for (const [from, to] of [
      [gradientStart, hessianStart],
      [hessianStart, width],
    ])
      for (const sign of to > from ? [1, -1] : [])
        addSecant(
          from,
          to,
          (sign * TRIED_PART) /
            Math.sqrt(from === gradientStart && to === hessianStart ? this.rank : to - from),
          0.25,
        );
  }

  private applyChange(place: Place): number {
    const { change, lengths } = this;
    const size = rootMeanSquare(change.drift.map((entry, i) => entry / lengths[i]));
    const move = change.drift.map((entry) => (size > 0 ? entry / size : 0));
    const step = this.roomFor(place, [move], STEP.slope);
    const [up, down] = this.valuesAround(place, move, step);
    return (change.growth * (up + down)) / 2 + (size * (up - down)) / (2 * step) + this.applyDiffusion(place);
  }

  /** For random signs ξ, A:D²v is the mean of ξᵀD²v Aξ, which is one mixed difference. */
  private applyDiffusion(place: Place): number {
    const { change, lengths } = this;
    const { context, approximation } = this.walker.linearisation;
    const { d, rows, columns } = approximation.wide;
    if (context.layout.rows.length === 0) return 0;
    const signs = randomSigns(new Float64Array(d), 1, this.random);
    const image = new Float64Array(d);
    rows.forEach((i, k) => {
      const j = columns[k];
      const half = 0.5 * change.diffusion[k];
      image[i] += (half * signs[j]) / lengths[j];
      image[j] += (half * signs[i]) / lengths[i];
    });
    const size = rootMeanSquare(image.map((entry, i) => entry / lengths[i]));
    if (!(size > 0)) return 0;
    const moves = [1, -1].map((sign) =>
      image.map((entry, i) => (signs[i] * lengths[i] + (sign * entry) / size) / 2),
    );
    const step = this.roomFor(place, moves, STEP.curvature);
    const [first, second] = moves.map(
      (move) => this.valueAt(place, move, step) + this.valueAt(place, move, -step),
    );
    return (size * (first - second)) / (step * step);
  }
}

import { clear, spaced } from '../../../core/arrays.js';
import { UNSET } from '../../../core/doubles.js';
import type { Clock } from '../../../core/model/functions.js';
import type { JumpLaw } from '../../../core/model/leap-laws.js';
import { Outcome } from '../../../core/model/leaps.js';
import { StratifiedDraws } from '../../../core/sampling/draws.js';
import { Gain } from '../../equation/jump-term.js';
import { cellOf } from '../../lattice/axis.js';
import type { Ground, Rule } from './rule.js';
import type { Scheme } from '../scheme.js';

/** The draws of each jump from a node, for each cell of an axis. They grow with the lattice, so that its change shows their error. */
const DRAWS_A_CELL = [1 / 6, 1 / 3];
const LEAST_DRAWS = 8;

/** Where the draws of one jump from every node land, as weights on the corners of cells. */
class Quadrature {
  private readonly corners: Int32Array;
  /** Along each axis, how far through the cell. */
  private readonly parts: Float64Array;
  /** What each landing pays, and 1 if the path then goes on. */
  private readonly payments: Float64Array;
  private readonly lasts: Uint8Array;
  /** For each node: the mean move. */
  readonly moves: Float64Array;

  constructor(
    private readonly ground: Ground,
    readonly jump: JumpLaw,
    readonly count: number,
  ) {
    const { mesh, subject } = ground;
    this.corners = new Int32Array(mesh.count * count);
    this.parts = new Float64Array(this.corners.length * subject.model.d);
    this.payments = new Float64Array(this.corners.length);
    this.lasts = new Uint8Array(this.corners.length);
    this.moves = new Float64Array(mesh.count * subject.model.d);
  }

  draw(clock: Clock): void {
    const { mesh, subject } = this.ground;
    const { inner } = this.ground.ghosts;
    const { d } = subject.model;
    const { count, jump } = this;
    const draws = new StratifiedDraws(null);
    const outcome = new Outcome(subject.model);
    const place = new Float64Array(d);
    draws.open(count);
    clear(this.moves);
    for (const p of inner)
      for (let n = 0, at = p * count; n < count; n++, at++) {
        const x = mesh.points[p];
        jump.to(clock, x, place, draws.moveTo(n));
        for (let i = 0; i < d; i++) this.moves[p * d + i] += (place[i] - x[i]) / count;
        outcome.land(clock, place);
        this.payments[at] = outcome.paid;
        this.lasts[at] = outcome.ended ? 0 : 1;
        this.corners[at] = 0;
        for (let i = 0; i < d; i++) {
          const { nodes } = mesh.splines.axes[i];
          const cell = cellOf(nodes, place[i]);
          this.corners[at] += cell * mesh.differences[i].stride;
          this.parts[at * d + i] = (place[i] - nodes[cell]) / (nodes[cell + 1] - nodes[cell]);
        }
      }
  }

  /** Whether the landings from a few nodes, and what they pay, are the same at two times. */
  isAlike(first: Clock, second: Clock): boolean {
    const { mesh, subject } = this.ground;
    const { inner } = this.ground.ghosts;
    const draws = new StratifiedDraws(null);
    const outcome = new Outcome(subject.model);
    const landingAt = (clock: Clock, x: Float64Array, n: number): string => {
      const place = x.slice();
      this.jump.to(clock, x, place, draws.moveTo(n));
      outcome.land(clock, place);
      return `${place} ${outcome.paid}`;
    };
    draws.open(LEAST_DRAWS);
    return spaced(Array.from(inner), LEAST_DRAWS).every((p) =>
      [0, LEAST_DRAWS - 1].every(
        (n) => landingAt(first, mesh.points[p], n) === landingAt(second, mesh.points[p], n),
      ),
    );
  }

  /** The value after one landing: linear between the nodes, and beyond them. */
  valueAt(at: number, values: Float64Array, pays: boolean): number {
    const { corners, parts } = this;
    const { differences } = this.ground.mesh;
    const q = corners[at];
    const part = parts[at * differences.length];
    let value = values[q] + part * (values[q + 1] - values[q]);
    if (differences.length > 1) {
      const next = q + differences[1].stride;
      value += parts[2 * at + 1] * (values[next] + part * (values[next + 1] - values[next]) - value);
    }
    return this.lasts[at] * value + (pays ? this.payments[at] : 0);
  }
}

/** The term in u itself is implicit, and Newton's iterations carry that in the landings. */
class JumpRule implements Rule {
  work = 0;
  private readonly quadrature: Quadrature;
  private readonly gain: Gain;
  private readonly rates: Float64Array;
  /** At each node, about the size of the gain's slope in the value where it lands. */
  private readonly slopes: Float64Array;
  private readonly clock = { t: UNSET };
  private drawnAt: Clock | null = null;

  constructor(
    private readonly ground: Ground,
    private readonly jump: JumpLaw,
  ) {
    const { mesh, size } = ground;
    const { axes } = mesh.splines;
    const wanted = Math.max(LEAST_DRAWS, DRAWS_A_CELL[axes.length - 1] * axes[0].count);
    this.quadrature = new Quadrature(ground, jump, 2 ** Math.round(Math.log2(wanted)));
    this.gain = new Gain(size);
    this.rates = new Float64Array(mesh.count);
    this.slopes = new Float64Array(mesh.count).fill(1);
  }

  moveTo({ t }: Clock, scheme: Scheme): void {
    const { quadrature, clock, rates, jump } = this;
    const { mesh, subject } = this.ground;
    const { inner } = this.ground.ghosts;
    clock.t = t;
    if (!this.drawnAt || subject.model.moving || !quadrature.isAlike(this.drawnAt, clock)) {
      quadrature.draw((this.drawnAt = { t }));
      this.work += 200 * inner.length * quadrature.count;
    }
    for (const p of inner) {
      rates[p] = jump.rate(clock, mesh.points[p]);
      for (let i = 0; jump.compensated && i < subject.model.d; i++)
        scheme.addDrift(p, i, -rates[p] * quadrature.moves[p * subject.model.d + i]);
    }
  }

  addTerms(values: Float64Array, sources: Float64Array, growths: Float64Array): void {
    const { quadrature, rates, jump, gain, clock } = this;
    const { count } = quadrature;
    const { mesh } = this.ground;
    const { inner } = this.ground.ghosts;
    this.work += inner.length * count * (jump.gain ? 20 : 5) * mesh.differences.length;
    for (const p of inner) {
      if (rates[p] === 0) continue;
      const x = mesh.points[p];
      let total = 0;
      for (let at = p * count; at < (p + 1) * count; at++) {
        const there = quadrature.valueAt(at, values, true);
        total += jump.gain ? jump.gain(clock, x, values[p], there) : there - values[p];
      }
      // The slopes only steer the iteration, so one draw will do.
      gain.measure(jump, clock, x, values[p], quadrature.valueAt(p * count + (count >> 1), values, true));
      sources[p] += rates[p] * (total / count - gain.here * values[p]);
      growths[p] += rates[p] * gain.here;
      this.slopes[p] = Math.abs(gain.there);
    }
  }

  inflowAt(p: number, errors: Float64Array): number {
    const { quadrature } = this;
    const stride = quadrature.count / LEAST_DRAWS;
    let total = 0;
    for (let n = stride >> 1; n < quadrature.count; n += stride)
      total += Math.abs(quadrature.valueAt(p * quadrature.count + n, errors, false));
    return (this.rates[p] * this.slopes[p] * total) / LEAST_DRAWS;
  }

  remainderAt(p: number, values: Float64Array, changes: Float64Array): number {
    const { quadrature, clock } = this;
    const { gain } = this.jump;
    const x = this.ground.mesh.points[p];
    let total = 0;
    for (let n = 0; gain && this.rates[p] > 0 && n < quadrature.count; n += quadrature.count / LEAST_DRAWS) {
      const [there, change] = [values, changes].map((own) =>
        quadrature.valueAt(p * quadrature.count + n, own, own === values),
      );
      // The two changes are sizes, and may be of either sign.
      const gainAt = (a: number, b: number): number =>
        gain(clock, x, values[p] + a * changes[p], there + b * change);
      total += Math.max(
        ...[1, -1].map((sign) => Math.abs((gainAt(1, sign) + gainAt(-1, -sign)) / 2 - gainAt(0, 0))),
      );
    }
    return (this.rates[p] * total) / LEAST_DRAWS;
  }
}

export const jumpRules = (ground: Ground): Rule[] =>
  ground.subject.model.jumps.map((jump) => new JumpRule(ground, jump));

import { clear } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { UNSET } from '../../core/doubles.js';
import { enclosureBefore } from '../../core/model/enclosure.js';
import { VALUE } from '../../core/model/layout.js';
import type { Scales } from '../approximation/approximation.js';
import type { Subject } from '../approximation/subject.js';
import { SparseSystem } from '../kernels/sparse.js';
import { LINEAR_STEPS } from '../lattice/form.js';
import { Ghosts } from './ghosts.js';
import type { Mesh } from './mesh.js';
import type { Rule } from './rule.js';
import { rulesOn } from './rules.js';
import { Scheme } from './scheme.js';

/** Newton's method ends once its error is `part` of the first guess's, or after this many iterations on one axis and on two. */
const NEWTON = { part: 3e-3, iterations: [24, 8] };
/** Each linear system is solved to this part of its first error. */
const LINEAR_PART = 5e-4;
/** An error below this part of the size of u is rounding. */
const NEGLIGIBLE = 1e-14;
/** Growth is implicit up to this part of the step's own weight, beyond which the matrix would lose its dominance. */
const MOST_GROWTH = 0.7;
/** The error at a node counts by the paths' density there, and at least by this. */
const LEAST_WEIGHT = 1e-9;

/** A value at each node, and the same at the two times before. */
export class History {
  now: Float64Array;
  last: Float64Array;
  earlier: Float64Array;

  constructor(count: number) {
    [this.now, this.last, this.earlier] = [0, 0, 0].map(() => new Float64Array(count));
  }

  /** Makes room for the next time, and guesses it by going on for this many times the last step. */
  advance(ratio: number): void {
    const [now, last, earlier] = ([this.now, this.last, this.earlier] = [this.earlier, this.now, this.last]);
    for (let p = 0; p < now.length; p++) now[p] = last[p] + ratio * (last[p] - earlier[p]);
  }
}

/** Takes the values on a mesh back in time, by backward differences of first or second order and Newton's method. */
export class Descent {
  readonly values: History;
  readonly scheme: Scheme;
  readonly ghosts: Ghosts;
  readonly system: SparseSystem;
  /** Whether each node's row is the equation's, rather than a ghost's or a floor's. */
  readonly isFree: Uint8Array;
  /** In this step, −∂ₜu is these multiples of its value now, at the last time and at the one before. */
  readonly timeWeights = new Float64Array(3);
  /** Linearisations of the whole mesh so far. */
  iterations = 0;
  stepsTaken = 0;
  readonly rules: Rule[];
  private readonly floor: Float64Array | undefined;
  private readonly sides: Float64Array;
  private readonly growths: Float64Array;
  private readonly previous: Float64Array;
  private t: number;
  /** The length of the last step, and the steps since T or a date. */
  length = UNSET;
  private steps = 0;

  constructor(
    private readonly subject: Subject,
    readonly mesh: Mesh,
    private readonly scales: Scales,
  ) {
    const { model, meter } = subject;
    const weights = mesh.densities.map((density) => Math.max(density, LEAST_WEIGHT) / mesh.count);
    this.values = new History(mesh.count);
    this.ghosts = new Ghosts(subject, mesh, scales.size);
    this.scheme = new Scheme(subject, mesh, this.ghosts, scales);
    this.system = new SparseSystem(weights, 3 ** model.d - 1);
    this.rules = rulesOn({ subject, mesh, ghosts: this.ghosts, size: scales.size });
    this.floor = this.rules.find(({ floor }) => floor)?.floor;
    this.isFree = new Uint8Array(mesh.count);
    this.sides = new Float64Array(mesh.count);
    this.growths = new Float64Array(mesh.count);
    this.previous = new Float64Array(mesh.count);
    this.t = model.T;

    const terminal = terminalOf(model, meter);
    const out = new Float64Array(1);
    const g = (x: Float64Array): number => (terminal({ t: model.T }, [x], out, 0), out[0]);
    for (let p = 0; p < mesh.count; p++) if (this.ghosts.isRead(p)) this.values.now[p] = mesh.cellMean(p, g);
  }

  /** On a date: takes a slice of values just after it to the function just before. */
  beforeDate(slice: Float64Array): (x: Float64Array) => number {
    const { splines } = this.mesh;
    const { domain } = enclosureBefore(this.subject.model, { t: this.t });
    const after = (x: Float64Array): number => (splines.moveTo(x), splines.value(slice, 0));
    const before = this.rules.reduce((later, rule) => rule.before?.({ t: this.t }, later) ?? later, after);
    return (x) => before(domain?.project(x) ?? x);
  }

  passDate(): void {
    const { mesh, values, ghosts } = this;
    values.advance(0);
    const before = this.beforeDate(values.last);
    // Only the change is averaged, so that many dates do not blur u.
    const change = (x: Float64Array): number => {
      const value = before(x);
      mesh.splines.moveTo(x);
      return value - mesh.splines.value(values.last, 0);
    };
    const atNodes = mesh.points.map((x, p) => (ghosts.isRead(p) ? change(x.slice()) : 0));
    for (let p = 0; p < mesh.count; p++)
      if (ghosts.isRead(p) && mesh.isNearAny(p, atNodes)) values.now[p] += mesh.cellMean(p, change);
    this.steps = 0;
  }

  /** False if the values have overflowed. */
  stepTo(t: number): boolean {
    const { values, scheme, system, ghosts, sides, previous, floor } = this;
    const length = this.t - t;
    const ratio = this.steps++ >= LINEAR_STEPS && !this.subject.model.endless ? length / this.length : 0;
    this.timeWeights.set(
      [(1 + 2 * ratio) / (1 + ratio), -1 - ratio, ratio ** 2 / (1 + ratio)].map((w) => w / length),
    );
    [this.t, this.length] = [t, length];
    this.stepsTaken++;
    values.advance(ratio);
    ghosts.moveTo({ t }, values.last);
    scheme.moveTo(t, ghosts.inner);
    for (const rule of this.rules) rule.moveTo?.({ t }, scheme);

    const { now } = values;
    const most = NEWTON.iterations[this.subject.model.d - 1];
    for (let n = 0, enough = 0, least = Infinity; ; n++) {
      this.assemble();
      const error = system.errorOf(now, sides);
      if (n === 0) enough = Math.max(NEWTON.part * error, NEGLIGIBLE * this.scales.size);
      if (!(error < Infinity)) return false;
      if (error <= enough || n === most) break;
      previous.set(now);
      system.improve(now, LINEAR_PART);
      // An iteration that gains nothing may be in a cycle between the sides of a kink, which half a step leaves.
      if (n > 1 && error >= least) for (let p = 0; p < now.length; p++) now[p] = (now[p] + previous[p]) / 2;
      least = Math.min(least, error);
    }
    if (floor) for (const p of ghosts.inner) now[p] = Math.max(now[p], floor[p]);
    return true;
  }

  /** The most that the last step has changed a value where paths go, as a part of the size of u. */
  lastChange(): number {
    const { now, last } = this.values;
    const { densities } = this.mesh;
    return this.ghosts.inner.reduce(
      (most, p) =>
        Math.max(most, (densities[p] * Math.abs(now[p] - last[p])) / (this.scales.size + Math.abs(now[p]))),
      0,
    );
  }

  private assemble(): void {
    const { scheme, system, ghosts, sides, floor, isFree } = this;
    const { now, last, earlier } = this.values;
    const [own, onLast, onEarlier] = this.timeWeights;
    this.iterations++;
    scheme.linearise(now, ghosts.inner);
    sides.set(scheme.sources);
    clear(this.growths);
    for (const rule of this.rules) rule.addTerms?.(now, sides, this.growths);
    for (let p = 0; p < now.length; p++) {
      system.open(p);
      isFree[p] = 0;
      if (!ghosts.isInner(p)) {
        sides[p] = ghosts.writeRow(p, system, now);
        continue;
      }
      const growth = scheme.operators[p * scheme.wide.width + VALUE] + this.growths[p];
      const implicit = Math.min(growth, MOST_GROWTH * own);
      scheme.writeRow(p, system);
      system.add(p, own - implicit);
      sides[p] += (growth - implicit) * now[p] - onLast * last[p] - onEarlier * earlier[p];
      // Howard's choice between the equation and the floor.
      if (floor && system.diagonal[p] * (now[p] - floor[p]) < system.apply(p, now) - sides[p]) {
        system.open(p);
        system.add(p, 1);
        sides[p] = floor[p];
      } else isFree[p] = 1;
    }
    system.factorise();
  }
}

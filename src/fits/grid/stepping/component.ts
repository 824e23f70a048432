import { clear } from '../../../core/arrays.js';
import { terminalOf } from '../../../core/calling/evaluator.js';
import { UNSET } from '../../../core/doubles.js';
import { enclosureBefore } from '../../../core/model/space/enclosure.js';
import { VALUE } from '../../../core/model/layout.js';
import { pointwise, type Clock } from '../../../core/model/functions.js';
import { withWallValues } from '../../../core/model/mapping.js';
import { hasLinkedWalls } from '../../../core/model/model.js';
import type { SystemValues } from '../../../core/model/system-values.js';
import { Outcome } from '../../../core/model/jumps-and-events.js';
import type { Scales } from '../../../paths/approximation/approximation.js';
import { equationIndexOf, type Context } from '../../../paths/approximation/context.js';
import type { SparseSystem } from '../../../numerics/sparse.js';
import { Ghosts } from './ghosts.js';
import type { History } from './history.js';
import type { Mesh } from './mesh.js';
import type { Rule } from '../rules/rule.js';
import { rulesOn } from '../rules/rules.js';
import { SpatialOperator } from './spatial-operator.js';

/** Growth is implicit up to this part of the step's own weight, beyond which the matrix would lose its dominance. */
const MOST_GROWTH = 0.7;

/** What the components of a backward solve share. Its arrays have one component's nodes after another's. */
export interface Stack {
  readonly mesh: Mesh;
  readonly components: Component[];
  readonly values: History;
  readonly systemValues: SystemValues;
  readonly system: SparseSystem;
  readonly sides: Float64Array;
  /** Whether each node's row is the equation's, rather than a ghost's or a floor's. */
  readonly isFree: Uint8Array;
  /** In this step, −∂ₜu is these multiples of its value now, at the last time and at the one before. */
  readonly timeWeights: Float64Array;
}

/** One equation on the mesh. It writes its rows of each step's linear system. */
export class Component {
  readonly context: Context;
  readonly spatial: SpatialOperator;
  readonly ghosts: Ghosts;
  readonly rules: Rule[];
  /** Where its nodes begin in the stack's arrays. */
  readonly offset: number;
  private readonly obstacle: Rule | undefined;
  private readonly growths: Float64Array;
  private readonly outcome: Outcome;
  private readonly clock = { t: UNSET };
  private readonly x: Float64Array;
  private readonly all: Float64Array;
  /** Set while its walls read other values than the stack's. */
  private readByWalls: Float64Array | null = null;

  constructor(
    untied: Context,
    private readonly stack: Stack,
    scales: Scales,
  ) {
    const { mesh } = stack;
    // Newton's iteration settles the values that walls read, one link at a time.
    const model = withWallValues(untied.model, (clock, x) =>
      this.allAt(this.readByWalls ?? stack.values.now, clock, x),
    );
    const context = (this.context = model === untied.model ? untied : { ...untied, model });
    this.offset = equationIndexOf(context) * mesh.count;
    this.ghosts = new Ghosts(context, mesh, scales.size);
    this.spatial = new SpatialOperator(context, mesh, this.ghosts, scales);
    this.rules = rulesOn({ context, mesh, ghosts: this.ghosts, size: scales.size });
    this.obstacle = this.rules.find(({ floor }) => floor);
    this.growths = new Float64Array(mesh.count);
    this.outcome = new Outcome(context.model);
    this.clock.t = context.model.T;
    this.x = new Float64Array(context.model.d);
    this.all = new Float64Array(context.model.equation?.count ?? 0);
  }

  /** Its own part of one of the stack's arrays. */
  of(array: Float64Array): Float64Array {
    return array.subarray(this.offset, this.offset + this.stack.mesh.count);
  }

  begin(): void {
    const { mesh, values } = this.stack;
    const terminal = pointwise(terminalOf(this.context.model, this.context.meter));
    const g = (x: Float64Array): number => terminal(this.clock, x);
    for (let p = 0; p < mesh.count; p++)
      if (this.ghosts.isRead(p)) values.now[this.offset + p] = mesh.cellMean(p, g);
  }

  /** All equations at any point of some values. */
  private allAt(values: Float64Array, clock: Clock, x: Float64Array): Float64Array {
    const { mesh, systemValues } = this.stack;
    return systemValues.at(
      clock,
      x,
      (k, _clock, y) => (mesh.splines.moveTo(y), mesh.splines.value(values, k * mesh.count)),
    );
  }

  /** What the right side of a ghost becomes if its wall reads these values. */
  ghostSideAt(p: number, values: Float64Array): number {
    this.readByWalls = values;
    const side = this.ghosts.sideAt(p, this.of(this.stack.values.last));
    this.readByWalls = null;
    return side;
  }

  /** Its value at any point of some values, as another equation sees it. */
  private seenFrom(values: Float64Array, place: Float64Array): number {
    const { outcome, x } = this;
    const { splines } = this.stack.mesh;
    x.set(place);
    outcome.land(this.clock, x);
    return outcome.paid + (outcome.ended ? 0 : (splines.moveTo(x), splines.value(values, this.offset)));
  }

  /** The same at a node. */
  seenAt(values: Float64Array, p: number): number {
    return this.ghosts.isInner(p)
      ? values[this.offset + p]
      : this.seenFrom(values, this.stack.mesh.points[p]);
  }

  /** On a date: takes all values just after it to this equation's function just before. */
  beforeDate(values: Float64Array): (x: Float64Array) => number {
    const { clock } = this;
    const { mesh } = this.stack;
    const { domain } = enclosureBefore(this.context.model, clock);
    const after = (x: Float64Array): number => (
      mesh.splines.moveTo(x),
      mesh.splines.value(values, this.offset)
    );
    const allAt = (x: Float64Array): Float64Array => this.allAt(values, clock, x);
    const before = this.rules.reduce(
      (later, rule) => rule.before?.({ t: clock.t }, later, allAt) ?? later,
      after,
    );
    return (x) => before(domain?.project(x) ?? x);
  }

  /** The values just after the date are the last ones. */
  passDate(): void {
    const { ghosts, offset } = this;
    const { mesh, values } = this.stack;
    const before = this.beforeDate(values.last);
    // Only the change is averaged, so that many dates do not blur u.
    const change = (x: Float64Array): number => {
      const value = before(x);
      mesh.splines.moveTo(x);
      return value - mesh.splines.value(values.last, offset);
    };
    const atNodes = mesh.points.map((x, p) => (ghosts.isRead(p) ? change(x.slice()) : 0));
    for (let p = 0; p < mesh.count; p++)
      if (ghosts.isRead(p) && mesh.isNearAny(p, atNodes)) values.now[offset + p] += mesh.cellMean(p, change);
  }

  moveTo(t: number): void {
    const { ghosts, spatial } = this;
    this.clock.t = t;
    ghosts.moveTo({ t }, this.of(this.stack.values.last));
    spatial.moveTo(t, ghosts.inner);
    for (const rule of this.rules) rule.moveTo?.({ t }, spatial);
  }

  get switches(): boolean {
    return this.obstacle?.floorAt !== undefined;
  }

  /** The floor that reads other equations, at a node, for some values of them all. */
  floorAt(p: number, valueOf: (component: Component) => number): number {
    const { all } = this;
    for (let k = 0; k < all.length; k++) all[k] = valueOf(this.stack.components[k]);
    return this.obstacle!.floorAt!(p, all);
  }

  /** Sets that floor from some values, or takes it away. Returns the most by which it lies above them. */
  setFloor(values: Float64Array | null): number {
    const floor = this.obstacle!.floor!.fill(-Infinity);
    let most = 0;
    for (const p of values ? this.ghosts.inner : []) {
      floor[p] = this.floorAt(p, (component) => component.seenAt(values!, p));
      most = Math.max(most, floor[p] - values![this.offset + p]);
    }
    return most;
  }

  /** After a step. */
  keepAboveFloor(): void {
    const { now } = this.stack.values;
    const floor = this.obstacle?.floor;
    if (floor)
      for (const p of this.ghosts.inner) now[this.offset + p] = Math.max(now[this.offset + p], floor[p]);
  }

  /** The slope of f at a node in the value of the nth equation that it reads. */
  couplingAt(p: number, n: number): number {
    return this.spatial.operators[p * this.spatial.wide.width + VALUE + 1 + n];
  }

  /** Writes a `share` of the coupling to earlier or to later components in the open row, and returns the rest for its right side. */
  private writeCoupling(p: number, share: number, later: boolean): number {
    const { components, system, values } = this.stack;
    const { others } = this.spatial.wide;
    let rest = 0;
    for (let n = 0; n < others.length; n++) {
      const other = components[others[n]];
      if (other.offset > this.offset !== later) continue;
      const slope = this.couplingAt(p, n);
      const implicit = other.ghosts.isInner(p) ? share * slope : 0;
      system.add(other.offset + p, -implicit);
      rest += (slope - implicit) * other.seenAt(values.now, p);
    }
    return rest;
  }

  assemble(): void {
    const { spatial, ghosts, offset, growths } = this;
    const { components, system, values, isFree, timeWeights } = this.stack;
    const [now, last, earlier, sides] = [values.now, values.last, values.earlier, this.stack.sides].map(
      (array) => this.of(array),
    );
    const [own, onLast, onEarlier] = timeWeights;
    const floor = this.obstacle?.floor;
    const { others, width } = spatial.wide;
    if (hasLinkedWalls(this.context.model)) ghosts.readWalls(last);
    spatial.linearise(now, ghosts.inner, (k, p) => components[k].seenAt(values.now, p));
    sides.set(spatial.sources);
    clear(growths);
    for (const rule of this.rules) rule.addTerms?.(now, sides, growths);
    for (let p = 0, row = offset; p < now.length; p++, row++) {
      system.open(row);
      isFree[row] = 0;
      if (!ghosts.isInner(p)) {
        sides[p] = ghosts.writeRow(p, system, offset, now);
        continue;
      }
      const growth = spatial.operators[p * width + VALUE] + growths[p];
      const implicit = Math.min(growth, MOST_GROWTH * own);
      let leaving = 0;
      for (let n = 0; n < others.length; n++) leaving += Math.abs(this.couplingAt(p, n));
      const share = leaving > 0 ? Math.min(1, (MOST_GROWTH * own - implicit) / leaving) : 0;
      if (leaving > 0) sides[p] += this.writeCoupling(p, share, false);
      spatial.writeRow(p, system, offset);
      if (leaving > 0) sides[p] += this.writeCoupling(p, share, true);
      system.add(row, own - implicit);
      sides[p] += (growth - implicit) * now[p] - onLast * last[p] - onEarlier * earlier[p];
      // Howard's choice between the equation and the floor.
      if (floor && system.diagonal[row] * (now[p] - floor[p]) < system.apply(row, values.now) - sides[p]) {
        system.open(row);
        system.add(row, 1);
        sides[p] = floor[p];
      } else isFree[row] = 1;
    }
  }
}

import { dot, normOf } from '../../../core/arrays.js';
import { UNSET } from '../../../core/doubles.js';
import { covarianceAlong, type Clock } from '../../../core/model/functions.js';
import type { Model } from '../../../core/model/model.js';
import {
  enclosureAt,
  enclosureBefore,
  nearestOn,
  type Enclosure,
} from '../../../core/model/space/enclosure.js';
import type { Face, WallFace } from '../../../core/model/space/face.js';
import type { FlatMatrix } from '../../../diffusions/stepping/gaussian-step.js';
import { survivalIn } from './images.js';
import { LocalTime } from './local-time.js';
import { VanishingNoise } from './vanishing-noise.js';

/** An exit less likely than e to minus this is ignored. */
export const UNLIKELY = 18;
/** Where a step is about as long as the domain is wide, a path lasts fewer than `nodes`, or one wall reflects it on more than `contacts` of them. */
const NARROW = { nodes: 6, contacts: 0.3 };

/** A touch of a Robin wall costs a row and a projection, so one less likely than e to minus this is ignored. */
const UNLIKELY_TOUCH = 10;
/** A wall lies behind another, and not at a corner with it, if the cosine of their normals is above this. */
const BEHIND = 0.7;

const logarithmOf = (entry: number): number => Math.log(Math.max(entry, 0));

/** How a path moves at a node. */
export interface Motion {
  /** ½aᵢᵢ. */
  readonly diffusion: Float64Array;
  /** A square root of a. */
  factor(): FlatMatrix;
  /** What f adds to the drift of a coordinate. */
  push(coordinate: number): number;
}

/** What a path collects on the walls. The contact and the clock of the bridges say where and when. */
export interface WallVisitor {
  /** This part of the path leaves through wall n. Its survival has not fallen yet. Returns the part that ends there. */
  exit(n: number, chance: number): number;
  /** It has spent this local time on wall n. */
  reflect(n: number, localTime: LocalTime): void;
}

/**
 * What walls do to one step. Between two points inside, a Brownian bridge leaves with the chance exp(−2 d₀d₁/(σ²h)). A step through a
 * reflecting wall is mirrored, and the distance that it is pushed back is the local time.
 */
export class Bridges {
  /** Where and when the last exit or reflection was, and the outward normal at a reflection. */
  readonly contact: Float64Array;
  readonly clock = { t: UNSET };
  readonly normal: Float64Array;
  /** The walls and the domain at the start of the step, and at its end. */
  before: Enclosure;
  after: Enclosure;
  private readonly otherNormal: Float64Array;
  private readonly localTime = new LocalTime();
  private readonly isFirstOnAxis: boolean[];
  private readonly vanishing: (VanishingNoise | null)[];
  /** At the start of the step: its time, heat and place, and for each wall the distance, its variance in a unit of time, and Bessel's index. */
  private t = UNSET;
  private heat = UNSET;
  private readonly start: Float64Array;
  private readonly distances: Float64Array;
  private readonly variances: Float64Array;
  private readonly indices: Float64Array;
  /** On this path: the nodes that it has lasted, and its reflections on each wall. */
  private nodes = UNSET;
  private readonly contacts: Float64Array;

  constructor(
    private readonly model: Model,
    private readonly motion: Motion,
    private readonly proportional: boolean,
    /** As `hasExactExits` finds. The walls then pay nothing, so no contact is located. */
    private readonly exact = false,
  ) {
    this.before = this.after = model;
    const axes = model.walls.map(({ face }) => face.coordinate);
    this.isFirstOnAxis = axes.map((i, n) => axes.indexOf(i) === n);
    this.vanishing = model.walls.map((wall) => (exact ? null : VanishingNoise.at(model, wall)));
    [this.start, this.contact, this.normal, this.otherNormal] = [0, 0, 0, 0].map(
      () => new Float64Array(model.d),
    );
    [this.distances, this.variances, this.indices, this.contacts] = [0, 0, 0, 0].map(
      () => new Float64Array(model.walls.length),
    );
  }

  /** Notes where a step begins. `heat` multiplies its noise. */
  depart(path: Clock & Record<'node' | 'survival' | 'heat', number>, x: Float64Array): void {
    const { vanishing } = this;
    const { walls } = (this.before = enclosureAt(this.model, path));
    if (path.node === 0) {
      this.nodes = 0;
      this.contacts.fill(0);
    }
    this.nodes += path.survival;
    this.t = path.t;
    this.heat = path.heat;
    for (let i = 0; i < x.length; i++) this.start[i] = x[i];
    for (let n = 0; n < walls.length; n++) {
      const { face, absorbs, robin } = walls[n];
      if (!absorbs && !robin) continue;
      this.distances[n] = face.distance(x);
      this.variances[n] = this.varianceAcross(face, x) * path.heat * path.heat;
      if (vanishing[n])
        this.indices[n] = vanishing[n]!.indexAt(
          path,
          x,
          this.variances[n],
          this.motion.push(face.coordinate),
        );
    }
  }

  /** Notes when it ends. */
  arrive(t: number): void {
    this.clock.t = t;
    this.after = enclosureBefore(this.model, this.clock);
  }

  /** Ends the step, which has brought `x` to time `t`. What leaves ends there, and the rest goes on from inside the domain. */
  cross(path: { survival: number }, x: Float64Array, t: number, visitor: WallVisitor): void {
    const h = t - this.t;
    this.arrive(t);
    const { walls, domain } = this.after;
    for (let n = 0; n < walls.length && path.survival > 0; n++) {
      const chance = this.exact ? this.exactChance(n, x, h) : walls[n].absorbs ? this.exitChance(n, x, h) : 0;
      const ending = chance > 0 && !this.exact ? visitor.exit(n, chance) : chance;
      path.survival *= 1 - ending;
    }
    for (let n = 0; n < walls.length && path.survival > 0; n++) {
      const push = walls[n].absorbs ? 0 : this.mirror(walls[n], x);
      if (push > 0) this.contacts[n]++;
      const isBridged = walls[n].robin !== undefined && this.bridgeTouch(n, x, h, push);
      if (push > 0 && !isBridged) this.localTime.setPush(push);
      if (!(push > 0 || isBridged)) continue;
      this.meetHalfway(n, t);
      visitor.reflect(n, this.localTime);
    }
    if (!domain!.contains(x)) domain!.project(x);
  }

  /**
   * The midpoint rule for a reflection on a step to time `t`. The end would be T on the last step, where g need not meet the wall's
   * condition. A moving wall is met where it then is, or at the end if it is absent until then.
   */
  private meetHalfway(n: number, t: number): void {
    const { model, clock, contact, normal } = this;
    clock.t = (this.t + t) / 2;
    if (!model.moving) return;
    const point = nearestOn(model, n, clock, contact);
    if (!point) {
      clock.t = t;
      return;
    }
    contact.set(point);
    enclosureAt(model, clock).walls[n].face.gradient(contact, normal);
    const length = normOf(normal);
    for (let i = 0; i < normal.length; i++) normal[i] /= -length;
  }

  /** Whether a step to `x`, after any mirroring, may have touched wall n. If so, it sets the point, the normal and the local time. */
  private bridgeTouch(n: number, x: Float64Array, h: number, push: number): boolean {
    const { start, contact, normal } = this;
    const { face } = this.after.walls[n];
    if (push === 0) {
      if (!(2 * this.distances[n] * face.distance(x) < UNLIKELY_TOUCH * this.variances[n] * h)) return false;
      contact.set(x);
      face.snap(contact);
    }
    const across = this.varianceAcross(face, contact) * this.heat * this.heat;
    if (face.coordinate >= 0) face.gradient(contact, normal);
    const length = normOf(normal);
    let [before, after] = [0, 0];
    for (let i = 0; i < x.length; i++) {
      normal[i] /= -length;
      before += (contact[i] - start[i]) * normal[i];
      after += (contact[i] - x[i]) * normal[i];
    }
    // A wall that moves was somewhere else.
    if (this.model.moving) before += (this.distances[n] - face.distance(start)) / length;
    const variance = (across * h) / (length * length);
    if (!(variance > 0)) return false;
    this.after.domain!.project(contact);
    this.localTime.setBridge(Math.max(before, 0), Math.max(after, 0), variance);
    return true;
  }

  /** Whether the contact on an absorbing face lies beyond a reflecting one that runs the same way, and so cannot be reached. */
  private isShielded(face: Face, walls: WallFace[]): boolean {
    const { contact, normal, otherNormal } = this;
    for (const other of walls) {
      if (other.absorbs || !(other.face.distance(contact) < 0)) continue;
      face.gradient(contact, normal);
      other.face.gradient(contact, otherNormal);
      if (dot(normal, otherNormal) > BEHIND * normOf(normal) * normOf(otherNormal)) return true;
    }
    return false;
  }

  /** The first wall on a coordinate takes the chance of leaving through any on it. */
  private exactChance(n: number, x: Float64Array, h: number): number {
    const { walls, domain } = this.after;
    const i = walls[n].face.coordinate;
    if (!this.isFirstOnAxis[n]) return 0;
    const chart = this.proportional ? logarithmOf : Number;
    const variance = (this.variances[n] * h) / (this.proportional ? this.start[i] ** 2 : 1);
    return (
      1 -
      survivalIn(
        chart(domain!.lower[i]),
        chart(domain!.upper[i]),
        chart(this.start[i]),
        chart(x[i]),
        variance,
      )
    );
  }

  varianceAcross(face: Face, x: Float64Array): number {
    const { normal, motion } = this;
    if (face.coordinate >= 0) return 2 * motion.diffusion[face.coordinate];
    face.gradient(x, normal);
    return covarianceAlong(motion.factor(), normal, normal);
  }

  private bridgeChance(n: number, x: Float64Array, after: number, h: number): number {
    const { start, contact } = this;
    const { face } = this.after.walls[n];
    const i = face.coordinate;
    const vanishing = this.vanishing[n];
    if (vanishing)
      return vanishing.exitChance(this.indices[n], this.distances[n], after, this.variances[n] * h);
    let product = this.distances[n] * after;
    if (this.proportional && i >= 0 && product > 0) {
      // A proportional step is a bridge in logarithms, if the wall is on its side of 0.
      this.before.walls[n].face.snap(contact);
      const first = Math.log(start[i] / contact[i]);
      face.snap(contact);
      const inLogarithms = first * Math.log(x[i] / contact[i]) * start[i] * start[i];
      if (inLogarithms > 0) product = inLogarithms;
    }
    const exponent = product > 0 ? (2 * product) / (this.variances[n] * h) : 0;
    return exponent < UNLIKELY ? Math.exp(-exponent) : 0;
  }

  /** The chance that a step of length h to `x` left through absorbing wall `n`. Unless that is 0, it sets the point and the clock. */
  private exitChance(n: number, x: Float64Array, h: number): number {
    const { start, contact } = this;
    const before = this.distances[n];
    const after = this.after.walls[n].face.distance(x);
    const chance = this.bridgeChance(n, x, after, h);
    if (!(chance > 0)) return 0;
    const part = before > 0 ? 1 / (1 + Math.abs(after) / before) : 0;
    for (let k = 0; k < x.length; k++) contact[k] = start[k] + part * (x[k] - start[k]);
    this.clock.t = this.t + part * h;
    // A wall that appears as the step begins was not there just before.
    const { walls, domain } = this.clock.t > this.t ? enclosureBefore(this.model, this.clock) : this.before;
    walls[n].face.snap(contact);
    if (this.isShielded(walls[n].face, walls)) return 0;
    // In a corner, a path that has gone through a reflecting wall meets this one at its mirror image.
    for (const other of walls) {
      const beyond = other.absorbs || other.face.coordinate < 0 ? 0 : -other.face.distance(contact);
      if (!(beyond > 0)) continue;
      const entry = contact[other.face.coordinate];
      other.face.snap(contact);
      contact[other.face.coordinate] += contact[other.face.coordinate] - entry;
    }
    domain!.project(contact);
    return chance;
  }

  /** Mirrors a point that is beyond a wall, and returns how far it went. Unless that is 0, it sets the point and the normal. */
  mirror({ face }: WallFace, x: Float64Array): number {
    const { contact, normal } = this;
    if (!(face.distance(x) < 0)) return 0;
    contact.set(x);
    face.snap(contact);
    face.gradient(contact, normal);
    const length = normOf(normal);
    let push = 0;
    for (let i = 0; i < x.length; i++) push += 2 * (x[i] - contact[i]) * (normal[i] /= -length);
    if (!(push > 0)) return 0;
    for (let i = 0; i < x.length; i++) x[i] -= push * normal[i];
    this.after.domain!.project(contact);
    return push;
  }

  /** Whether the last path's steps were too long for the domain. */
  wasCrowded(): boolean {
    const { nodes, contacts } = this;
    if (this.exact) return false;
    return nodes < NARROW.nodes || contacts.some((count) => count > NARROW.contacts * nodes);
  }
}

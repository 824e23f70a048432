import { dot } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import type { Domain } from '../../core/model/domain.js';
import type { Face, WallFace } from '../../core/model/face.js';
import type { Clock } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import type { Model } from '../../core/model/model.js';
import type { Approximation } from '../approximation/approximation.js';
import type { Site } from '../approximation/site.js';
import type { Path } from '../equation/path.js';
import { Residual, type ResidualKind, type Row } from '../equation/residual.js';
import type { BackStep, Condition, Place } from './condition.js';
import { differenceData } from './data-slopes.js';

/** An exit less likely than e to minus this is ignored. */
const UNLIKELY = 18;
/** A path that is sure to leave the domain gives about this many rows on the wall. */
const EXIT_ROWS = 3;
/** Where a step is about as long as the domain is wide, a path lasts fewer than `nodes`, or is reflected on more than `contacts` of them. */
const NARROW = { nodes: 6, contacts: 0.35 };

/** A wall's flux, less the derivative of ũ along the outward normal. The site's generator holds the inward one. */
class FluxGap implements ResidualKind {
  private readonly residual = new Residual(this);

  constructor(private readonly approximation: Approximation) {}

  measure(site: Site): Residual {
    this.approximation.evaluate(site);
    this.residual.value = site.target + site.generator.apply(this.approximation.jet);
    return this.residual;
  }

  differentiate(site: Site, row: Row): void {
    row.addOperator(site.generator, false);
  }
}

/**
 * Between two points inside, a Brownian bridge leaves with the chance exp(−2 d₀d₁/(σ²h)). That part of the path is taken to
 * end on the wall, and the rest goes on, so that no exit is missed and a sample is continuous in its start. A step through a
 * reflecting wall is mirrored, and the distance that it is pushed back is the local time. Both have a bias of first order.
 */
export class Walls implements Condition {
  static appliesTo = ({ walls }: Model): boolean => walls.length > 0;

  private readonly walls: WallFace[];
  private readonly domain: Domain;
  private readonly fluxGap: FluxGap;
  private readonly onWall: Jet;
  private readonly start: Float64Array;
  private readonly point: Float64Array;
  private readonly normal: Float64Array;
  /** For each wall at the start of the step: the distance, and its variance for each unit of time. */
  private readonly distances: Float64Array;
  private readonly variances: Float64Array;
  private readonly proportional: boolean;
  private readonly clock = { t: UNSET };
  /** The walls that some step has gone through. */
  private readonly met = new Set<WallFace>();
  /** On this path: the nodes that it has lasted, and its reflections. */
  private nodes = UNSET;
  private contacts = 0;

  constructor(private readonly path: Path) {
    const { subject, approximation } = path.linearisation;
    const { walls, domain, d } = subject.model;
    this.walls = walls;
    this.domain = domain!;
    this.fluxGap = new FluxGap(approximation);
    this.onWall = new Jet(approximation.wide);
    this.start = new Float64Array(d);
    this.point = new Float64Array(d);
    this.normal = new Float64Array(d);
    this.distances = new Float64Array(walls.length);
    this.variances = new Float64Array(walls.length);
    this.proportional = approximation.fit.proportional;
  }

  depart(x: Float64Array): void {
    const { walls, path } = this;
    if (path.node === 0) this.nodes = this.contacts = 0;
    this.nodes += path.survival;
    for (let i = 0; i < x.length; i++) this.start[i] = x[i];
    for (let n = 0; n < walls.length; n++) {
      if (!walls[n].absorbs) continue;
      this.distances[n] = walls[n].face.distance(x);
      this.variances[n] = this.varianceAcross(walls[n].face, x) * path.heat * path.heat;
    }
  }

  private varianceAcross(face: Face, x: Float64Array): number {
    const { normal, path } = this;
    if (face.coordinate >= 0) return 2 * path.linearisation.operator.diffusion[face.coordinate];
    const { values, columns } = path.noise.factor();
    face.gradient(x, normal);
    let variance = 0;
    for (let j = 0; j < (columns || x.length); j++) {
      let along = columns === 0 ? values[j] * normal[j] : 0;
      for (let i = 0; columns > 0 && i < x.length; i++) along += values[i * columns + j] * normal[i];
      variance += along * along;
    }
    return variance;
  }

  /** It leaves `x` inside the domain. */
  cross(x: Float64Array, t: number): void {
    const { walls, path } = this;
    const h = t - path.t;
    for (let n = 0; n < walls.length && path.survival > 0; n++) if (walls[n].absorbs) this.absorb(n, x, h);
    this.clock.t = path.t + h / 2;
    for (let n = 0; n < walls.length && path.survival > 0; n++)
      if (!walls[n].absorbs) this.reflect(walls[n], x);
    if (!this.domain.contains(x)) this.domain.project(x);
  }

  private absorb(n: number, x: Float64Array, h: number): void {
    const { path, start, point } = this;
    const wall = this.walls[n];
    const before = this.distances[n];
    const after = wall.face.distance(x);
    let product = before * after;
    const i = wall.face.coordinate;
    if (this.proportional && i >= 0 && product > 0) {
      // A proportional step is a bridge in logarithms, if the wall is on its side of 0.
      wall.face.snap(point);
      const inLogarithms = Math.log(start[i] / point[i]) * Math.log(x[i] / point[i]) * start[i] * start[i];
      if (inLogarithms > 0) product = inLogarithms;
    }
    const exponent = product > 0 ? (2 * product) / (this.variances[n] * h) : 0;
    if (!(exponent < UNLIKELY)) return;
    const part = before > 0 ? before / (before + Math.abs(after)) : 0;
    for (let k = 0; k < x.length; k++) point[k] = start[k] + part * (x[k] - start[k]);
    this.clock.t = path.t + part * h;
    wall.face.snap(point);
    const chance = Math.exp(-exponent);
    const residual = this.residualAt(this.clock, this.domain.project(point), wall, this.normal);
    path.integral += path.weight * chance * residual.value;
    const rowChance = Math.min(1, EXIT_ROWS * chance);
    path.offerRow?.(residual, rowChance, Math.sqrt(chance / rowChance));
    if (chance === 1) this.met.add(wall);
    path.survival *= 1 - chance;
  }

  /** Mirrors a point that is beyond a wall, and returns how far it went. It leaves the foot and the outward normal there. */
  private mirror({ face }: WallFace, x: Float64Array): number {
    const { point, normal } = this;
    if (!(face.distance(x) < 0)) return 0;
    point.set(x);
    face.snap(point);
    face.gradient(point, normal);
    const length = Math.sqrt(dot(normal, normal));
    let push = 0;
    for (let i = 0; i < x.length; i++) push += 2 * (x[i] - point[i]) * (normal[i] /= -length);
    if (!(push > 0)) return 0;
    for (let i = 0; i < x.length; i++) x[i] -= push * normal[i];
    this.domain.project(point);
    return push;
  }

  private reflect(wall: WallFace, x: Float64Array): void {
    const { path } = this;
    const push = this.mirror(wall, x);
    if (push === 0) return;
    const residual = this.residualAt(this.clock, this.point, wall, this.normal);
    path.integral += path.weight * push * residual.value;
    // A path meets a reflecting wall about as often as the root of its steps.
    path.offerRow?.(residual, 1, push * path.cells ** 0.25);
    this.met.add(wall);
    this.contacts++;
  }

  /** What a wall's condition lacks at a point on it. `normal` points outwards. */
  residualAt(clock: Clock, x: Float64Array, { absorbs, data }: WallFace, normal: Float64Array): Residual {
    const { linearisation } = this.path;
    const { exercise } = linearisation.subject.model;
    const site = linearisation.place(clock, x);
    site.target = data(clock, site.x);
    if (absorbs) {
      // One who may stop at any time does so just before a wall that pays less.
      if (exercise?.dates === null) site.target = Math.max(site.target, exercise.payoff(clock, site.x));
      linearisation.approximation.load(site, false);
      return linearisation.valueGap.measure(site);
    }
    const { drift } = linearisation.borrowGenerator();
    for (let i = 0; i < x.length; i++) drift[i] = -normal[i];
    linearisation.approximation.load(site, true);
    return this.fluxGap.measure(site);
  }

  carryBack(step: BackStep, jet: Jet): void {
    const { walls, path } = this;
    const reflections = [];
    for (const wall of walls) {
      const push = wall.absorbs ? 0 : this.mirror(wall, step.end);
      if (push > 0)
        reflections.push({ push, flux: wall.data(path, this.point), normal: this.normal.slice() });
    }
    if (reflections.length > 0) step.jetAt(step.end);
    // The step is worth ũ at the mirror image, plus the push times the flux.
    for (const { push, flux, normal } of reflections) {
      const turn = 2 * (flux - dot(jet.gradient, normal));
      jet.value += push * flux;
      for (let i = 0; i < normal.length; i++) jet.gradient[i] += turn * normal[i];
    }
    for (const wall of walls) if (wall.absorbs) this.carryBackExit(wall, step, jet);
  }

  /** With π as the bridge's chance of an exit and w as the wall's value, the step is worth ũ + π(w − ũ). */
  private carryBackExit({ face, data }: WallFace, { start, end, h, steps }: BackStep, jet: Jet): void {
    const { point, normal, onWall } = this;
    const [before, after] = [Math.max(0, face.distance(start)), Math.max(0, face.distance(end))];
    const variance = this.varianceAcross(face, start) * h;
    const exponent = before * after > 0 ? (2 * before * after) / variance : 0;
    if (!(exponent < UNLIKELY)) return;
    const chance = Math.exp(-exponent);
    const pull = exponent > 0 ? (-2 * chance * (before + after)) / variance : 0;
    point.set(end);
    face.snap(point);
    face.gradient(point, normal);
    differenceData(data, this.domain, { t: this.path.t, x: point }, steps, onWall);
    const gap = onWall.value - jet.value;
    // The wall's value moves with the start only along the wall.
    const across = pull * gap - (chance * dot(onWall.gradient, normal)) / dot(normal, normal);
    jet.value += chance * gap;
    for (let i = 0; i < normal.length; i++)
      jet.gradient[i] += chance * (onWall.gradient[i] - jet.gradient[i]) + across * normal[i];
  }

  wasCrowded(): boolean {
    const { nodes, contacts, walls } = this;
    return nodes < NARROW.nodes || contacts > NARROW.contacts * nodes * Math.sqrt(walls.length);
  }

  lackTowards(node: Place, far: Float64Array): number {
    const x = this.domain.project(far.slice());
    const reach = Math.hypot(...x.map((entry, i) => far[i] - entry));
    const normal = x.map((entry, i) => (far[i] - entry) / reach);
    const lacks = this.walls
      .filter((wall) => !this.met.has(wall) && wall.face.distance(far) < 0)
      .map((wall) => Math.abs(this.residualAt(node, x, wall, normal).value) * (wall.absorbs ? 1 : reach));
    return Math.max(0, ...lacks);
  }
}

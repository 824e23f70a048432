import { dot } from '../../core/arrays.js';
import type { Domain } from '../../core/model/domain.js';
import type { WallFace } from '../../core/model/face.js';
import type { Clock } from '../../core/model/functions.js';
import { Jet } from '../../core/model/jet.js';
import { valueOnWall, type Model } from '../../core/model/model.js';
import type { Approximation } from '../approximation/approximation.js';
import type { Site } from '../approximation/site.js';
import type { Path } from '../equation/path.js';
import { Residual, type ResidualKind, type Row } from '../equation/residual.js';
import { Bridges, UNLIKELY, type Motion } from './bridges.js';
import type { BackStep, Condition, Place } from './condition.js';
import { differenceData } from './data-slopes.js';

/** A path that is sure to leave the domain gives about this many rows on the wall. */
const EXIT_ROWS = 3;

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
 * The part of a path that a bridge takes through a wall ends there, and the rest goes on. So no exit is missed, and a sample is
 * continuous in its start.
 */
export class Walls implements Condition {
  static appliesTo = ({ walls }: Model): boolean => walls.length > 0;

  private readonly walls: WallFace[];
  private readonly domain: Domain;
  private readonly fluxGap: FluxGap;
  private readonly onWall: Jet;
  private readonly bridges: Bridges;
  /** The walls that some step has gone through. */
  private readonly met = new Set<WallFace>();

  constructor(private readonly path: Path) {
    const { subject, approximation, operator, site } = path.linearisation;
    this.walls = subject.model.walls;
    this.domain = subject.model.domain!;
    this.fluxGap = new FluxGap(approximation);
    this.onWall = new Jet(approximation.wide);
    const motion: Motion = {
      diffusion: operator.diffusion,
      factor: () => path.noise.factor(),
      push: (i) => operator.drift[i] - site.generator.drift[i],
    };
    this.bridges = new Bridges(subject.model, motion, approximation.fit.proportional);
  }

  depart(x: Float64Array): void {
    this.bridges.depart(this.path, x);
  }

  /** It leaves `x` inside the domain. */
  cross(x: Float64Array, t: number): void {
    const { walls, path } = this;
    const h = t - path.t;
    for (let n = 0; n < walls.length && path.survival > 0; n++) if (walls[n].absorbs) this.absorb(n, x, h);
    this.bridges.clock.t = path.t + h / 2;
    for (let n = 0; n < walls.length && path.survival > 0; n++)
      if (!walls[n].absorbs) this.reflect(walls[n], x);
    if (!this.domain.contains(x)) this.domain.project(x);
  }

  /** Adds what ũ lacks where the step has met a wall, times an amount. */
  private collect(wall: WallFace, amount: number): Residual {
    const { path } = this;
    const { clock, point, normal } = this.bridges;
    const residual = this.residualAt(clock, point, wall, normal);
    if (!path.linearisation.trusts(clock)) path.integral += path.weight * amount * residual.value;
    return residual;
  }

  private absorb(n: number, x: Float64Array, h: number): void {
    const { path } = this;
    const chance = this.bridges.exitChance(n, x, h);
    if (chance === 0) return;
    const residual = this.collect(this.walls[n], chance);
    const rowChance = Math.min(1, EXIT_ROWS * chance);
    path.offerRow?.(residual, rowChance, Math.sqrt(chance / rowChance));
    if (chance === 1) this.met.add(this.walls[n]);
    path.survival *= 1 - chance;
  }

  private reflect(wall: WallFace, x: Float64Array): void {
    const { path } = this;
    const push = this.bridges.mirror(wall, x);
    if (push === 0) return;
    const residual = this.collect(wall, push);
    // A path meets a reflecting wall about as often as the root of its steps.
    path.offerRow?.(residual, 1, push * path.cells ** 0.25);
    this.met.add(wall);
  }

  /** What a wall's condition lacks at a point on it. `normal` points outwards. */
  residualAt(clock: Clock, x: Float64Array, wall: WallFace, normal: Float64Array): Residual {
    const { linearisation } = this.path;
    const site = linearisation.place(clock, x);
    if (wall.absorbs) {
      site.target = valueOnWall(linearisation.subject.model, wall, clock, site.x);
      linearisation.approximation.load(site, false);
      return linearisation.valueGap.measure(site);
    }
    site.target = wall.data(clock, site.x);
    const { drift } = linearisation.borrowGenerator();
    for (let i = 0; i < x.length; i++) drift[i] = -normal[i];
    linearisation.approximation.load(site, true);
    return this.fluxGap.measure(site);
  }

  carryBack(step: BackStep, jet: Jet): void {
    const { walls, path, bridges } = this;
    const reflections = [];
    for (const wall of walls) {
      const push = wall.absorbs ? 0 : bridges.mirror(wall, step.end);
      if (push > 0)
        reflections.push({ push, flux: wall.data(path, bridges.point), normal: bridges.normal.slice() });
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
    const { onWall, bridges } = this;
    const { point, normal } = bridges;
    const [before, after] = [Math.max(0, face.distance(start)), Math.max(0, face.distance(end))];
    const variance = bridges.varianceAcross(face, start) * h;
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
    return this.bridges.wasCrowded();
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

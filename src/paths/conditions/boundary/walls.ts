import { dot } from '../../../core/arrays.js';
import type { Clock, Place } from '../../../core/model/functions.js';
import { Jet } from '../../../core/model/jet.js';
import { Random } from '../../../core/sampling/random.js';
import { hasLinkedWalls, valueOnWall, type Model } from '../../../core/model/model.js';
import { enclosureAt } from '../../../core/model/space/enclosure.js';
import { fluxAt, fluxSlopeAt, type WallFace } from '../../../core/model/space/face.js';
import type { Approximation } from '../../approximation/approximation.js';
import type { Context } from '../../approximation/context.js';
import type { EvaluationPoint } from '../../approximation/evaluation-point.js';
import type { Nonlinearity, Path } from '../../equation/path.js';
import { Residual, type ResidualKind, type Row } from '../../equation/residual.js';
import type { BackStep, Condition } from '../condition.js';
import { differenceData } from '../data-slopes.js';
import { Bridges, UNLIKELY, type Motion, type WallVisitor } from './bridges.js';
import type { LocalTime } from './local-time.js';

// Dirichlet, Neumann and Robin conditions on a fit's paths. `bridges.ts` has the Brownian-bridge test for an exit and the
// symmetrised Euler step for a reflection. `local-time.ts` bridges Robin's, `images.ts` makes a box exact, and
// `vanishing-noise.ts` handles a wall at which σ is 0.

/** A path that is sure to leave the domain gives about this many rows on the wall. */
const EXIT_ROWS = 3;

/** A wall's flux, less the derivative of ũ along the outward normal. The point's generator holds the inward one. */
class FluxGap implements ResidualKind {
  /** ∂flux/∂u, where it was last measured. */
  slope = 0;
  private readonly residual = new Residual(this);

  constructor(
    private readonly approximation: Approximation,
    private readonly wall: WallFace,
  ) {}

  measure(point: EvaluationPoint): Residual {
    const { approximation, wall } = this;
    const { jet, fit } = approximation;
    approximation.evaluate(point);
    const flux = wall.robin?.(point, point.x, jet.value) ?? point.target;
    this.residual.value = flux + point.generator.apply(jet);
    this.slope = fluxSlopeAt(wall, point, point.x, jet.value, fit.frame.size);
    return this.residual;
  }

  differentiate(point: EvaluationPoint, row: Row): void {
    row.addOperator(point.generator, false);
    if (this.slope !== 0) row.addValue(this.slope);
  }
}

/**
 * The part of a path that a bridge takes through a wall ends there, and the rest goes on. So no exit is missed, and a sample is
 * continuous in its start.
 */
export class Walls implements Condition, WallVisitor {
  static appliesTo = ({ model }: Context): boolean => model.walls.length > 0;

  private readonly model: Model;
  private readonly fluxGaps: FluxGap[];
  private readonly onWall: Jet;
  private readonly noFit: Jet;
  private readonly bridges: Bridges;
  /** The walls that some step has gone through. */
  private readonly met = new Set<number>();
  /** If a wall can hand the path over: where the step has ended, before this domain takes it in. */
  private readonly end: Float64Array | null;
  private readonly random = new Random();

  constructor(private readonly path: Path) {
    const { context, approximation, operator, point } = path.linearisation;
    this.model = context.model;
    this.end = hasLinkedWalls(context.model) ? context.model.x0.slice() : null;
    this.fluxGaps = context.model.walls.map((wall) => new FluxGap(approximation, wall));
    [this.onWall, this.noFit] = [0, 1].map(() => new Jet(approximation.wide));
    const motion: Motion = {
      diffusion: operator.diffusion,
      factor: () => path.noise.factor(),
      push: (i) => operator.drift[i] - point.generator.drift[i],
    };
    this.bridges = new Bridges(context.model, motion, approximation.fit.proportional);
  }

  depart(x: Float64Array): void {
    this.bridges.depart(this.path, x);
  }

  cross(x: Float64Array, t: number): void {
    const { path, end } = this;
    end?.set(x);
    this.bridges.cross(path, x, t, this);
    if (end && path.nextRegime >= 0) x.set(end);
  }

  /** What ũ lacks where the step has met a wall. */
  private lackOn(n: number): Residual {
    const { clock, contact, normal } = this.bridges;
    this.path.linearisation.context.meter.contacts++;
    return this.residualAt(clock, contact, n, normal);
  }

  private collect({ value }: Residual, amount: number): void {
    const { path } = this;
    if (!path.linearisation.trusts(this.bridges.clock)) path.integral += path.weight * amount * value;
  }

  exit(n: number, chance: number): number {
    const { path } = this;
    if (path.nextRegime >= 0) return 0;
    const residual = this.lackOn(n);
    this.collect(residual, chance);
    const rowChance = Math.min(1, EXIT_ROWS * chance);
    path.offerRow?.(residual, rowChance, Math.sqrt(chance / rowChance));
    if (chance === 1) this.met.add(n);
    const { after, clock, contact } = this.bridges;
    const { link } = after.walls[n];
    if (!link) return chance;
    // A path can follow only one equation, so it goes over whole, with that chance.
    if (this.random.seed(path.key, path.node, 3, n).uniform() < chance)
      path.handOverAt(link, { t: clock.t, x: contact });
    return 0;
  }

  /** Under Robin's condition W grows by ∂flux/∂u for each unit of local time. */
  reflect(n: number, localTime: LocalTime): void {
    const { path, bridges } = this;
    const wall = bridges.after.walls[n];
    const residual = this.lackOn(n);
    const { slope } = this.fluxGaps[n];
    const amount = localTime.weighted(slope);
    this.collect(residual, amount);
    // A path meets a reflecting wall about as often as the root of its steps.
    path.offerRow?.(residual, localTime.chance, (amount / localTime.chance) * path.cells ** 0.25);
    if (wall.robin) path.offerNonlinearity?.(this.nonlinearityOf(wall, amount));
    path.logWeight += Math.log(Math.max(1 + slope * amount, Number.EPSILON));
    this.met.add(n);
  }

  private nonlinearityOf({ robin }: WallFace, amount: number): Nonlinearity {
    const { point, approximation } = this.path.linearisation;
    const [place, u] = [{ t: point.t, x: point.x.slice() }, approximation.jet.value];
    const flux = (v: number): number => robin!(place, place.x, u + v);
    return {
      ...place,
      equation: this.path.equation,
      weight: this.path.weight * amount,
      remainderOn: (v) => (flux(v) + flux(-v)) / 2 - flux(0),
    };
  }

  /** What a wall's condition lacks at a point on it. `normal` points outwards. */
  residualAt(clock: Clock, x: Float64Array, n: number, normal: Float64Array): Residual {
    const { linearisation } = this.path;
    const wall = this.model.walls[n];
    const point = linearisation.place(clock, x);
    if (wall.absorbs) {
      point.target = valueOnWall(linearisation.context.model, wall, clock, point.x);
      linearisation.approximation.load(point, false);
      return linearisation.valueGap.measure(point);
    }
    point.target = wall.data(clock, point.x);
    const { drift } = linearisation.borrowGenerator();
    for (let i = 0; i < x.length; i++) drift[i] = -normal[i];
    linearisation.approximation.load(point, true);
    return this.fluxGaps[n].measure(point);
  }

  carryBack(step: BackStep, jet: Jet): void {
    this.carryCorrection(step, jet, () => this.noFit);
  }

  carryCorrection(step: BackStep, jet: Jet, fitAt: (x: Float64Array) => Jet): void {
    const { path, bridges, model } = this;
    const { size } = path.linearisation.fit.frame;
    bridges.before = enclosureAt(model, { t: path.t - step.h / 2 });
    bridges.arrive(path.t + step.h / 2);
    const { walls } = bridges.after;
    const reflections = [];
    for (const wall of walls) {
      const push = wall.absorbs ? 0 : bridges.mirror(wall, step.end);
      if (push > 0)
        reflections.push({ wall, push, contact: bridges.contact.slice(), normal: bridges.normal.slice() });
    }
    if (reflections.length > 0) step.jetAt(step.end);
    // The step is worth ũ at the mirror image, plus the push times the flux. That reads u on the wall, which is halfway between.
    for (const { wall, push, contact, normal } of reflections) {
      const fit = fitAt(contact);
      const slope = fluxSlopeAt(wall, path, contact, fit.value + jet.value, size);
      const damping = 1 / (1 - Math.min(0, 0.5 * slope * push));
      const flux = damping * (fluxAt(wall, path, contact, fit.value + jet.value) - dot(fit.gradient, normal));
      const factor = 1 + damping * slope * push;
      const turn = 2 * (damping * flux - factor * dot(jet.gradient, normal));
      jet.value += push * flux;
      for (let i = 0; i < normal.length; i++) jet.gradient[i] = factor * jet.gradient[i] + turn * normal[i];
    }
    for (let n = 0; n < walls.length; n++) if (walls[n].absorbs) this.carryBackExit(n, step, jet, fitAt);
  }

  /** With π as the bridge's chance of an exit and w as the wall's value, the step is worth ũ + π(w − ũ). */
  private carryBackExit(
    n: number,
    { start, end, h, steps }: BackStep,
    jet: Jet,
    fitAt: (x: Float64Array) => Jet,
  ): void {
    const { onWall, bridges } = this;
    const { contact, normal } = bridges;
    const { face, data } = bridges.after.walls[n];
    const before = Math.max(0, bridges.before.walls[n].face.distance(start));
    const after = Math.max(0, face.distance(end));
    const variance = bridges.varianceAcross(face, start) * h;
    const exponent = before * after > 0 ? (2 * before * after) / variance : 0;
    if (!(exponent < UNLIKELY)) return;
    const chance = Math.exp(-exponent);
    const pull = exponent > 0 ? (-2 * chance * (before + after)) / variance : 0;
    contact.set(end);
    face.snap(contact);
    face.gradient(contact, normal);
    differenceData(data, this.model, { t: this.path.t, x: contact }, steps, onWall);
    const fit = fitAt(contact);
    for (let i = 0; i < normal.length; i++) onWall.gradient[i] -= fit.gradient[i];
    const gap = onWall.value - fit.value - jet.value;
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
    const { walls, domain } = enclosureAt(this.model, node);
    const x = domain!.project(far.slice());
    const reach = Math.hypot(...x.map((entry, i) => far[i] - entry));
    const normal = x.map((entry, i) => (far[i] - entry) / reach);
    const lacks = walls.map(({ face, absorbs }, n) =>
      !this.met.has(n) && face.distance(far) < 0
        ? Math.abs(this.residualAt(node, x, n, normal).value) * (absorbs ? 1 : reach)
        : 0,
    );
    return Math.max(0, ...lacks);
  }
}

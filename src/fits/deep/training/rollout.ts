import { range } from '../../../core/arrays.js';
import { attempt } from '../../../core/calling/guarded-calls.js';
import { UNSET } from '../../../core/doubles.js';
import type { Place } from '../../../core/model/functions.js';
import { randomSigns, type Random } from '../../../core/sampling/random.js';
import { multiply } from '../../../diffusions/stepping/gaussian-step.js';
import type { Residual } from '../../../paths/equation/residual.js';
import type { Leg } from '../../../paths/walking/path-grid.js';
import type { Walker } from '../../../paths/walking/walker.js';
import type { Parts } from '../parts.js';

/** What a path has met at one node. The backward pass adds the defect correction there, and its gradient. */
export class PathNode {
  t = UNSET;
  until = UNSET;
  equation = 0;
  onDate = false;
  /** On the date of an event, what going on is worth by ũ. Otherwise NaN. */
  goingOn = NaN;
  /** ũ and r. */
  value = UNSET;
  residual = UNSET;
  /** The path's sample of the correction up to here, and its weight. */
  integral = UNSET;
  weight = UNSET;
  readonly x: Float64Array;
  readonly gradient: Float64Array;
  /** The jet that f reads, and the linearised operator. */
  readonly jet: Float64Array;
  readonly operator: Float64Array;
  /** The drift b, and the part of it that f adds. */
  readonly drift: Float64Array;
  readonly control: Float64Array;
  /** Random signs, and the factor of the noise times those. */
  readonly signs: Float64Array;
  readonly increment: Float64Array;
  /** The correction v and its gradient, and the part of an error in ũ's level that v does not hold, since the path was cut short. */
  correction = UNSET;
  readonly correctionGradient: Float64Array;
  unseenLevel = UNSET;
  /** On a wall, only one of the two is known. */
  knows: 'value' | 'gradient' | 'both' = 'both';

  constructor(d: number, widths: Record<'jet' | 'operator' | 'noise', number>) {
    const lengths = [...range(6).map(() => d), widths.jet, widths.operator, widths.noise];
    [
      this.x,
      this.gradient,
      this.drift,
      this.control,
      this.increment,
      this.correctionGradient,
      this.jet,
      this.operator,
      this.signs,
    ] = lengths.map((length) => new Float64Array(length));
  }
}

/** How a rollout ended: at T, by a condition, or cut short at a point from which ũ is trusted. */
export type Ending = 'matured' | 'ended' | 'cut' | 'lost';

/** The last node has no step after it, and only its place, its integral and its weight. */
export interface Rollout {
  nodes: PathNode[];
  ending: Ending;
}

/** The most steps of a rollout before its last stretch. A longer horizon is covered by going on from where one ended. */
const MOST_STEPS = 96;
/** Over this many steps before T, there are twice as many nodes, which crowd towards it. */
const GRADED_STEPS = 6;
/** A path is lost once its offset has this root mean square, in spreads. */
const LOST = 8;

/** Follows a fit's process on the walker of its correction, and so through all conditions, and keeps each node. */
export class Rollouts {
  /** In z, the spreads beyond which a path is lost. */
  spreads: Float64Array | null = null;
  /** Where paths have met walls, with what ũ lacks there as the correction. */
  readonly onWalls: PathNode[] = [];
  private readonly pool: PathNode[] = [];
  private used = 0;
  private readonly widths: Record<'jet' | 'operator' | 'noise', number>;

  constructor(
    readonly walker: Walker,
    private readonly parts: Parts,
    private readonly random: Random,
  ) {
    const most = (width: (own: Walker['linearisation']) => number): number =>
      Math.max(...walker.linearisations.map(width));
    this.widths = {
      jet: most(({ jet }) => jet.entries.length),
      operator: most(({ operator }) => operator.entries.length),
      noise: most(({ context: { model } }) => Math.max(model.d, model.sigma.columns)),
    };
  }

  /** Lets later rollouts reuse the nodes of all earlier ones. */
  release(): void {
    this.used = this.onWalls.length = 0;
  }

  spareNode(): PathNode {
    const node = (this.pool[this.used++] ??= new PathNode(
      this.walker.linearisation.context.model.d,
      this.widths,
    ));
    node.knows = 'both';
    return node;
  }

  /** Keeps a wall's residual, which has no noise. For a flux, the point's generator holds the inward normal. */
  private readonly keepOnWall = ({ kind, value }: Residual, chance: number): void => {
    const { walker } = this;
    const { point, approximation, valueGap } = walker.linearisation;
    if (walker.onDate || !(this.random.uniform() < chance && Number.isFinite(value))) return;
    const node = this.spareNode();
    const isValue = kind === valueGap;
    node.knows = isValue ? 'value' : 'gradient';
    [node.t, node.until, node.equation] = [point.t, point.until, walker.equation];
    [node.value, node.correction] = [approximation.jet.value, value];
    for (let i = 0; i < node.x.length; i++) {
      node.x[i] = point.x[i];
      node.gradient[i] = approximation.jet.gradient[i];
      node.correctionGradient[i] = isValue ? 0 : -value * point.generator.drift[i];
    }
    this.onWalls.push(node);
  };

  private placedNode(x: Float64Array, before: Pick<PathNode, 'integral' | 'weight'>): PathNode {
    const { walker } = this;
    const node = this.spareNode();
    node.t = walker.t;
    node.integral = before.integral + before.weight * walker.integral;
    node.weight = before.weight * walker.weight;
    for (let i = 0; i < x.length; i++) node.x[i] = x[i];
    return node;
  }

  private record(node: PathNode, { value: residual }: Residual): void {
    const { walker } = this;
    const { linearisation, noise } = walker;
    const { approximation, operator, point, jet } = linearisation;
    node.until = point.until;
    node.equation = walker.equation;
    node.onDate = walker.onDate && walker.node > 0;
    node.goingOn = walker.goingOn;
    node.value = approximation.jet.value;
    node.residual = residual;
    // A node stands for as much time after it as before.
    node.integral -= 0.5 * walker.share * residual * node.weight;
    noise.update(operator);
    for (let k = 0; k < jet.entries.length; k++) node.jet[k] = jet.entries[k];
    for (let k = 0; k < operator.entries.length; k++) node.operator[k] = operator.entries[k];
    for (let i = 0; i < node.x.length; i++) {
      node.gradient[i] = approximation.jet.gradient[i];
      node.drift[i] = operator.drift[i];
      node.control[i] = operator.drift[i] - point.generator.drift[i];
    }
    multiply(noise.factor(), randomSigns(node.signs, 1, this.random), node.increment);
  }

  /** Just after ũ was evaluated on the path. */
  private isLost(): boolean {
    const { spreads } = this;
    const { offset } = this.parts;
    let squares = 0;
    for (let i = 0; spreads && i < offset.length; i++) squares += (offset[i] / spreads[i]) ** 2;
    return !(squares < LOST * LOST * offset.length);
  }

  private legsFrom(t: number, step: number): Leg[] {
    const { T, endless } = this.walker.linearisation.context.model;
    const legOf = (from: number, dt: number, graded: boolean): Leg => ({
      t: from,
      dt,
      cells: Math.max(1, Math.ceil(((graded ? 2 : 1) * dt) / step - 1e-9)),
      steps: 1,
      merged: 1,
      graded,
    });
    const turn = Math.max(t, T - GRADED_STEPS * step);
    if (endless || turn - t > MOST_STEPS * step) return [legOf(t, MOST_STEPS * step, false)];
    return [...(turn > t ? [legOf(t, turn - t, false)] : []), legOf(turn, T - turn, true)];
  }

  /** From a place in an equation, on steps of about this length and with the noise multiplied by `heat`. */
  follow({ t, x: start }: Place, equation: number, step: number, heat: number): Rollout {
    const { walker } = this;
    const nodes: PathNode[] = [];
    const x = start.slice();
    let before = { integral: 0, weight: 1 };
    let isLost = false;
    const visit = (residual: Residual): void => {
      const node = this.placedNode(x, before);
      this.record(node, residual);
      nodes.push(node);
      if (this.isLost() || !Number.isFinite(node.integral)) [isLost, walker.survival] = [true, 0];
    };
    const legs = this.legsFrom(t, step);
    const walk = (): Ending => {
      for (const leg of legs) {
        walker.draw(leg, this.random);
        walker.startingIn(equation, () => walker.walk(x, visit, 'never'));
        if (isLost) return 'lost';
        equation = walker.reached;
        if (walker.survival === 0 || leg === legs.at(-1)) break;
        before = {
          integral: before.integral + before.weight * walker.integral,
          weight: before.weight * walker.weight,
        };
      }
      const last = Object.assign(this.placedNode(x, before), { equation });
      if (walker.survival === 0) last.t += walker.stepLength;
      nodes.push(last);
      return walker.survival === 0 ? 'ended' : legs.at(-1)!.graded ? 'matured' : 'cut';
    };
    walker.heat = heat;
    walker.offerRow = this.keepOnWall;
    return { nodes, ending: attempt(walk, 'lost') };
  }
}

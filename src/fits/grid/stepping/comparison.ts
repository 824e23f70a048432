import { quantile } from '../../../core/arrays.js';
import { hasLinkedWalls } from '../../../core/model/model.js';
import { bounded } from '../../../error/budget.js';
import { restOf } from '../../../error/sequence.js';
import { equationIndexOf, type Context } from '../../../paths/approximation/context.js';
import { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import { cellOf } from '../axis.js';
import { gridsOf, type Changes, type GridFit } from '../form.js';
import { Grid } from '../grid.js';
import type { BackwardStepper } from './backward-stepper.js';
import type { Component } from './component.js';
import { History } from './history.js';

// The remainder of f is of second order in a fit's error v. Paths would find v's derivatives only with far more noise than the
// remainder itself, but the grid before shows them: it differs from this one by more than v. So the remainder on that
// difference is carried back to the starts, in size, by the same linear systems as u.

/** The nodes within this many spreads of the starts are near them. */
const NEAR = 0.3;
/** A difference counts in full where the paths' density is above this. */
const RARE = 1e-3;
/** The remainder is needed to this part of itself, and not below this part of the size of u. */
const ACCURACY = { part: 0.01, least: 1e-13 };

/** A layer is this `part` of its period, if the difference in it reaches the `sharp` part of the size of u. */
const LAYER = { part: 0.01, sharp: 0.02 };

/** Some seconds of sampling the layers leave about this part of the jump as noise. Their bound must do better. */
const LAYER_NOISE = 7e-4;

/** A change of this part of the size of u moves a choice by some cells. */
const WIDE_CHANGE = 0.1;

/** All of a surface's region counts alike, and the paths' density there is above this. */
const REGION_DENSITY = 0.2;

/** The ratio by which changes fall: at the fastest, which is a little slower than second order, and where only one is known. */
const DECAY = { fastest: 0.45, assumed: 0.85 };

/** Either of two ratios can be high by chance. While the change is above this part of the size of u, the slower is believed. */
const COARSE_CHANGE = 0.02;

/** One equation of the grid before. */
interface CoarseComponent {
  component: Component;
  coarse: Grid;
  point: EvaluationPoint;
  /** The component's inner nodes, as they last were, and those of them that the coarse grid reaches. */
  inner: Int32Array | null;
  shared: number[];
}

/** Holds a backward solve against the grid before it, step by step. Its arrays are laid out as the backward solve's. */
export class Comparison {
  private readonly changes: Changes = { near: 0, usual: 0, largest: 0, remainder: 0, layers: 0 };
  private readonly layers: number[][] = [];
  private readonly parts: CoarseComponent[];
  private readonly remainders: History;
  private readonly missed: History;
  /** The largest difference since T or the last date, or −1 once the layer there is over. */
  private sharpness = 0;
  /** That time, the values at it, and the most by which any layer has changed them. */
  private until = NaN;
  private readonly opening: Float64Array;
  private jump = 0;
  private readonly sides: Float64Array;
  /** The difference at each shared node after the last step, and its size. */
  private readonly differences: Float64Array;
  private readonly sizes: Float64Array;
  /** For each axis, the ends of what is near the starts. */
  private readonly near: number[][];
  private readonly latestStart: number;

  constructor(
    private readonly context: Context,
    private readonly stepper: BackwardStepper,
    private readonly last: GridFit,
  ) {
    const { length } = stepper.values.now;
    this.parts = gridsOf(last).map((own, k) => {
      const component = stepper.components[k];
      const coarse = new Grid(component.context, own, component.context.layout);
      return { component, coarse, point: new EvaluationPoint(coarse.wide), inner: null, shared: [] };
    });
    [this.remainders, this.missed] = [0, 0].map(() => new History(length));
    [this.opening, this.differences, this.sizes, this.sides] = [0, 0, 0, 0].map(
      () => new Float64Array(length),
    );
    this.near = stepper.mesh.splines.axes.map(({ nodes }, i) =>
      [0, 1].map((side) => {
        const entry = quantile(
          context.starts.map(({ x }) => x[i]),
          side,
        );
        const reach = NEAR * last.spread[i] * (last.proportional ? Math.abs(entry) : 1);
        return nodes[cellOf(nodes, entry + (side ? reach : -reach)) + side];
      }),
    );
    this.latestStart = context.starts.reduce((latest, { t }) => Math.max(latest, t), -Infinity);
  }

  private within(nodes: number[], ends: number[][]): number[] {
    const { points } = this.stepper.mesh;
    return nodes.filter((p) =>
      points[p].every((entry, i) => entry >= ends[i][0] && entry <= ends[i].at(-1)!),
    );
  }

  /** Evaluates the coarse grid at a node, and notes how it differs. */
  private compareAt({ component, coarse, point }: CoarseComponent, p: number): number {
    const { mesh, values } = this.stepper;
    const x = mesh.points[p];
    for (let i = 0; i < x.length; i++) point.x[i] = x[i];
    coarse.evaluate(point);
    this.differences[component.offset + p] = coarse.jet.value - values.now[component.offset + p];
    return (this.sizes[component.offset + p] = Math.abs(this.differences[component.offset + p]));
  }

  /** What errors elsewhere bring to a row, beyond what the backward solve's matrix carries. All is in size, so no sign may cancel. */
  private inflowAt(component: Component, p: number, errors: Float64Array, own: Float64Array): number {
    const { components, isFree, values } = this.stepper;
    if (!isFree[component.offset + p]) {
      if (!component.switches || !component.ghosts.isInner(p)) return 0;
      const floorAt = (times: number): number =>
        component.floorAt(
          p,
          (other) => other.seenAt(values.now, p) + times * Math.abs(errors[other.offset + p]),
        );
      return Math.abs(floorAt(1) - floorAt(0));
    }
    const { others } = component.spatial.wide;
    let total = 0;
    for (const rule of component.rules) total += rule.inflowAt?.(p, own) ?? 0;
    for (let n = 0; n < others.length; n++)
      total +=
        2 * Math.max(0, -component.couplingAt(p, n)) * Math.abs(errors[components[others[n]].offset + p]);
    return total;
  }

  /** What the errors of other equations bring in through walls that read them. */
  private addWallInflow(component: Component, errors: Float64Array): void {
    const { values, mesh } = this.stepper;
    const raised = values.now.map((value, row) => value + Math.abs(errors[row]));
    for (let p = 0; p < mesh.count; p++)
      this.sides[component.offset + p] += Math.abs(
        component.ghostSideAt(p, raised) - component.ghostSideAt(p, values.now),
      );
  }

  /** Takes a quantity back over the backward solve's last step, with `addSources` to add to its right sides. */
  private carry(history: History, addSources?: () => void): void {
    const { sides } = this;
    const { system, isFree, timeWeights, components, mesh } = this.stepper;
    history.advance(0);
    const { now, last, earlier } = history;
    for (let row = 0; row < sides.length; row++)
      sides[row] = isFree[row] ? -timeWeights[1] * last[row] - timeWeights[2] * earlier[row] : 0;
    addSources?.();
    for (const component of components) {
      const own = component.of(last);
      if (hasLinkedWalls(component.context.model)) this.addWallInflow(component, last);
      if (components.length === 1 && !component.rules.some(({ inflowAt }) => inflowAt)) continue;
      for (let p = 0; p < mesh.count; p++)
        sides[component.offset + p] += this.inflowAt(component, p, last, own);
    }
    if (system.errorOf(now, sides) > ACCURACY.least * this.last.frame.size)
      system.improve(now, ACCURACY.part);
  }

  private endLayer(t: number, until: number): void {
    const { missed, context } = this;
    // A surface must be measured at all times, and so must a start.
    const isNeeded = context.drawStart || context.starts.some((start) => start.t >= t && start.t < until);
    if (this.sharpness > LAYER.sharp * this.last.frame.size && !isNeeded) {
      this.layers.push([t, until]);
      const { values, mesh } = this.stepper;
      for (const { component, shared } of this.parts)
        for (const p of shared) {
          const row = component.offset + p;
          missed.now[row] = missed.last[row] = Math.max(missed.now[row], this.sizes[row]);
          if (mesh.densities[p] > RARE)
            this.jump = Math.max(this.jump, Math.abs(values.now[row] - this.opening[row]));
        }
    }
    this.sharpness = -1;
  }

  /** Before the backward solve passes a date. A choice there is not linear in u, so it too leaves a remainder. */
  passDate(): void {
    const { stepper, remainders, missed, sizes } = this;
    const { mesh, values } = stepper;
    // The choice is close on a strip that may hold no node, so a wider one is measured too, and scaled down.
    const wide = WIDE_CHANGE * this.last.frame.size;
    const carried = [remainders, missed].map((history) => ({ history, before: history.now.slice() }));
    for (const component of stepper.components) {
      // A choice between two equations is closest where their errors are opposite.
      const shifted = (
        shiftAt: (row: number) => number,
        own: number,
        others = -own,
      ): ((x: Float64Array) => number) =>
        component.beforeDate(
          values.now.map(
            (value, row) =>
              value +
              (row >= component.offset && row < component.offset + mesh.count ? own : others) * shiftAt(row),
          ),
        );
      const [level, raised, lowered] = [0, 1, -1].map((sign) => shifted((row) => sizes[row], sign));
      const [above, below] = [1, -1].map((sign) => shifted(() => wide, sign));
      const moves = carried.map(({ history, before }) => ({
        history,
        moved: shifted((row) => before[row], 1, 1),
      }));
      const isRead = component.context.model.exercise?.switches ? stepper.components : [component];
      for (const p of component.ghosts.inner) {
        const x = mesh.points[p];
        const here = level(x);
        const size = isRead.reduce((most, { offset }) => Math.max(most, sizes[offset + p]), 0);
        for (const { history, moved } of moves) history.now[component.offset + p] = Math.abs(moved(x) - here);
        remainders.now[component.offset + p] += Math.max(
          Math.abs(raised(x) + lowered(x) - 2 * here),
          Math.abs(above(x) + below(x) - 2 * here) * Math.min(1, size / wide) ** 2,
        );
      }
    }
  }

  private restOf(changes: Changes): number {
    const { changes: before, frame } = this.last;
    const rests = (['usual', 'near'] as const).map((key) => {
      const terms = [...(before[key] > 0 ? [before[key]] : []), changes[key]].map((size) => ({ size }));
      // Up to this multiple of the change, the remainder is still less than the change itself, which paths check.
      const harmless = Math.sqrt(changes.near / changes.remainder);
      return restOf(terms, { ...DECAY, negligible: harmless * changes[key] });
    });
    return changes.near > COARSE_CHANGE * frame.size ? Math.max(1, ...rests) : Math.min(...rests);
  }

  verdict(): Pick<GridFit, 'changes' | 'layers'> {
    const { layers } = this;
    const changes = { ...this.changes };
    if (this.context.drawStart) changes.usual = Math.sqrt(changes.usual);
    // With no end, the paths' density spreads far beyond the places that matter.
    else if (this.context.model.endless) changes.usual = Math.max(changes.usual, changes.near);
    // The error is what later changes add up to, and the remainder goes as its square.
    changes.remainder = bounded(changes.remainder * this.restOf(changes) ** 2 || 0);
    return changes.layers < LAYER_NOISE * this.jump
      ? { changes, layers }
      : { changes: { ...changes, layers: 0 }, layers: [] };
  }

  /** Adds a component's remainders to the right sides. Returns its largest difference, and their mean. */
  private addRemainders(part: CoarseComponent): Record<'largest' | 'usual', number> {
    const { sides, sizes, differences } = this;
    const { components, mesh, isFree, values } = this.stepper;
    const { component, coarse, shared } = part;
    const { spatial, offset } = component;
    const { others } = spatial.wide;
    const isSurface = this.context.drawStart !== undefined;
    let [largest, total, mass] = [0, 0, 0];
    for (const p of shared) {
      const change = this.compareAt(part, p);
      const own =
        mesh.sizes[p] * (isSurface ? Math.min(mesh.densities[p], REGION_DENSITY) : mesh.densities[p]);
      total += own * (isSurface ? change * change : change);
      mass += own;
      largest = Math.max(largest, change * Math.min(1, mesh.densities[p] / RARE));
      for (let n = 0; n < others.length; n++)
        coarse.jet.others[n] =
          components[others[n]].seenAt(values.now, p) + differences[components[others[n]].offset + p];
      if (isFree[offset + p]) sides[offset + p] += Math.abs(spatial.remainderAt(p, coarse.jet));
    }
    const [now, changes] = [component.of(values.now), component.of(sizes)];
    for (const rule of component.rules)
      for (const p of rule.remainderAt ? shared : [])
        if (isFree[offset + p]) sides[offset + p] += rule.remainderAt!(p, now, changes);
    return { largest, usual: total / mass || 0 };
  }

  /** After a step of the backward solve to `t`, in a period from `since` to `until`. */
  follow(t: number, since: number, until: number): void {
    const { changes, remainders, missed, sizes, parts, context, stepper } = this;
    if (until !== this.until) {
      this.until = until;
      this.sharpness = 0;
      this.opening.set(stepper.values.last);
    }
    for (const part of parts) {
      const { inner } = part.component.ghosts;
      // The inner nodes change where walls move.
      if (part.inner !== inner)
        Object.assign(part, { inner, shared: this.within(Array.from(inner), this.last.knots) });
      Object.assign(part.point, { t, until });
      for (const p of parts.length > 1 ? part.shared : []) this.compareAt(part, p);
    }
    let found: Record<'largest' | 'usual', number>[] = [];
    this.carry(remainders, () => (found = parts.map((part) => this.addRemainders(part))));
    const [largest, usual] = (['largest', 'usual'] as const).map((key) =>
      Math.max(...found.map((own) => own[key])),
    );
    changes.largest = Math.max(changes.largest, largest);
    changes.usual += (usual * stepper.length) / context.horizon;
    if (this.layers.length > 0) this.carry(missed);
    if (this.sharpness >= 0) {
      this.sharpness = Math.max(this.sharpness, largest);
      if (until - t >= LAYER.part * (until - since)) this.endLayer(t, until);
    }
    if (t > this.latestStart && !context.model.endless) return;
    const { component, shared } = parts[equationIndexOf(context)];
    for (const p of this.within(shared, this.near)) {
      changes.near = Math.max(changes.near, sizes[component.offset + p]);
      changes.remainder = Math.max(changes.remainder, Math.abs(remainders.now[component.offset + p]));
      changes.layers = Math.max(changes.layers, Math.abs(missed.now[component.offset + p]));
    }
  }
}

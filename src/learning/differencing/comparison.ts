import { quantile } from '../../core/arrays.js';
import { Site } from '../approximation/site.js';
import type { Subject } from '../approximation/subject.js';
import { cellOf } from '../lattice/axis.js';
import type { Changes, LatticeFit } from '../lattice/form.js';
import { Lattice } from '../lattice/lattice.js';
import { History, type Descent } from './descent.js';

// The remainder of f is of second order in a fit's error v. Paths would find v's derivatives only with far more noise than the
// remainder itself, but the lattice before shows them: it differs from this one by more than v. So the remainder on that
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

/** The changes are taken to fall at least this fast, as they are where only one is known. */
const SLOWEST_RATIO = 0.85;

/** Either of two ratios can be high by chance. While the change is above this part of the size of u, the slower is believed. */
const COARSE_CHANGE = 0.02;

/** Holds a descent against the lattice before it, step by step. */
export class Comparison {
  private readonly changes: Changes = { near: 0, usual: 0, largest: 0, remainder: 0, layers: 0 };
  private readonly layers: number[][] = [];
  private readonly coarse: Lattice;
  private readonly site: Site;
  private readonly remainders: History;
  private readonly missed: History;
  /** The largest difference since T or the last date, or −1 once the layer there is over. */
  private sharpness = 0;
  /** The values at that time, and the most by which any layer has changed them. */
  private readonly opening: Float64Array;
  private jump = 0;
  private readonly sides: Float64Array;
  /** The size of the difference at each shared node, after the last step. */
  private readonly sizes: Float64Array;
  /** The inner nodes that the other lattice reaches, and those of them that are near the starts. */
  private shared: number[] = [];
  private near: number[] = [];
  private inner: Int32Array | null = null;
  private readonly latestStart: number;

  constructor(
    private readonly subject: Subject,
    private readonly descent: Descent,
    private readonly last: LatticeFit,
  ) {
    const { mesh } = descent;
    this.coarse = new Lattice(subject, last, subject.layout);
    this.site = new Site(this.coarse.wide);
    this.site.until = NaN;
    this.remainders = new History(mesh.count);
    this.opening = new Float64Array(mesh.count);
    this.missed = new History(mesh.count);
    this.sizes = new Float64Array(mesh.count);
    this.sides = new Float64Array(mesh.count);
    this.latestStart = subject.starts.reduce((latest, { t }) => Math.max(latest, t), -Infinity);
  }

  /** The inner nodes change where walls move. */
  private findNodes(): void {
    const { subject, last } = this;
    const { mesh, ghosts } = this.descent;
    if (this.inner === ghosts.inner) return;
    this.inner = ghosts.inner;
    const within = (nodes: number[], ends: number[][]): number[] =>
      nodes.filter((p) =>
        mesh.points[p].every((entry, i) => entry >= ends[i][0] && entry <= ends[i].at(-1)!),
      );
    this.shared = within(Array.from(ghosts.inner), last.knots);
    this.near = within(
      this.shared,
      mesh.splines.axes.map(({ nodes }, i) =>
        [0, 1].map((side) => {
          const entry = quantile(
            subject.starts.map(({ x }) => x[i]),
            side,
          );
          const reach = NEAR * last.spread[i] * (last.proportional ? Math.abs(entry) : 1);
          return nodes[cellOf(nodes, entry + (side ? reach : -reach)) + side];
        }),
      ),
    );
  }

  private changeAt(p: number): number {
    const { site, coarse, descent } = this;
    const x = descent.mesh.points[p];
    for (let i = 0; i < x.length; i++) site.x[i] = x[i];
    coarse.evaluate(site);
    return Math.abs(coarse.jet.value - descent.values.now[p]);
  }

  /** Takes a quantity back over the descent's last step, with `addSources` to add to its right sides. */
  private carry(history: History, addSources?: () => void): void {
    const { sides } = this;
    const { system, isFree, timeWeights, rules } = this.descent;
    history.advance(0);
    const { now, last, earlier } = history;
    for (let p = 0; p < sides.length; p++)
      sides[p] = isFree[p] ? -timeWeights[1] * last[p] - timeWeights[2] * earlier[p] : 0;
    addSources?.();
    for (const rule of rules)
      for (let p = 0; rule.inflowAt && p < sides.length; p++)
        if (isFree[p]) sides[p] += rule.inflowAt(p, last);
    if (system.errorOf(now, sides) > ACCURACY.least * this.last.frame.size)
      system.improve(now, ACCURACY.part);
  }

  private endLayer(t: number, until: number): void {
    const { missed, subject } = this;
    // A surface must be measured at all times, and so must a start.
    const isNeeded = subject.drawStart || subject.starts.some((start) => start.t >= t && start.t < until);
    if (this.sharpness > LAYER.sharp * this.last.frame.size && !isNeeded) {
      this.layers.push([t, until]);
      const { values, mesh } = this.descent;
      for (const p of this.shared) {
        missed.now[p] = missed.last[p] = Math.max(missed.now[p], this.sizes[p]);
        if (mesh.densities[p] > RARE)
          this.jump = Math.max(this.jump, Math.abs(values.now[p] - this.opening[p]));
      }
    }
    this.sharpness = -1;
  }

  /** Before the descent passes a date. A choice there is not linear in u, so it too leaves a remainder. */
  passDate(): void {
    const { descent, remainders, missed } = this;
    const { now } = descent.values;
    const changes = new Float64Array(now.length);
    for (const p of this.shared) changes[p] = this.changeAt(p);
    const shifted = (shifts: Float64Array, sign = 1): ((x: Float64Array) => number) =>
      descent.beforeDate(now.map((value, p) => value + sign * shifts[p]));
    const [level, raised, lowered] = [0, 1, -1].map((sign) => shifted(changes, sign));
    // The choice is close on a strip that may hold no node, so a wider one is measured too, and scaled down.
    const wide = WIDE_CHANGE * this.last.frame.size;
    const [above, below] = [1, -1].map((sign) =>
      shifted(
        changes.map(() => wide),
        sign,
      ),
    );
    const carried = [remainders, missed].map((history) => ({ history, moved: shifted(history.now) }));
    for (const p of descent.ghosts.inner) {
      const x = descent.mesh.points[p];
      const here = level(x);
      for (const { history, moved } of carried) history.now[p] = Math.abs(moved(x) - here);
      remainders.now[p] += Math.max(
        Math.abs(raised(x) + lowered(x) - 2 * here),
        Math.abs(above(x) + below(x) - 2 * here) * Math.min(1, changes[p] / wide) ** 2,
      );
    }
  }

  verdict(): Pick<LatticeFit, 'changes' | 'layers'> {
    const { layers } = this;
    const changes = { ...this.changes };
    if (this.subject.drawStart) changes.usual = Math.sqrt(changes.usual);
    // With no end, the paths' density spreads far beyond the places that matter.
    else if (this.subject.model.endless) changes.usual = Math.max(changes.usual, changes.near);
    // Changes that fall by a ratio q add up to q/(1 − q) times the last.
    const before = this.last.changes;
    const ratios = [changes.usual / before.usual || 0, changes.near / before.near || 0];
    const isCoarse = changes.near > COARSE_CHANGE * this.last.frame.size;
    const ratio = Math.min(isCoarse ? Math.max(...ratios) : Math.min(...ratios), SLOWEST_RATIO);
    changes.remainder *= Math.max(1, ratio / (1 - ratio)) ** 2;
    return changes.layers < LAYER_NOISE * this.jump
      ? { changes, layers }
      : { changes: { ...changes, layers: 0 }, layers: [] };
  }

  /** After a step of the descent to `t`, in a period from `since` to `until`. */
  follow(t: number, since: number, until: number): void {
    const { changes, remainders, missed, sides, sizes, site } = this;
    const { scheme, mesh, isFree, rules, values } = this.descent;
    this.findNodes();
    const isSurface = this.subject.drawStart !== undefined;
    if (until !== site.until) {
      this.sharpness = 0;
      this.opening.set(this.descent.values.last);
    }
    Object.assign(site, { t, until });
    let [largest, total, mass] = [0, 0, 0];
    this.carry(remainders, () => {
      for (const p of this.shared) {
        const change = (sizes[p] = this.changeAt(p));
        const own =
          mesh.sizes[p] * (isSurface ? Math.min(mesh.densities[p], REGION_DENSITY) : mesh.densities[p]);
        total += own * (isSurface ? change * change : change);
        mass += own;
        largest = Math.max(largest, change * Math.min(1, mesh.densities[p] / RARE));
        if (isFree[p]) sides[p] += Math.abs(scheme.remainderAt(p, this.coarse.jet));
      }
      for (const rule of rules)
        for (const p of rule.remainderAt ? this.shared : [])
          if (isFree[p]) sides[p] += rule.remainderAt!(p, values.now, sizes);
    });
    changes.largest = Math.max(changes.largest, largest);
    changes.usual += ((total / mass || 0) * this.descent.length) / this.subject.horizon;
    if (this.layers.length > 0) this.carry(missed);
    if (this.sharpness >= 0) {
      this.sharpness = Math.max(this.sharpness, largest);
      if (until - t >= LAYER.part * (until - since)) this.endLayer(t, until);
    }
    if (t > this.latestStart && !this.subject.model.endless) return;
    for (const p of this.near) {
      changes.near = Math.max(changes.near, sizes[p]);
      changes.remainder = Math.max(changes.remainder, Math.abs(remainders.now[p]));
      changes.layers = Math.max(changes.layers, Math.abs(missed.now[p]));
    }
  }
}

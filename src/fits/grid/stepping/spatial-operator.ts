import { clear, unevenSum } from '../../../core/arrays.js';
import { DriverCaller } from '../../../core/calling/evaluator.js';
import type { Jet } from '../../../core/model/jet.js';
import { slotsIn, VALUE, type Layout } from '../../../core/model/layout.js';
import type { Scales } from '../../../paths/approximation/approximation.js';
import { Covariance } from '../../../paths/approximation/covariance.js';
import { EvaluationPoint } from '../../../paths/approximation/evaluation-point.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { SparseSystem } from '../../../numerics/sparse.js';
import { gridLayout } from '../grid.js';
import type { Ghosts } from './ghosts.js';
import type { Mesh } from './mesh.js';
import { roughCellsOf } from './rough-cells.js';

/** f is differenced over this part of an entry of the jet, and an entry near 0 counts as `least` of its usual size. */
const NUDGE = { part: 1e-6, least: 1e-3 };

/**
 * The equation on a mesh, linearised at some values. Differences are central. Where drift outruns noise across a cell, noise is
 * added as Lax and Friedrichs do, so that no weight along an axis is negative. The cross derivative has weights of both signs, so
 * with correlated noise the scheme is not monotone, and only the paths show that it has found the viscosity solution.
 */
export class SpatialOperator {
  readonly wide: Layout;
  /** At each node: the wide jet, the tangent, and f less its own tangent there. */
  readonly jets: Float64Array;
  readonly operators: Float64Array;
  readonly sources: Float64Array;
  private readonly generators: Float64Array;
  /** What the mean over a rough cell has added to its source. */
  private readonly offsets: Float64Array;
  /** The slopes of f, which stay as they were where f fails. */
  private readonly slopes: Float64Array;
  private readonly driver: DriverCaller;
  private readonly slots: Int32Array;
  private readonly point: EvaluationPoint;
  private readonly covariance: Covariance;
  private readonly jet: Float64Array;
  private readonly nudges: Float64Array;
  private readonly raised: Float64Array;
  private readonly units: Float64Array;
  /** Whether μ, σ or f jumps in each node's cell, so that their means over it are taken. */
  private readonly rough: Uint8Array;
  private readonly weights = new Float64Array(9);

  constructor(
    private readonly context: Context,
    private readonly mesh: Mesh,
    ghosts: Ghosts,
    { size, scale }: Scales,
  ) {
    const { model, layout, meter } = context;
    const wide = (this.wide = gridLayout(context, layout));
    [this.jets, this.operators, this.generators] = [0, 0, 0].map(
      () => new Float64Array(mesh.count * wide.width),
    );
    [this.jet, this.nudges, this.raised] = [0, 0, 0].map(() => new Float64Array(layout.width));
    this.slopes = new Float64Array(mesh.count * layout.width);
    this.sources = new Float64Array(mesh.count);
    this.offsets = new Float64Array(mesh.count);
    this.driver = new DriverCaller(model, layout, meter);
    this.slots = slotsIn(wide, layout);
    this.point = new EvaluationPoint(wide);
    this.covariance = new Covariance(model);
    this.units = Float64Array.from(layout.lengths(scale), (length) => (NUDGE.least * size) / length);

    const middle = { t: model.T - context.horizon / 2 };
    const usual = this.units.map((unit) => unit / NUDGE.least);
    const coefficients = [model.mu, model.sigma].filter(({ constant }) => !constant);
    this.rough = roughCellsOf(mesh, ghosts, [
      (x) => this.driver.tryAt(middle, x, usual),
      ...coefficients.map((coefficient) => (x: Float64Array) => {
        coefficient.update(middle, x);
        return unevenSum(coefficient.values);
      }),
    ]);
  }

  /** The mean of the generator over a cell. Time in it goes as 1/a, so the mean of a variance is the harmonic one. */
  private averageGenerator(p: number): void {
    const { point, generators } = this;
    const { entries, diffusion } = point.generator;
    const { d, width, hessianStart } = this.wide;
    const own = generators.subarray(p * width, (p + 1) * width).fill(0);
    const slowness = new Float64Array(d);
    let count = 0;
    this.mesh.cellMean(p, (x) => {
      point.x.set(x);
      point.loadGenerator(this.context.model, this.covariance, false);
      for (let k = 0; k < width; k++) own[k] += entries[k];
      for (let i = 0; i < d; i++) slowness[i] += 1 / diffusion[i];
      return count++;
    });
    for (let k = 0; k < width; k++) own[k] /= count;
    for (let i = 0; i < d; i++) {
      const ratio = count / slowness[i] / own[hessianStart + i];
      if (!(ratio > 0)) continue;
      own[hessianStart + i] *= ratio;
      if (width > hessianStart + d) own[hessianStart + d] *= Math.sqrt(ratio);
    }
  }

  /** Reads μ and σ at some nodes. */
  moveTo(t: number, nodes: Int32Array): void {
    const { point, generators } = this;
    const { entries } = point.generator;
    point.t = t;
    for (let n = 0; n < nodes.length; n++) {
      const x = this.mesh.points[nodes[n]];
      for (let i = 0; i < x.length; i++) point.x[i] = x[i];
      point.loadGenerator(this.context.model, this.covariance, n === 0);
      for (let k = 0, at = nodes[n] * entries.length; k < entries.length; k++)
        generators[at + k] = entries[k];
      if (this.rough[nodes[n]]) this.averageGenerator(nodes[n]);
    }
  }

  /** After `moveTo`. */
  addDrift(p: number, i: number, drift: number): void {
    this.generators[p * this.wide.width + this.wide.gradientStart + i] += drift;
  }

  private difference(values: Float64Array, p: number): void {
    const { mesh, jets } = this;
    const { d, gradientStart, hessianStart, width, crossCount } = this.wide;
    const at = p * width;
    jets[at + VALUE] = values[p];
    for (let i = 0; i < d; i++) {
      const { stride, slopes, curvatures } = mesh.differences[i];
      const n = 3 * mesh.indexOf(p, i);
      const before = values[p - stride] - values[p];
      const after = values[p + stride] - values[p];
      jets[at + gradientStart + i] = slopes[n] * before + slopes[n + 2] * after;
      jets[at + hessianStart + i] = curvatures[n] * before + curvatures[n + 2] * after;
    }
    if (crossCount === 0) return;
    const [first, second] = mesh.differences;
    const m = 3 * mesh.indexOf(p, 0);
    const n = 3 * mesh.indexOf(p, 1);
    let cross = 0;
    for (let row = 0, q = p - second.stride; row < 3; row++, q += second.stride)
      cross +=
        second.slopes[n + row] *
        (first.slopes[m] * (values[q - 1] - values[q]) + first.slopes[m + 2] * (values[q + 1] - values[q]));
    jets[at + hessianStart + d] = cross;
  }

  /** Sets the jets, the operators and the sources at some nodes. */
  linearise(values: Float64Array, nodes: Int32Array, seenAt: (equation: number, p: number) => number): void {
    const { jets, operators, generators, slopes, slots, jet, nudges, raised, units, point, driver } = this;
    const { width, others } = this.wide;
    for (let n = 0; n < nodes.length; n++) {
      const p = nodes[n];
      const x = this.mesh.points[p];
      this.difference(values, p);
      for (let k = 0; k < others.length; k++) jets[p * width + VALUE + 1 + k] = seenAt(others[k], p);
      for (let k = 0; k < jet.length; k++) {
        jet[k] = jets[p * width + slots[k]];
        nudges[k] = NUDGE.part * (Math.abs(jet[k]) + units[k]);
      }
      const here = driver.tryAt(point, x, jet);
      if (!Number.isNaN(here)) {
        driver.callNudged(point, x, jet, nudges, raised);
        let source = here;
        for (let k = 0, at = p * jet.length; k < jet.length; k++, at++) {
          if (Number.isFinite(raised[k])) slopes[at] = (raised[k] - here) / nudges[k];
          source -= slopes[at] * jet[k];
        }
        this.sources[p] = source;
        if (this.rough[p]) this.sources[p] += this.offsets[p] = this.meanDriver(p) - here || 0;
      }
      for (let k = p * width; k < (p + 1) * width; k++) operators[k] = generators[k];
      for (let k = 0; k < jet.length; k++) operators[p * width + slots[k]] += slopes[p * jet.length + k];
    }
  }

  private meanDriver(p: number): number {
    return this.mesh.cellMean(p, (x) => this.driver.tryAt(this.point, x, this.jet));
  }

  /** f at another wide jet, less its tangent at a node. It is 0 where f fails. */
  remainderAt(p: number, other: Jet): number {
    const { jet, slots, slopes } = this;
    let tangent = this.sources[p] - this.offsets[p];
    for (let k = 0; k < jet.length; k++)
      tangent += slopes[p * jet.length + k] * (jet[k] = other.entries[slots[k]]);
    return this.driver.tryAt(this.point, this.mesh.points[p], jet) - tangent || 0;
  }

  /**
   * What takes the added noise at a node back, where u″ has one sign there and at the next node downstream. That is of
   * second order, as in an ENO scheme.
   */
  antidiffusionAt(p: number): number {
    const { mesh, operators, jets } = this;
    const { d, gradientStart, hessianStart, width } = this.wide;
    let total = 0;
    for (let i = 0, at = p * width; i < d; i++, at++) {
      const { stride, upwinding } = mesh.differences[i];
      const drift = operators[at + gradientStart];
      const added = Math.abs(drift) * upwinding[mesh.indexOf(p, i)] - operators[at + hessianStart];
      const here = jets[at + hessianStart];
      const next = jets[at + Math.sign(drift) * stride * width + hessianStart];
      if (added > 0 && here * next > 0) total -= added * (Math.abs(here) < Math.abs(next) ? here : next);
    }
    return total;
  }

  /** Adds minus the terms in Du and D²u at a node to the open row of a system, whose unknowns for this equation begin at `offset`. */
  writeRow(p: number, system: SparseSystem, offset: number): void {
    const { mesh, operators, weights } = this;
    const { d, gradientStart, hessianStart, width, crossCount } = this.wide;
    const at = p * width;
    clear(weights);
    for (let i = 0; i < d; i++) {
      const { stride, slopes, curvatures, upwinding } = mesh.differences[i];
      const node = mesh.indexOf(p, i);
      const slot = at + gradientStart + i;
      // At a kink the central slope can give no drift, where those on each side give much.
      const speed = Math.max(
        Math.abs(operators[slot]),
        Math.min(Math.abs(operators[slot - stride * width]), Math.abs(operators[slot + stride * width])),
      );
      const diffusion = Math.max(operators[at + hessianStart + i], speed * upwinding[node]);
      for (let m = 0; m < 3; m++)
        weights[i === 0 ? 3 + m : 1 + 3 * m] +=
          operators[slot] * slopes[3 * node + m] + diffusion * curvatures[3 * node + m];
    }
    const { stride, slopes } = mesh.differences[d - 1];
    if (crossCount > 0) {
      const first = 3 * mesh.indexOf(p, 0);
      const second = 3 * mesh.indexOf(p, 1);
      const across = mesh.differences[0].slopes;
      for (let n = 0; n < 3; n++)
        for (let m = 0; m < 3; m++)
          weights[3 * n + m] += operators[at + hessianStart + d] * across[first + m] * slopes[second + n];
    }
    for (let n = d > 1 ? 0 : 1; n < d + 1; n++)
      for (let m = 0; m < 3; m++) system.add(offset + p + (n - 1) * stride + m - 1, -weights[3 * n + m]);
  }
}

import { clear } from '../../core/arrays.js';
import { UNSET } from '../../core/doubles.js';
import { Jet } from '../../core/model/jet.js';
import { pairSlotsOf, widen, type Layout } from '../../core/model/layout.js';
import { isDense, type Approximation } from '../../paths/approximation/approximation.js';
import type { Covariance } from '../../paths/approximation/covariance.js';
import type { EvaluationPoint } from '../../paths/approximation/evaluation-point.js';
import type { Context } from '../../paths/approximation/context.js';
import { addRows } from '../../numerics/matrices.js';
import { workspaceOf, type Workspace } from '../../numerics/workspace.js';
import { Chart } from '../../paths/approximation/chart.js';
import { CrossTrace } from './cross-trace.js';
import { SliceLayout, type ExpansionFit, type Slice } from './form.js';
import { Ridges } from './ridges.js';
import { Timeline } from '../../paths/approximation/timeline.js';

type Tables = Workspace<'slices' | 'z' | 'product'>;

/** Unpacked slices take megabytes, so all readers of one fit share them. */
const tables = new WeakMap<Slice[], Tables>();

function tablesOf(
  { slices, frame }: ExpansionFit,
  layout: SliceLayout,
  allocate: Context['allocate'],
): Tables {
  const { size, stride } = layout;
  let space = tables.get(slices);
  if (space) return space;
  space = workspaceOf({ slices: Math.max(1, slices.length) * size, z: stride, product: stride }, allocate);
  for (const [k, slice] of slices.entries())
    layout.restore(slice, frame.size, space.heap.subarray(k * size, (k + 1) * size));
  if (slices.length > 0) tables.set(slices, space);
  return space;
}

/** Evaluates an expansion in closed form. With no slices it stands still, at the coefficients that it is told to `hold`. */
export class Expansion implements Approximation {
  readonly wide: Layout;
  readonly jet: Jet;
  rate = UNSET;
  readonly base = null;
  readonly extras = 0;
  readonly chart: Chart;
  private readonly layout: SliceLayout;
  private readonly space: Tables;
  private readonly timeline: Timeline;
  private readonly ridges: Ridges;
  /** ψ″ on each ridge. */
  private readonly curvatures: Float64Array;
  /** The rate at which a turn changes w·z, on each ridge. */
  private readonly speeds: Float64Array;
  /** Where each pair of coordinates sits in the Hessian, if the layout has them all. */
  private readonly pairSlots: Int32Array | null;
  /** Set if σ is dense and the layout is not. */
  private readonly crossTrace: CrossTrace | null;

  constructor(
    { model, allocate }: Context,
    readonly fit: ExpansionFit,
    layout: Layout,
    covariance: Covariance,
  ) {
    const { sigma } = model;
    // Only an f of second derivatives needs them all, to factor the noise that it changes.
    const wide = (this.wide = widen(layout, layout.rows.length > 0 && isDense(layout, sigma.columns)));
    this.jet = new Jet(wide);
    this.chart = new Chart(fit.basis);
    this.layout = new SliceLayout(fit.basis);
    this.space = tablesOf(fit, this.layout, allocate);
    this.timeline = new Timeline(fit.slices.length > 0 ? fit.slices.map(({ t }) => t) : [model.T]);
    this.ridges = new Ridges(fit.basis);
    this.curvatures = new Float64Array(this.ridges.count);
    this.speeds = new Float64Array(this.ridges.count);
    this.pairSlots = pairSlotsOf(wide);
    this.crossTrace =
      sigma.columns > 0 && !this.pairSlots
        ? new CrossTrace(covariance, this.layout, this.ridges, this.space.heap)
        : null;
  }

  hold(coefficients: Float64Array): void {
    this.space.heap.set(coefficients);
    this.crossTrace?.forget();
  }

  load(point: EvaluationPoint, derivatives: boolean): void {
    point.hasGenerator = derivatives;
  }

  evaluate(point: EvaluationPoint): void {
    const { chart, jet, timeline } = this;
    timeline.moveTo(point);
    chart.moveTo(point.x);
    clear(jet.entries);
    this.rate = 0;
    for (let n = 0; n < timeline.count; n++) this.addQuadratic(n);
    this.turnRidges();
    this.addSplines();
    if (this.crossTrace && point.hasGenerator)
      this.rate += this.crossTrace.at(chart, timeline, this.curvatures);

    // The chain rule, from z to x.
    const { gradient, hessian } = jet;
    const { slope, curvature } = chart;
    const { d, rows, columns } = this.wide;
    for (let k = d; k < rows.length; k++) hessian[k] *= slope[rows[k]] * slope[columns[k]];
    for (let i = 0; i < d; i++) {
      hessian[i] = hessian[i] * slope[i] * slope[i] + gradient[i] * curvature[i];
      gradient[i] *= slope[i];
    }
  }

  /** Adds the level, q and P of the nth slice that is blended. */
  private addQuadratic(n: number): void {
    const { space, timeline, jet } = this;
    const { heap, at } = space;
    const { z } = this.chart;
    const { gradient, hessian } = jet;
    const { d, stride, level, linear, quadratic, size } = this.layout;
    const { rows, columns } = this.wide;
    const slice = (timeline.first + n) * size;
    const weight = timeline.weights[n];
    for (let i = 0; i < d; i++) {
      heap[at.z + i] = z[i];
      heap[at.product + i] = 0;
    }
    addRows(space, at.product, at.z, slice + quadratic, d, stride);
    let value = heap[slice + level];
    for (let i = 0; i < d; i++) {
      const own = heap[slice + linear + i];
      const product = heap[at.product + i];
      value += z[i] * (own + 0.5 * product);
      gradient[i] += weight * (own + product);
    }
    for (let k = 0; k < rows.length; k++)
      hessian[k] += weight * heap[slice + quadratic + rows[k] * stride + columns[k]];
    jet.value += weight * value;
    this.rate += timeline.rates[n] * value;
  }

  private turnRidges(): void {
    const { heap } = this.space;
    const { z } = this.chart;
    const { first, count, weights: blend, rates } = this.timeline;
    const { turning, turns, size, d } = this.layout;
    const { weights, resting } = this.ridges;
    for (let r = 0; r < turning; r++) {
      let speed = 0;
      for (let i = 0, k = r * d; i < d; i++, k++) {
        let weight = resting[k];
        for (let n = 0, at = first * size + turns + k; n < count; n++, at += size) {
          weight += blend[n] * heap[at];
          speed += rates[n] * heap[at] * z[i];
        }
        weights[k] = weight;
      }
      this.speeds[r] = speed;
    }
  }

  private addSplines(): void {
    const { ridges, curvatures, speeds, jet, pairSlots } = this;
    const { heap } = this.space;
    const { first, count, weights: blend, rates } = this.timeline;
    const { splines, perRidge, size, d } = this.layout;
    const { starts, coordinates, weights, cell, place } = ridges;
    const { gradient, hessian } = jet;
    ridges.locate(this.chart.z);
    let value = 0;
    let rate = 0;
    for (let r = 0; r < ridges.count; r++) {
      // ψ = a₀ + a₁u + ½a₂u² + a₃·cubic, where the cubic goes on as a parabola beyond the end cells.
      const u = place[r];
      const edge = u < 0 ? 0 : u > 1 ? 1 : u;
      const beyond = u - edge;
      const cubic = edge * ((edge * edge) / 6 + 0.5 * beyond * u);
      let a1 = 0;
      let a2 = 0;
      let a3 = 0;
      for (let n = 0, at = first * size + splines + r * perRidge + cell[r]; n < count; n++, at += size) {
        const middle = heap[at + 1];
        const next = heap[at + 2];
        const slope = 0.5 * (next - heap[at]);
        const curvature = heap[at] - 2 * middle + next;
        const thirdDerivative = heap[at + 3] - heap[at] + 3 * (middle - next);
        const own = middle + curvature / 6 + u * (slope + 0.5 * u * curvature) + thirdDerivative * cubic;
        value += blend[n] * own;
        rate += rates[n] * own;
        a1 += blend[n] * slope;
        a2 += blend[n] * curvature;
        a3 += blend[n] * thirdDerivative;
      }
      const slope = a1 + a2 * u + a3 * edge * (0.5 * edge + beyond);
      rate += slope * speeds[r];
      const curvature = (curvatures[r] = a2 + a3 * edge);
      for (let k = starts[r], end = starts[r + 1]; k < end; k++) {
        const i = coordinates[k];
        gradient[i] += weights[k] * slope;
        hessian[i] += weights[k] * weights[k] * curvature;
        for (let l = k + 1; pairSlots && l < end; l++)
          hessian[pairSlots[i * d + coordinates[l]]] += weights[k] * weights[l] * curvature;
      }
    }
    jet.value += value;
    this.rate += rate;
  }
}

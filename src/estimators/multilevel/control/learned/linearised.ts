import { sum } from '../../../../core/arrays.js';
import { DriverCaller } from '../../../../core/calling/evaluator.js';
import type { Meter } from '../../../../core/calling/meter.js';
import { UNSET } from '../../../../core/doubles.js';
import type { Clock } from '../../../../core/model/functions.js';
import { Layout, slotsIn } from '../../../../core/model/layout.js';
import type { Model, Start } from '../../../../core/model/model.js';
import type { Cloud } from '../../../../core/sampling/cloud.js';
import type { Random } from '../../../../core/sampling/random.js';
import type { Diffusion, Move } from '../../../../diffusions/stepping/diffusion.js';
import { errorTermsOf, formOf } from '../../../../fits/index.js';
import { isDense, type Fit } from '../../../../paths/approximation/approximation.js';
import { LIFETIMES, type Context } from '../../../../paths/approximation/context.js';
import type { Shape } from '../../../../paths/approximation/shape.js';
import { datesOf } from '../../../../paths/conditions/index.js';
import { jumpDrawsOf } from '../../../../paths/equation/jump-term.js';
import { Linearisation } from '../../../../paths/equation/linearisation.js';
import { PointEvaluator } from '../../../../paths/equation/point-evaluator.js';
import type { Learned } from '../../../../paths/pilot/a-posteriori.js';
import type { Leg } from '../../../../paths/walking/path-grid.js';
import { Walker } from '../../../../paths/walking/walker.js';
import type { Inspection, ProcessFacts } from '../../plan.js';
import type { CloudDriver, Correction, Jets } from '../correction.js';
import { byEquation } from './by-equation.js';
import { withGainRemainder } from './gain-remainder.js';
import { RemainderProduct } from './remainder-product.js';
import { entropicSamplesOf, type EntropicBound } from '../../../../paths/pilot/control/entropic-bound.js';

// The Feynman–Kac defect correction of a trained fit, as an equation for the Picard sum. Newton's remainder is its driver:
// nested here, or as a product in `remainder-product.ts` and `gain-remainder.ts`. `dual-gap.ts` and `pathwise-gap.ts` sample
// the dual bounds of optimal stopping.

/** Moves a cloud along the linearised process, and keeps each point's weight W and its integral of W·r. */
class LinearisedDiffusion implements Diffusion {
  readonly exact = false;
  readonly exactWeights = false;
  readonly sharesWeights = false;
  readonly separable = false;
  readonly proportional: boolean;
  readonly cost: Diffusion['cost'];
  weights = new Float64Array(0);
  integrals = new Float64Array(0);
  /** The equation of a system in which each path has ended. */
  equations = new Int32Array(0);
  private readonly leg: Leg = { t: UNSET, dt: UNSET, cells: 1, steps: 1, merged: 1, graded: false };

  constructor(
    private readonly walker: Walker,
    { proportional, cost }: ProcessFacts['diffusion'],
    /** The unrefined steps over the whole horizon. */
    private readonly steps: number,
    /** The Picard sum multiplies all that comes at the end of a move by e to this times its length, so that is taken out. */
    private readonly slope: number,
  ) {
    this.proportional = proportional;
    this.cost = cost;
  }

  advance({ from, to, t, dt, steps, merged }: Move, random: Random): void {
    const { walker, leg } = this;
    const { model, horizon } = walker.linearisation.context;
    if (this.weights.length < to.count)
      [this.weights, this.integrals, this.equations] = [
        new Float64Array(to.count),
        new Float64Array(to.count),
        new Int32Array(to.count),
      ];
    leg.t = t;
    leg.dt = dt;
    leg.merged = merged;
    leg.graded = dt === model.T - t && !model.endless;
    leg.cells = Math.ceil((this.steps * dt) / horizon);
    leg.steps = steps / this.steps;
    walker.draw(leg, random);
    to.data.set(from.data);
    const factor = Math.exp(-this.slope * dt);
    for (let p = 0; p < to.count; p++) {
      walker.walk(to.points[p]);
      this.weights[p] = factor * walker.weight;
      this.integrals[p] = factor * walker.integral;
      this.equations[p] = walker.reached;
    }
  }
}

/** W times the remainder R(v): f(ũ + v), less the tangent that the paths have followed. */
class RemainderDriver implements CloudDriver {
  private readonly known: Float64Array;
  private readonly full: Float64Array;
  private readonly tangents: Float64Array;
  private readonly values: Float64Array;
  private readonly weights: Float64Array;

  constructor(
    private readonly cloud: Cloud,
    private readonly diffusion: LinearisedDiffusion,
    private readonly walker: Walker,
    private readonly driver: DriverCaller,
    /** Where the entries of v's jet sit in a wide one. */
    private readonly slots: Int32Array,
  ) {
    this.known = new Float64Array(cloud.count * slots.length);
    this.full = this.known.slice();
    this.tangents = this.known.slice();
    this.values = new Float64Array(cloud.count);
    this.weights = this.values.slice();
  }

  prepare(clock: Clock): void {
    const { cloud, slots } = this;
    const { linearisation, noise } = this.walker;
    const { operator, approximation, point } = linearisation;
    for (let p = 0, at = 0; p < cloud.count; p++) {
      linearisation.moveTo(clock, cloud.points[p]);
      noise.update(operator);
      this.weights[p] = this.diffusion.weights[p];
      this.values[p] = linearisation.source[0];
      for (let k = 0; k < slots.length; k++, at++) {
        this.known[at] = approximation.jet.entries[slots[k]];
        this.tangents[at] = operator.entries[slots[k]] - point.generator.entries[slots[k]];
      }
    }
  }

  call(clock: Clock, v: Float64Array, out: Float64Array): void {
    const { known, full, tangents } = this;
    for (let k = 0; k < full.length; k++) full[k] = known[k] + v[k];
    this.driver.call(clock, this.cloud.points, full, out);
    for (let p = 0, at = 0; p < out.length; p++) {
      let remainder = out[p] - this.values[p];
      for (const end = at + this.slots.length; at < end; at++) remainder -= tangents[at] * v[at];
      out[p] = this.weights[p] * remainder;
    }
  }
}

/** The sizes on which the costs of a fit depend. */
export const shapeIn = (
  { process, constraints }: Pick<Inspection, 'process' | 'constraints'>,
  layout: Layout,
): Shape => ({
  layout,
  noiseColumns: process.noiseColumns,
  shapes: constraints?.shapes,
  moving: constraints?.moving,
  landings: sum(jumpDrawsOf(constraints?.intensities ?? [], process.horizon)),
});

/** Beyond this many e-folds of the discount, most of a horizon adds nothing. The remainder is then drawn at times that follow this `part` of it. */
const FADING = { folds: 8, part: 0.5 };

const fadesOut = ({ process, equation }: Pick<Inspection, 'process' | 'equation'>): boolean =>
  equation.slope * process.horizon < -FADING.folds;

export function contextOf(
  model: Model,
  starts: Start[],
  { process, equation, constraints, optima }: Inspection,
  meter: Meter,
): Context {
  const context = {
    model,
    starts,
    horizon: process.horizon,
    dates: datesOf(model),
    frozen: process.frozenPaths,
    layout: new Layout(model.d, equation.reads),
    worthless: constraints?.worthless ?? -Infinity,
    reacts: equation.slope !== 0,
    fades: model.endless || fadesOut({ process, equation }),
    creased: constraints?.creased,
    longestStep: process.horizon / (constraints?.neckSteps ?? 0),
    intensities: constraints?.intensities,
    optima,
    meter,
    formOf,
  };
  const equations = constraints?.equations.map(({ reads, creased }, k) => ({
    ...context,
    model: model.equations[k],
    layout: new Layout(model.d, reads),
    creased,
  }));
  return equations?.length ? { ...context, equations } : context;
}

/**
 * The correction on the process that the equation suggests at a learned ũ:
 *
 *     v(t, x) = E[ W_T (g − ũ)(T, X_T) + ∫ W_s (r + R(v)) ds ]
 *
 * The first two parts make the terminal term, and R, which is of second order in v, is the driver.
 */
export function linearisedCorrection(
  context: Context,
  fit: Fit,
  { process: { diffusion: facts, eulerSteps }, equation }: Inspection,
  { layout, root, multiplies, entropic }: Jets & { multiplies: boolean; entropic: EntropicBound | null },
): Correction {
  const linearisation = new Linearisation(context, fit);
  // The noise of a quadrature biases a mean of exponentials, so refinements must refine that too.
  const walker = new Walker(linearisation, Boolean(entropic?.rates[0]));
  const diffusion = new LinearisedDiffusion(walker, facts, eulerSteps, equation.slope);
  const driver = new DriverCaller(context.model, layout, context.meter);
  const slots = slotsIn(linearisation.approximation.wide, layout);
  const atRoot = new PointEvaluator(context, fit, root);
  return {
    diffusion,
    terminal(_clock, points, out, offset) {
      for (let p = 0; p < points.length; p++) {
        const weight = diffusion.weights[p];
        const mismatch =
          linearisation.hasMismatch && weight !== 0
            ? weight * walker.linearisations[diffusion.equations[p]].mismatchAt(points[p]).value
            : 0;
        const correction = diffusion.integrals[p] + mismatch;
        out[offset + p] = entropic
          ? entropicSamplesOf(entropic, walker, context.starts[0].x, correction).bound
          : correction;
      }
    },
    restart() {
      driver.restart();
      for (const own of walker.linearisations) own.driver.restart();
    },
    writeRoot(clock, [x], out) {
      atRoot.approximation.evaluate(atRoot.load(clock, x));
      atRoot.readJet(out);
    },
    driverOn: (cloud, random) =>
      byEquation(cloud, diffusion, walker, (paths) =>
        withGainRemainder(
          multiplies
            ? new RemainderProduct(cloud, paths, walker, eulerSteps, random)
            : new RemainderDriver(cloud, diffusion, walker, driver, slots),
          cloud,
          paths,
          walker,
          eulerSteps,
          random,
        ),
      ),
  };
}

/** With no end, a fit's paths are followed for longer than the horizon on which those steps were found. */
export const leastStepsOf = ({ leastSteps, horizon }: ProcessFacts, { pathHorizon = horizon }: Fit): number =>
  leastSteps * Math.max(1, pathHorizon / horizon);

/** The problem as the correction of a learned fit meets it. */
export function linearisedInspection(
  { process, equation, scales, constraints, ...rest }: Inspection,
  { fit, farOutlier, remainderOutlier, lifetime }: Learned,
  eulerSteps: number,
): Inspection {
  const layout = new Layout(process.d, equation.reads);
  const perNode = formOf(fit).nodeWork(shapeIn({ process, constraints }, layout), fit);
  const discount = fit.pathHorizon
    ? -LIFETIMES / fit.pathHorizon
    : fadesOut({ process, equation })
      ? equation.slope
      : 0;
  // Clipping a dense covariance can change entries that f does not read, and R must give those back too.
  const clipsAll = layout.rows.length > 0 && isDense(layout, process.noiseColumns);
  return {
    ...rest,
    process: {
      ...process,
      horizon: fit.pathHorizon ?? process.horizon,
      leastSteps: leastStepsOf(process, fit),
      spread: fit.spread,
      eulerSteps,
      diffusion: {
        proportional: fit.proportional,
        exact: false,
        exactWeights: false,
        sharesWeights: false,
        separable: false,
        cost: { draw: 30 + 8 * process.d, point: lifetime * perNode },
      },
    },
    equation: {
      reads: clipsAll ? { ...equation.reads, hessian: 'all' } : equation.reads,
      smooth: fit.smooth,
      detail: equation.detail,
      weighable: false,
      rootWeighable: false,
      slope: FADING.part * discount,
    },
    scales: {
      ...scales,
      rareOutliers: [farOutlier, remainderOutlier],
      farOutlier,
      tailRange: farOutlier,
      // A driver of derivatives steers the paths, and the plain tails then say nothing.
      tailMass: layout.fan > 1 ? [] : scales.tailMass,
      // The paths read both g and the source, and go wherever f carries.
      spikes: [Math.max(...scales.spikes), 0],
      terminalLayer: 0,
      unseen: scales.pull.length > 0 || errorTermsOf(fit).ownBounds ? 0 : scales.unseen,
    },
    constraints,
    control: null,
  };
}

import { range } from '../../../../core/arrays.js';
import { terminalOf } from '../../../../core/calling/evaluator.js';
import { pointwise, type Data, type Place } from '../../../../core/model/functions.js';
import { Jet } from '../../../../core/model/jet.js';
import { VALUE } from '../../../../core/model/layout.js';
import type { Random } from '../../../../core/sampling/random.js';
import { multiply } from '../../../../diffusions/stepping/gaussian-step.js';
import { differenceData } from '../../../../paths/conditions/data-slopes.js';
import { CoefficientSlopes } from '../../../../paths/equation/coefficient-slopes.js';
import type { Linearisation } from '../../../../paths/equation/linearisation.js';
import type { Walker } from '../../../../paths/walking/walker.js';
import type { PathNode } from '../rollout.js';

/** The steps of differences in x, in spreads: for smooth functions, and for data that may jump, whose steps have a random sign. */
const DIFFERENCE = { smooth: 1e-6, rough: 0.1 };

/** What the problem's own functions and conditions add to the gradient of the correction, in one equation. The walker must be in that. */
export class LocalTerms {
  readonly hasConditions: boolean;
  private readonly linearisation: Linearisation;
  private readonly driftSlopes: CoefficientSlopes;
  private readonly noiseSlopes: CoefficientSlopes;
  private readonly terminal: Data;
  private readonly target: Jet;
  private readonly steps: Float64Array;
  private readonly vectors: Record<'dataSteps' | 'costate' | 'moved' | 'end' | 'free', Float64Array>;

  /** What μ and σ read of x is found at `places`. `smooth` says whether g is. */
  constructor(
    private readonly walker: Walker,
    places: Place[],
    private readonly lengths: Float64Array,
    private readonly smooth: boolean,
    private readonly random: Random,
  ) {
    const { context, approximation } = (this.linearisation = walker.linearisation);
    const { model, meter } = context;
    this.hasConditions = walker.conditions.some(({ carryBack, revise }) => carryBack ?? revise);
    this.steps = lengths.map((length) => DIFFERENCE.smooth * length);
    this.driftSlopes = new CoefficientSlopes(model.mu, places, this.steps);
    this.noiseSlopes = new CoefficientSlopes(model.sigma, places, this.steps);
    this.terminal = pointwise(terminalOf(model, meter));
    this.target = new Jet(approximation.wide);
    const [dataSteps, costate, moved, end, free] = range(5).map(() => new Float64Array(model.d));
    this.vectors = { dataSteps, costate, moved, end, free };
  }

  private drawDataSteps(): Float64Array {
    if (this.smooth) return this.steps;
    const { dataSteps } = this.vectors;
    this.random.uniforms(dataSteps, dataSteps.length);
    for (let i = 0; i < dataSteps.length; i++)
      dataSteps[i] = DIFFERENCE.rough * (2 * dataSteps[i] - 1) * this.lengths[i];
    return dataSteps;
  }

  /** ũ on the side of a time that its `until` says. */
  private fitAt(time: Pick<PathNode, 't' | 'until'>, x: Float64Array): Jet {
    const { approximation } = this.linearisation;
    const point = this.linearisation.place(time, x);
    point.until = time.until;
    approximation.load(point, false);
    approximation.evaluate(point);
    return approximation.jet;
  }

  /** Sets a node to ũ. */
  private evaluateAt(node: PathNode): void {
    const { value, gradient } = this.fitAt(node, node.x);
    node.value = value;
    node.gradient.set(gradient);
  }

  /** Sets a node's correction to the target, less ũ. */
  private aim(node: PathNode): void {
    const { value, gradient } = this.target;
    node.correction = value - node.value;
    for (let i = 0; i < gradient.length; i++) node.correctionGradient[i] = gradient[i] - node.gradient[i];
  }

  /** g − ũ at the end of a path. */
  mature(node: PathNode): void {
    const { model } = this.linearisation.context;
    node.t = node.until = model.T;
    this.evaluateAt(node);
    differenceData(this.terminal, model, node, this.drawDataSteps(), this.target);
    this.aim(node);
  }

  /** Carries the gradient `slope` of the correction back through walls and jumps, over a trial step of this length from a node. */
  carryBack(node: PathNode, h: number, slope: Float64Array): void {
    const { walker, linearisation, steps, target } = this;
    const { end, free } = this.vectors;
    const later = { t: Math.min(node.t + h, node.until), until: node.until };
    const { operator } = linearisation;
    const fitAt = (x: Float64Array): Jet => this.fitAt(later, x);
    const correctedAt = (x: Float64Array): Jet => {
      const jet = fitAt(x);
      jet.value += node.correction;
      for (let i = 0; i < x.length; i++) jet.gradient[i] += slope[i];
      return jet;
    };
    if (!walker.conditions.some(({ carryBack }) => carryBack)) return;
    linearisation.load(node, node.x).key = Math.floor(2 ** 32 * this.random.uniform());
    for (let k = 0; k < operator.entries.length; k++) operator.entries[k] = node.operator[k];
    walker.noise.update(operator);
    walker.t = node.t + h / 2;
    for (let i = 0; i < end.length; i++)
      end[i] = node.x[i] + h * node.drift[i] + Math.sqrt(h) * node.increment[i];
    const step = { start: node.x, end, h, steps, jetAt: correctedAt };
    for (const condition of walker.conditions) {
      if (condition.carryCorrection) {
        target.value = node.correction;
        target.gradient.set(slope);
        condition.carryCorrection({ ...step, jetAt: () => target }, target, fitAt);
        slope.set(target.gradient);
      } else if (condition.carryBack) {
        const jet = correctedAt(end);
        free.set(jet.gradient);
        condition.carryBack(step, jet);
        for (let i = 0; i < end.length; i++) slope[i] += jet.gradient[i] - free[i];
      }
    }
  }

  /**
   * Writes Hₓ + c·Dũ, with the same of each equation that f reads, and the change that `slope` makes in the drift. Hₓ is taken at the
   * corrected gradient, and so carries `slope` back along the open loop too.
   */
  differentiate(node: PathNode, slope: Float64Array, source: Float64Array, change: Float64Array): void {
    const { linearisation, steps } = this;
    const { costate } = this.vectors;
    const { jet, driver, operator, context, otherComponents } = linearisation;
    const { gradient, others } = context.layout;
    const point = linearisation.place(node, node.x);
    for (let k = 0; k < jet.entries.length; k++) jet.entries[k] = node.jet[k];
    for (let k = 0; k < gradient.length; k++) jet.gradient[k] += slope[gradient[k]];
    if (gradient.length > 0) linearisation.lineariseAtJet();
    else driver.call(point, point.batch, jet.entries, linearisation.source);
    driver.callMoved(point, point.x, jet.entries, steps, source);
    for (let i = 0; i < slope.length; i++) {
      source[i] = (source[i] - linearisation.source[0]) / steps[i] + node.operator[VALUE] * node.gradient[i];
      costate[i] = node.gradient[i] + slope[i];
      change[i] = gradient.length > 0 ? operator.drift[i] - point.generator.drift[i] - node.control[i] : 0;
    }
    this.driftSlopes.addTo(source, costate, node, node.x);
    for (let n = 0; n < others.length; n++) {
      const other = otherComponents!.jetOf(others[n], node, node.x).gradient;
      for (let i = 0; i < slope.length; i++) source[i] += node.operator[VALUE + 1 + n] * other[i];
    }
    if (this.noiseSlopes.varies && context.layout.rows.length > 0) this.addKnownNoiseSlopes(node, source);
  }

  /** Adds ∂σ:(D²ũ σ), as the mean of (∂σ ξ)·(D²ũ σξ) over the node's signs ξ. `hessianProduct` is D²ũ times the node's increment. */
  addNoiseSlopes(node: PathNode, hessianProduct: Float64Array, source: Float64Array): void {
    const { model, layout } = this.linearisation.context;
    if (!this.noiseSlopes.varies || layout.rows.length > 0) return;
    for (let i = 0; model.sigma.columns === 0 && i < hessianProduct.length; i++)
      hessianProduct[i] *= node.signs[i];
    this.noiseSlopes.addTo(source, hessianProduct, node, node.x, model.sigma.columns > 0 ? node.signs : null);
  }

  /** The same where f changes the noise, so that the increment is not σξ. The whole of D²ũ is then at hand. */
  private addKnownNoiseSlopes(node: PathNode, source: Float64Array): void {
    const { linearisation } = this;
    const { costate: hessianProduct, moved } = this.vectors;
    const { sigma } = linearisation.context.model;
    const { rows, columns } = linearisation.approximation.wide;
    const { hessian } = linearisation.jetAt(node, node.x, true);
    sigma.update(node, node.x);
    multiply(sigma, node.signs, moved);
    for (let i = 0; i < hessianProduct.length; i++)
      hessianProduct[i] = hessian[i] * (sigma.columns > 0 ? moved[i] : sigma.values[i]);
    for (let k = hessianProduct.length; sigma.columns > 0 && k < rows.length; k++) {
      hessianProduct[rows[k]] += hessian[k] * moved[columns[k]];
      hessianProduct[columns[k]] += hessian[k] * moved[rows[k]];
    }
    this.noiseSlopes.addTo(source, hessianProduct, node, node.x, sigma.columns > 0 ? node.signs : null);
  }

  /**
   * Applies events and the right to stop, to a node whose correction is that of going on for a step of length `h`. The choice is ũ's
   * own, so that no noise is maximised. `revised` gets ũ and its correction just before. It may be the node itself, off the dates.
   */
  revise(node: PathNode, h: number, revised: PathNode): void {
    const { walker, target } = this;
    const goingOn = Number.isNaN(node.goingOn) ? node.value : node.goingOn;
    const waiting = (target.value = goingOn + (node.onDate ? 0 : h * node.residual));
    target.gradient.set(node.gradient);
    walker.t = node.t;
    walker.onDate = node.onDate;
    for (const condition of walker.conditions) condition.revise?.(node.x, target, this.drawDataSteps());
    const stops = target.value - waiting > ROUNDING * (Math.abs(waiting) + this.linearisation.fit.frame.size);
    revised.unseenLevel = stops ? 0 : node.unseenLevel;
    if (!stops) target.value = goingOn + node.correction;
    for (let i = 0; !stops && i < node.x.length; i++) target.gradient[i] += node.correctionGradient[i];
    if (revised !== node) {
      Object.assign(revised, { t: node.t, until: node.t, equation: node.equation });
      revised.x.set(node.x);
      this.evaluateAt(revised);
    }
    this.aim(revised);
  }
}

/** Two evaluations of going on may differ by this part of the size of u. */
const ROUNDING = 1e-9;

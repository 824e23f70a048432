import { UNSET } from '../../../core/doubles.js';
import { covarianceAlong, type Clock } from '../../../core/model/functions.js';
import { Jet } from '../../../core/model/jet.js';
import { Events } from '../../../core/model/jumps-and-events.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import { Steps } from '../../../core/sampling/stencil.js';
import { contextsOf, equationIndexOf } from '../../approximation/context.js';
import type { EvaluationPoint } from '../../approximation/evaluation-point.js';
import { Linearisation } from '../../equation/linearisation.js';
import { OtherComponents } from '../../equation/other-components.js';
import type { Path } from '../../equation/path.js';
import { differenceData } from '../data-slopes.js';

/** What a rule to stop goes by: payoff − ũ, and r. */
export interface Grounds {
  margin: number;
  residual: number;
}

/** In standard deviations of a step: −ζ(½)/√(2π), after Broadie, Glasserman and Kou. */
const LATENESS = 0.5826;
/** The payoff is differenced over this many spreads. */
const SLOPE_STEP = 1e-6;

/**
 * A fit that was made for a neighbouring problem says little of where to stop in this one: near the free boundary, a small change
 * of the payoff outweighs the whole margin. So the choice is made as in that problem. By the envelope theorem, that loses only the
 * square of the change.
 */
export class OriginalRule implements Grounds {
  margin = UNSET;
  residual = UNSET;
  private readonly linearisation: Linearisation;
  private readonly events: Events;
  private readonly payoffJet: Jet;
  private readonly steps: Steps;
  private readonly payoffChange: number;
  private readonly x: Float64Array;

  constructor(private readonly path: Path) {
    const { context, fit } = path.linearisation;
    const { context: whole, fit: original, payoffChange } = context.original!;
    const k = equationIndexOf(context);
    const own = contextsOf(whole)[k];
    const others = OtherComponents.of(whole, original);
    this.linearisation = new Linearisation(own, others?.fitOf(k) ?? original, others);
    this.events = new Events(own.model);
    this.payoffJet = new Jet(this.linearisation.approximation.wide);
    this.steps = new Steps(Float64Array.from(fit.spread), fit.proportional);
    this.steps.factor = SLOPE_STEP;
    this.payoffChange = payoffChange;
    this.x = new Float64Array(context.model.d);
  }

  /** The grounds at a point whose target is the payoff. Between the two places of a payoff's jump, they stay the problem's `own`. */
  groundsAt(point: EvaluationPoint, own: Grounds, isBeforeEvent: boolean): Grounds {
    const { linearisation, x } = this;
    const { model, worthless } = linearisation.context;
    if (own.margin === -Infinity) return own;
    x.set(point.x);
    const payoff = model.exercise!.payoff(point, pulledIn(model, point, x));
    if (Math.abs(point.target - payoff) > this.payoffChange) return own;
    linearisation.point.key = point.key;
    this.residual = payoff > worthless && !isBeforeEvent ? linearisation.residualAt(point, x).value : 0;
    const goingOn = isBeforeEvent ? this.goingOnFrom(point) : linearisation.approximation.jet.value;
    this.margin = payoff > worthless ? payoff - goingOn : -Infinity;
    if (this.margin > -Infinity && !isBeforeEvent && !model.exercise!.dates && this.isNearBoundary(point))
      this.margin = this.residual = 0;
    return this;
  }

  /**
   * A path that is watched only at its nodes stops late, by the root of its step. That costs u the square, but a derivative all of
   * it. So the boundary is moved out by as much. By smooth fit, it is twice the margin over its slope away.
   */
  private isNearBoundary(clock: Clock): boolean {
    const { linearisation, payoffJet, x, steps } = this;
    const { approximation, context, covariance } = linearisation;
    differenceData(context.model.exercise!.payoff, context.model, { t: clock.t, x }, steps.at(x), payoffJet);
    const slope = Array.from(payoffJet.gradient, (entry, i) => entry - approximation.jet.gradient[i]);
    const variance = covarianceAlong(covariance.factor(), slope, slope) * this.path.stepLength;
    return this.margin < 0 && -2 * this.margin <= LATENESS * Math.sqrt(variance);
  }

  private goingOnFrom(clock: Clock): number {
    const { linearisation, events } = this;
    return events.before(clock, (y) => linearisation.jetAt(clock, y).value)(this.x);
  }
}

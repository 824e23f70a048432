import { UNSET } from '../../../core/doubles.js';
import { covarianceAlong, type Clock } from '../../../core/model/functions.js';
import { Jet } from '../../../core/model/jet.js';
import { Events } from '../../../core/model/leaps.js';
import { pulledIn } from '../../../core/model/space/enclosure.js';
import { Steps } from '../../../core/sampling/stencil.js';
import type { Site } from '../../approximation/site.js';
import { equationIndexOf, subjectsOf } from '../../approximation/subject.js';
import { isLattice, type Fit } from '../../equation/forms.js';
import { Linearisation } from '../../equation/linearisation.js';
import type { Path } from '../../equation/path.js';
import { Peers } from '../../equation/peers.js';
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

const unmoved = (fit: Fit): Fit => (isLattice(fit) ? { ...fit, towards: undefined } : fit);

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
    const { subject, fit, peers } = path.linearisation;
    const { subject: whole, payoffChange } = subject.original!;
    const own = subjectsOf(whole)[equationIndexOf(subject)];
    this.linearisation = new Linearisation(own, unmoved(fit), peers && Peers.of(whole, unmoved(peers.fit)));
    this.events = new Events(own.model);
    this.payoffJet = new Jet(this.linearisation.approximation.wide);
    this.steps = new Steps(Float64Array.from(fit.spread), fit.proportional);
    this.steps.factor = SLOPE_STEP;
    this.payoffChange = payoffChange;
    this.x = new Float64Array(subject.model.d);
  }

  /** The grounds at a site whose target is the payoff. Between the two places of a payoff's jump, they stay the problem's `own`. */
  groundsAt(site: Site, own: Grounds, isBeforeEvent: boolean): Grounds {
    const { linearisation, x } = this;
    const { model, worthless } = linearisation.subject;
    if (own.margin === -Infinity) return own;
    x.set(site.x);
    const payoff = model.exercise!.payoff(site, pulledIn(model, site, x));
    if (Math.abs(site.target - payoff) > this.payoffChange) return own;
    linearisation.site.key = site.key;
    this.residual = payoff > worthless && !isBeforeEvent ? linearisation.residualAt(site, x).value : 0;
    const goingOn = isBeforeEvent ? this.goingOnFrom(site) : linearisation.approximation.jet.value;
    this.margin = payoff > worthless ? payoff - goingOn : -Infinity;
    if (this.margin > -Infinity && !isBeforeEvent && !model.exercise!.dates && this.isNearBoundary(site))
      this.margin = this.residual = 0;
    return this;
  }

  /**
   * A path that is watched only at its nodes stops late, by the root of its step. That costs u the square, but a derivative all of
   * it. So the boundary is moved out by as much. By smooth fit, it is twice the margin over its slope away.
   */
  private isNearBoundary(clock: Clock): boolean {
    const { linearisation, payoffJet, x, steps } = this;
    const { approximation, subject, covariance } = linearisation;
    differenceData(subject.model.exercise!.payoff, subject.model, { t: clock.t, x }, steps.at(x), payoffJet);
    const slope = Array.from(payoffJet.gradient, (entry, i) => entry - approximation.jet.gradient[i]);
    const variance = covarianceAlong(covariance.factor(), slope, slope) * this.path.stepLength;
    return this.margin < 0 && -2 * this.margin <= LATENESS * Math.sqrt(variance);
  }

  private goingOnFrom(clock: Clock): number {
    const { linearisation, events } = this;
    return events.before(clock, (y) => linearisation.jetAt(clock, y).value)(this.x);
  }
}

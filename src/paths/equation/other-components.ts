import { clear, rootMeanSquare } from '../../core/arrays.js';
import type { Clock, Data, Place } from '../../core/model/functions.js';
import type { Jet } from '../../core/model/jet.js';
import { Outcome } from '../../core/model/jumps-and-events.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import type { Fit } from '../approximation/approximation.js';
import type { Context } from '../approximation/context.js';
import { PointEvaluator } from './point-evaluator.js';

/** A payoff is differenced over this part of a value and of the size of u. */
const NUDGE = 1e-6;

/** The fits of a system's equations, as each sees the others. Beyond an equation's wall its value is that after a jump to there. */
export class OtherComponents {
  /** The unit in which a path weighs each equation's errors. */
  readonly units: Float64Array;
  /** The intensity of a path's candidates for a change of equation, once it is known. */
  intensity = Infinity;
  private readonly evaluators: PointEvaluator[] = [];
  private readonly outcomes: Outcome[];
  private readonly all: Float64Array;
  private readonly x: Float64Array;

  constructor(
    readonly contexts: Context[],
    readonly fit: Fit,
  ) {
    this.outcomes = contexts.map(({ model }) => new Outcome(model));
    this.units = new Float64Array(contexts.length).fill(1);
    this.all = new Float64Array(contexts.length);
    this.x = new Float64Array(contexts[0].model.d);
  }

  static of({ equations }: Context, fit: Fit): OtherComponents | null {
    return equations ? new OtherComponents(equations, fit) : null;
  }

  fitOf(k: number): Fit {
    return this.contexts[k].formOf(this.fit).componentOf(this.fit, k);
  }

  evaluatorOf(k: number): PointEvaluator {
    return (this.evaluators[k] ??= new PointEvaluator(
      this.contexts[k],
      this.fitOf(k),
      new Layout(this.x.length, readsOf(false, false)),
    ));
  }

  /** Takes `x` into the domain of an equation. False if it lies beyond an absorbing wall, where the value is known. */
  land(k: number, clock: Clock, x: Float64Array): boolean {
    this.outcomes[k].land(clock, x);
    return !this.outcomes[k].ended;
  }

  /** The jet of an equation's fit, just after any date. Only its value and its gradient count. */
  jetOf(k: number, clock: Clock, place: Float64Array): Jet {
    const { x } = this;
    const evaluator = this.evaluatorOf(k);
    const { approximation } = evaluator;
    for (let i = 0; i < x.length; i++) x[i] = place[i];
    if (this.land(k, clock, x)) evaluator.jetAt(clock, x);
    else clear(approximation.jet.entries);
    approximation.jet.value += this.outcomes[k].paid;
    return approximation.jet;
  }

  private valuesAt(clock: Clock, x: Float64Array): Float64Array {
    const { all } = this;
    for (let k = 0; k < all.length; k++) all[k] = this.jetOf(k, clock, x).value;
    return all;
  }

  /** A context whose payoff reads these fits. */
  tie(context: Context): Context {
    const { exercise } = context.model;
    if (!exercise?.switches) return context;
    const payoff: Data = (clock, x) => exercise.payoff(clock, x, this.valuesAt(clock, x));
    return { ...context, model: { ...context.model, exercise: { ...exercise, payoff } } };
  }

  /** How an equation's payoff changes at a place, as a function of changes in the values. */
  private changeAt(k: number, place: Place): (change: (j: number) => number) => number {
    const { payoff } = this.contexts[k].model.exercise!;
    const all = this.valuesAt(place, place.x).slice();
    const here = payoff(place, place.x, all);
    return (change) =>
      payoff(
        place,
        place.x,
        all.map((value, j) => value + change(j)),
      ) - here;
  }

  payoffChange(k: number, place: Place, changes: Float64Array): number {
    return this.changeAt(k, place)((j) => changes[j]);
  }

  /** The values are raised one after another, so that where the payoff takes the best of some that tie, their slopes still add up. */
  payoffSlopes(k: number, place: Place): Float64Array {
    const changeOf = this.changeAt(k, place);
    const nudge = NUDGE * (rootMeanSquare(this.all) + this.fit.frame.size);
    const changes = this.all.map((_, last) => changeOf((j) => (j <= last ? nudge : 0)));
    return changes.map((change, j) => (change - (changes[j - 1] ?? 0)) / nudge);
  }

  /** For each value, whether an error of this size in it changes the payoff. */
  matterAt(k: number, place: Place, error: number): boolean[] {
    const changeOf = this.changeAt(k, place);
    return this.contexts.map((_, own) =>
      [error, -error].some((change) => changeOf((j) => (j === own ? change : 0)) !== 0),
    );
  }
}

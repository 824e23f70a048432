import { clear, rootMeanSquare } from '../../core/arrays.js';
import { finiteOnly } from '../../core/calling/guarded-calls.js';
import type { Clock, Data, Place } from '../../core/model/functions.js';
import type { Jet } from '../../core/model/jet.js';
import { Outcome } from '../../core/model/jumps-and-events.js';
import { Layout, readsOf } from '../../core/model/layout.js';
import { withWallValues } from '../../core/model/mapping.js';
import type { WallLink } from '../../core/model/space/face.js';
import { SystemValues, type ComponentReader } from '../../core/model/system-values.js';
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
  private readonly values: SystemValues;
  private readonly x: Float64Array;

  constructor(
    readonly contexts: Context[],
    readonly fit: Fit,
  ) {
    this.outcomes = contexts.map((own) => new Outcome(this.tie(own).model));
    this.units = new Float64Array(contexts.length).fill(1);
    this.values = new SystemValues(contexts.map(({ model }) => model));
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

  /** After that: the wall that has handed it on, if any. */
  linkOf(k: number): WallLink | undefined {
    return this.outcomes[k].link;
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

  private readonly read: ComponentReader = (k, clock, x) => this.evaluatorOf(k).jetAt(clock, x).value;

  private valuesAt(clock: Clock, x: Float64Array): Float64Array {
    return this.values.at(clock, x, this.read);
  }

  /** A context whose payoff and walls read these fits. */
  tie(context: Context): Context {
    const model = withWallValues(context.model, (clock, x) => this.valuesAt(clock, x));
    const { exercise } = model;
    if (!exercise?.switches) return model === context.model ? context : { ...context, model };
    const payoff: Data = (clock, x) => exercise.payoff(clock, x, this.valuesAt(clock, x));
    return { ...context, model: { ...model, exercise: { ...exercise, payoff } } };
  }

  /** How a function of the values changes at a place, with changes in those. */
  changeOf(read: WallLink, place: Place): (change: (j: number) => number) => number {
    const all = this.valuesAt(place, place.x).slice();
    const here = read(place, place.x, all);
    return (change) =>
      read(
        place,
        place.x,
        all.map((value, j) => value + change(j)),
      ) - here;
  }

  private changeAt(k: number, place: Place): ReturnType<OtherComponents['changeOf']> {
    return this.changeOf(this.contexts[k].model.exercise!.payoff, place);
  }

  payoffChange(k: number, place: Place, changes: Float64Array): number {
    return this.changeAt(k, place)((j) => changes[j]);
  }

  /** The values are raised one after another, so that where it takes the best of some that tie, their slopes still add up. */
  slopesOf(read: WallLink, place: Place): Float64Array {
    const changeOf = this.changeOf(read, place);
    const all = this.valuesAt(place, place.x);
    const nudge = NUDGE * (rootMeanSquare(finiteOnly(Array.from(all))) + this.fit.frame.size);
    const changes = all.map((_, last) => changeOf((j) => (j <= last ? nudge : 0)));
    return changes.map((change, j) => (change - (changes[j - 1] ?? 0)) / nudge);
  }

  payoffSlopes(k: number, place: Place): Float64Array {
    return this.slopesOf(this.contexts[k].model.exercise!.payoff, place);
  }

  /** For each value, whether an error of this size in it changes the payoff. */
  matterAt(k: number, place: Place, error: number): boolean[] {
    const changeOf = this.changeAt(k, place);
    return this.contexts.map((_, own) =>
      [error, -error].some((change) => changeOf((j) => (j === own ? change : 0)) !== 0),
    );
  }
}

import type { Clock } from '../../../core/model/functions.js';
import type { Context } from '../../approximation/context.js';
import { DateCrossing } from '../date-crossing.js';
import type { Grounds } from './original-rule.js';
import { LAST_PART, Stopping } from './stopping.js';

/** The rule stops on a date if the payoff is at least the worth of going on. */
export class StoppingOnDates extends Stopping {
  static appliesTo = ({ model }: Context): boolean => Array.isArray(model.exercise?.dates);

  private readonly dates = this.linearisation.context.model.exercise!.dates!.filter(
    (date) => date < this.linearisation.context.model.T,
  );
  private readonly crossing = new DateCrossing(this.path);

  protected isOpen(): boolean {
    return this.path.onDate && this.dates.includes(this.path.t);
  }

  protected stops({ margin }: Grounds): boolean {
    return margin >= 0;
  }

  protected nextChance({ t }: Clock): number | undefined {
    return this.dates.find((date) => date > t) ?? this.dates.at(-1);
  }

  protected lastChance(): number | undefined {
    const { model, horizon } = this.linearisation.context;
    return this.dates.findLast((date) => date >= model.T - 2 * LAST_PART * horizon);
  }

  protected lackAt(clock: Clock, x: Float64Array): number {
    return this.crossing.residualAt(clock, x).value;
  }
}

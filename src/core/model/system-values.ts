import { UNSET } from '../doubles.js';
import type { Clock } from './functions.js';
import { Outcome } from './jumps-and-events.js';
import { withLinkedData } from './mapping.js';
import type { Model } from './model.js';

/** Reads equation k at a point of its own domain. */
export type ComponentReader = (k: number, clock: Clock, x: Float64Array) => number;

/** The values of all equations of a system at one point. Beyond an equation's wall, its value is that after a jump to there. */
export class SystemValues {
  private readonly outcomes: Outcome[];
  private readonly all: Float64Array;
  private readonly x: Float64Array;

  constructor(models: Model[]) {
    this.outcomes = models.map((model) => new Outcome(withLinkedData(model, () => () => 0)));
    this.all = new Float64Array(models.length).fill(UNSET);
    this.x = new Float64Array(models[0].d);
  }

  /** It reuses what it returns. Walls that hand the point round in a circle leave NaN. */
  at(clock: Clock, place: Float64Array, read: ComponentReader): Float64Array {
    const { outcomes, all, x } = this;
    let open = 0;
    for (let k = 0; k < all.length; k++) {
      const outcome = outcomes[k];
      for (let i = 0; i < x.length; i++) x[i] = place[i];
      outcome.land(clock, x);
      if (outcome.link) open++;
      all[k] = outcome.link ? NaN : outcome.paid + (outcome.ended ? 0 : read(k, clock, x));
    }
    for (; open > 0; open--)
      outcomes.forEach(({ link }, k) => {
        if (link && Number.isNaN(all[k])) all[k] = link(clock, place, all);
      });
    return all;
  }
}

import { drawnBySize } from '../../core/arrays.js';
import { Random } from '../../core/sampling/random.js';
import type { Context } from '../approximation/context.js';
import type { Path } from '../equation/path.js';
import type { Condition } from './condition.js';

/** Among a path's candidates, those for a change of equation come after all jumps. */
export const switchingKindOf = ({ intensities = [] }: Context): number => intensities.length;

/**
 * The other equations' fits are in r already. Their errors reach this one through the slopes of f in their values, which a path
 * follows by going over to one of them, at the rate of that slope's size in their units. Its weight takes the rest, and W grows by the rate.
 */
export class Coupling implements Condition {
  static appliesTo = ({ layout }: Context): boolean => layout.others.length > 0;

  private readonly random = new Random();

  constructor(private readonly path: Path) {}

  jump(): boolean {
    const { path, random } = this;
    const { candidate, jumpTimes } = path;
    const { linearisation } = path;
    const { context, operator } = linearisation;
    const kind = switchingKindOf(context);
    if (candidate < 0 || jumpTimes.kinds[candidate] !== kind) return false;
    const { leaving } = linearisation;
    if (random.seed(jumpTimes.keys[candidate]).uniform() * jumpTimes.intensities[kind] >= leaving)
      return false;
    const { index, total } = drawnBySize(
      operator.coupling.map((_, n) => linearisation.rateTo(n)),
      random.uniform(),
    );
    path.nextRegime = context.layout.others[index];
    path.likelihood *= (operator.coupling[index] / linearisation.rateTo(index)) * (total / leaving);
    return false;
  }
}

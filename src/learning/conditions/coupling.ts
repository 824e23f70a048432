import { Random } from '../../core/sampling/random.js';
import { thin } from '../../diffusions/leaps/jump-times.js';
import type { Subject } from '../approximation/subject.js';
import type { Path } from '../equation/path.js';
import type { Condition } from './condition.js';

/** Among a path's candidates, those for a change of equation come after all jumps. */
export const switchingKindOf = ({ intensities = [] }: Subject): number => intensities.length;

/**
 * The other equations' fits are in r already. Their errors reach this one through the slopes of f in their values, which a path
 * follows by going over to one of them, at the rate of that slope's size. Its weight takes the sign, and W grows by the rate.
 */
export class Coupling implements Condition {
  static appliesTo = ({ layout }: Subject): boolean => layout.others.length > 0;

  private readonly random = new Random();

  constructor(private readonly path: Path) {}

  leap(): boolean {
    const { path, random } = this;
    const { candidate, jumpTimes } = path;
    const { subject, operator } = path.linearisation;
    const kind = switchingKindOf(subject);
    if (candidate < 0 || jumpTimes.kinds[candidate] !== kind) return false;
    const share = operator.leaving / jumpTimes.intensities[kind];
    const { jumps, weight } = thin(share, 1 - share, random.seed(jumpTimes.keys[candidate]).uniform());
    path.likelihood *= weight;
    if (jumps) path.handOver(operator.coupling, random.uniform(), subject.layout.others);
    return false;
  }
}

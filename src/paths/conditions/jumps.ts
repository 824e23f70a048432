import type { Jet } from '../../core/model/jet.js';
import type { Context } from '../approximation/context.js';
import { Landing, type Gain, type JumpTerm } from '../equation/jump-term.js';
import type { Path } from '../equation/path.js';
import type { BackStep, Condition } from './condition.js';
import { JumpSlopes } from './jump-slopes.js';

/**
 * The mean of a jump's gain is in r already. What is left is how the fit's own error travels, which the path follows by jumping: its
 * weight takes the slopes of the gain, and its drift the compensator.
 */
export class Jumps implements Condition {
  static appliesTo = ({ model }: Context): boolean => model.jumps.length > 0;

  readonly neverEnds = true;
  private readonly term: JumpTerm;
  private readonly landings: Landing[];
  private slopes: JumpSlopes | null = null;

  constructor(private readonly path: Path) {
    const { jumps, context, point } = path.linearisation;
    this.term = jumps!;
    this.landings = context.model.jumps.map((jump) => new Landing(jump, point.clone()));
  }

  jump(x: Float64Array): boolean {
    const { path, term } = this;
    const { candidate, jumpTimes, linearisation } = path;
    if (candidate < 0) return false;
    const kind = jumpTimes.kinds[candidate];
    const landing = this.landings[kind];
    // Another equation of the system may have more kinds.
    if (!landing) return false;
    const { jump, point } = landing;
    const u = linearisation.approximation.jet.value;
    const slopesAt = (): Gain => {
      term.arrive(landing, linearisation.point);
      term.gain.measure(jump, path, x, u, landing.value);
      return term.gain;
    };
    const weight = jumpTimes.thin(candidate, jump, path, x, point.x, jump.gain ? slopesAt : undefined);
    const { jumped } = jumpTimes;
    path.likelihood *= weight;
    if (jumped && !jump.gain) term.arrive(landing, linearisation.point);
    if (jumped) x.set(point.x);
    // Beyond a wall the value is known, so ũ lacks nothing there.
    if (weight === 0) path.survival = 0;
    else if (jumped && landing.ended) path.endAt(x, landing.link);
    return jumped || jump.gain !== null;
  }

  depart(): void {
    const { path } = this;
    const { drift } = path.linearisation.operator;
    const compensation = this.term.compensation.drift;
    for (let i = 0; i < drift.length; i++) drift[i] += compensation[i];
  }

  carryBack(step: BackStep, jet: Jet): void {
    (this.slopes ??= new JumpSlopes(this.path)).add(step, jet);
  }
}

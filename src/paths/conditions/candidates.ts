import type { Context } from '../approximation/context.js';
import type { Path } from '../equation/path.js';
import type { Condition } from './condition.js';

/** A rare jump gets more candidates than its rate would give. This weighs the path so that they count for as many as there are. */
export class Candidates implements Condition {
  static appliesTo = ({ intensities = [], model }: Context): boolean =>
    intensities.length > 0 || model.equation !== null;

  readonly neverEnds = true;

  constructor(private readonly path: Path) {}

  jump(): boolean {
    const { path } = this;
    if (path.candidate < 0) return false;
    const ratio = path.jumpTimes.likelihoods[path.jumpTimes.kinds[path.candidate]];
    path.likelihood *= ratio;
    path.rareLikelihood *= ratio;
    return false;
  }

  cross(): void {
    this.growHalfway();
  }

  arrive(): void {
    this.growHalfway();
  }

  private growHalfway(): void {
    const { path } = this;
    path.likelihood *= Math.exp(0.5 * path.jumpTimes.growth * path.stepLength);
  }
}

import { listOf, meanAndSpread, range, sum } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { JumpLaw } from '../../core/model/jump-laws.js';
import { placeAt, type Start } from '../../core/model/model.js';
import { StratifiedDraws } from '../../core/sampling/draws.js';
import { Random } from '../../core/sampling/random.js';
import { meanMoveOf } from '../../diffusions/jumps/mean-move.js';

// Where one draw sets a jump's size, nearly all the error of a stratified mean is in its two outer strata, and a periodising transform removes it. Where
// draws pick a coordinate or one of a few sizes, even strata are better. So both are tried on each jump.

/** The sets of draws on which the two are compared, and the most calls in each. */
const TRIAL = { sets: 12, calls: 16 };
/** The transform must divide the variance by this, since its wide middle strata fare worse on a rough u than on the move itself. */
const LEAST_GAIN = 4;

/** For each coordinate, the variance of the mean move over a set of draws. */
function moveVariances(jump: JumpLaw, start: Start, count: number, periodised: boolean): number[] {
  const from = placeAt(start);
  const draws = new StratifiedDraws(new Random().seed(1));
  const means = range(TRIAL.sets).map(() => meanMoveOf(jump, from, draws, count, periodised));
  return listOf(from.x.length, (i) => meanAndSpread(means.map((mean) => mean[i]))[1] ** 2);
}

/** Whether a mean over `count` periodised draws of a jump is clearly the less noisy. Neither has a bias. */
export function gainsByPeriodising(jump: JumpLaw, from: Start, count: number): boolean {
  const variances = (periodised: boolean): number[] =>
    moveVariances(jump, from, Math.min(count, TRIAL.calls), periodised);
  return attempt(() => {
    const [even, periodised] = [variances(false), variances(true)];
    // Coordinates differ in their units, so each is judged apart.
    return sum(even) > 0 && even.every((variance, i) => LEAST_GAIN * periodised[i] <= variance);
  }, false);
}

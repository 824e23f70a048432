import { SECOND } from '../../../core/work.js';
import type { SchemeResult } from '../error/convergence.js';
import { totalWork, type Hierarchy } from '../error/hierarchy.js';
import { projectedError, workOf } from './allocation.js';
import type { Learner, LearningState } from './learner.js';
import { LOOKAHEAD, type Round } from './scheme-selection.js';

/** The cheap schemes get this much work before learning is considered, and this part of the work of a first fit. */
const HEAD_START = { least: 0.12 * SECOND, share: 0.1 };
/** While a cheap scheme leads, learning may take this part of the work that the run will need with that scheme… */
const SIDE_SHARE = 0.1;
/** …and gets at most this much of it in advance. */
const ADVANCE = 1.2 * SECOND;
/** While nothing has a bound, learning gets this many times the work of the cheap schemes, halved at each restart. */
const UNBOUNDED_SHARE = 8;
/**
 * So it does while it still gains, if their half-width is above the `coarse` part of the value. Below the `fine` part
 * a fit seldom beats them, and gets no advance.
 */
const ACCURACY = { coarse: 2e-3, fine: 1e-5 };

/** The half-width to expect of the cheap schemes after this much work. */
const cheapError = ({ cheapBound }: LearningState, work: number): number =>
  cheapBound ? cheapBound.halfWidth * Math.sqrt(Math.min(1, cheapBound.work / work)) : Infinity;

/** One outlier can take a bound away for some rounds, so the last is remembered until the work has grown. */
function rememberBound(state: LearningState, results: SchemeResult[], work: number): void {
  const best = results.find(({ hierarchy }) => !hierarchy.state.learned);
  if (best && best.checks[best.worst].halfWidth < Infinity) {
    const { statistics, halfWidth } = best.checks[best.worst];
    const projected = Math.sqrt(LOOKAHEAD) * projectedError(best.hierarchy, statistics, LOOKAHEAD * work);
    state.cheapBound = { work, halfWidth: Math.min(halfWidth, projected) };
  } else if (state.cheapBound && work > LOOKAHEAD * state.cheapBound.work) state.cheapBound = null;
}

/** Whether the next round goes to training or to a learned fit, rather than being `next`, of a cheap scheme. */
export function isLearningsTurn(
  learner: Learner,
  { cheap, learned }: Record<'cheap' | 'learned', Hierarchy[]>,
  next: Round,
  results: SchemeResult[],
): boolean {
  if (!learner.trains && learned.length === 0) return false;
  const { state, firstFitWork } = learner;
  const others = totalWork(cheap);
  const own = state.training.work + state.droppedWork + totalWork(learned);
  rememberBound(state, results, others);
  if (others < Math.max(HEAD_START.least, HEAD_START.share * firstFitWork)) return false;
  const share = learner.isHopeless ? SIDE_SHARE : UNBOUNDED_SHARE / 2 ** state.training.restarts;
  const hasShare = own < share * (others + workOf(next.hierarchy, next.requests));
  const leader = results.at(0);
  if (!leader) return hasShare;
  const { statistics, halfWidth, tolerance } = leader.checks[leader.worst];
  // A fit that leads keeps the turn, unless the cheap schemes would do better with as much work.
  if (leader.hierarchy.state.learned && halfWidth < Infinity)
    return others >= own || halfWidth < cheapError(state, own);
  if (!state.cheapBound) return hasShare;
  const stake = Math.max(own, firstFitWork);
  if (stake < SIDE_SHARE * others) return true;
  if (cheapError(state, stake / SIDE_SHARE) <= tolerance) return false;
  const accuracy = cheapError(state, others) / Math.abs(statistics.value);
  if (accuracy > ACCURACY.coarse && !learner.hasStalled && hasShare) return true;
  return accuracy > ACCURACY.fine && own < Math.max(ADVANCE, 2 * firstFitWork);
}

import { SECOND } from '../../../core/work.js';
import { workLeftOf, type Convergence, type SchemeResult } from '../error/convergence.js';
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
export function rememberCheapBound(state: LearningState, results: SchemeResult[], work: number): void {
  const best = results.find(({ hierarchy }) => !hierarchy.state.learned);
  if (best && best.checks[best.worst].halfWidth < Infinity) {
    const { statistics, halfWidth } = best.checks[best.worst];
    const projected = Math.sqrt(LOOKAHEAD) * projectedError(best.hierarchy, statistics, LOOKAHEAD * work);
    state.cheapBound = { work, halfWidth: Math.min(halfWidth, projected) };
  } else if (state.cheapBound && work > LOOKAHEAD * state.cheapBound.work) state.cheapBound = null;
}

/** The work so far of the cheap schemes, and of learning. */
interface Spent {
  cheap: number;
  learning: number;
}

/** A fit that leads keeps the turn, unless the cheap schemes would do better with as much work. */
const keepsLead = ({ state }: Learner, spent: Spent, { halfWidth }: Convergence): boolean =>
  spent.cheap >= spent.learning || halfWidth < cheapError(state, spent.learning);

/** While a cheap scheme has a bound: whether learning is worth its work beside that. */
function challenges(
  learner: Learner,
  spent: Spent,
  hasShare: boolean,
  { statistics, tolerance }: Convergence,
): boolean {
  const { state, firstFitWork } = learner;
  const stake = Math.max(spent.learning, firstFitWork);
  const isSmallBeside = stake < SIDE_SHARE * spent.cheap;
  const cheapEndsSoon = cheapError(state, stake / SIDE_SHARE) <= tolerance;
  const accuracy = cheapError(state, spent.cheap) / Math.abs(statistics.value);
  const isNeeded = accuracy > ACCURACY.coarse && !learner.hasStalled && hasShare;
  const hasAdvance = accuracy > ACCURACY.fine && spent.learning < Math.max(ADVANCE, 2 * firstFitWork);
  return isSmallBeside || (!cheapEndsSoon && (isNeeded || hasAdvance));
}

/** Whether the next round goes to training or to a learned fit, rather than being `next`, of a cheap scheme. */
export function isLearningsTurn(
  learner: Learner,
  { cheap, learned }: Record<'cheap' | 'learned', Hierarchy[]>,
  next: Round,
  results: SchemeResult[],
): boolean {
  const { training, droppedWork, cheapBound } = learner.state;
  const spent = { cheap: totalWork(cheap), learning: learner.work + droppedWork + totalWork(learned) };
  const headStart = Math.max(HEAD_START.least, HEAD_START.share * learner.firstFitWork);
  if (spent.cheap < headStart || !(learner.trains || learned.length > 0)) return false;
  const [ofCheap, ofLearned] = [cheap, learned].map((own) =>
    Math.min(...results.filter(({ hierarchy }) => own.includes(hierarchy)).map(workLeftOf)),
  );
  if (ofLearned < Math.min(ofCheap, spent.learning)) return true;
  const leader = results.at(0);
  const check = leader?.checks[leader.worst];
  if (check && leader?.hierarchy.state.learned && check.halfWidth < Infinity)
    return keepsLead(learner, spent, check);
  const share = learner.isHopeless ? SIDE_SHARE : UNBOUNDED_SHARE / 2 ** training.restarts;
  const hasShare = spent.learning < share * (spent.cheap + workOf(next.hierarchy, next.requests));
  return check && cheapBound ? challenges(learner, spent, hasShare, check) : hasShare;
}

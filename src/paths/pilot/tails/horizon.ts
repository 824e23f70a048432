import { indexOfLargest, sum } from '../../../core/arrays.js';
import type { Random } from '../../../core/sampling/random.js';
import { SECOND } from '../../../core/work.js';
import { takesEulerSteps } from '../../../diffusions/select.js';
import { assumedRest, restOf } from '../../../error/sequence.js';
import { LIFETIMES } from '../../approximation/context.js';
import { workCountedIn } from '../../equation/cost.js';
import { MOST_CELLS } from '../../walking/stiffness.js';
import type { Walker } from '../../walking/walker.js';
import { TailPopulation, type Window } from './tail-population.js';

// With no end, the paths of a fit are cut at some horizon, where ũ is taken to be right. This file finds a horizon beyond which
// little is left, and bounds that. It follows a `TailPopulation` over windows that double in length. What a window adds to the
// correction, and what g − ũ is worth at its end, is how far the limit from g still moves. Where that does not fall, there is none.

/** A window is negligible below this `part` of all before it, or this part of the size of u. */
const NEGLIGIBLE = { part: 2e-3, size: 1e-7 };
/** If none is, they must be seen to fall, and the last must be below this part of the size of u. */
const LARGEST_LAST = 0.3;
/** The relative noise of a window, for one path of a resampled population. With that, no faster ratio than the next is believed. */
const WINDOW_NOISE = 0.15;
const FASTEST = 0.75;
/** The value from g has come to rest once the longest window moves it by this part of the most that any did. */
const AT_REST = 0.1;
/** A window has at most this many cells, one that has grown by this factor will not come back, and after this work no window follows the usual ones. */
const MOST = { cells: MOST_CELLS / 2, growth: 1e6, work: 0.25 * SECOND };

export interface Tail {
  /** Those of one horizon of the context. */
  cells: number;
  /** The horizon, in those of the walker's context. */
  lifetimes: number;
  /** What lies beyond it, or on paths too rare to be sampled. Infinite if the limit does not seem to exist. */
  bound: number;
}

type Cut = Omit<Tail, 'cells'>;

/**
 * Far from where it was fitted, ũ may stray, so that late windows grow while the value from g has long come to rest. Paths are then
 * best cut where the least was left. Null unless that value has moved by less than this ever since.
 */
function earlierCut(windows: Window[]): Cut | null {
  const best = indexOfLargest(windows.map(({ left }) => -left));
  const { lifetimes, left, hidden } = windows[best];
  const later = windows.slice(best + 1);
  const moved = sum(later.map(({ change }) => change));
  const rests =
    later.length > 0 && later.at(-1)!.change < AT_REST * Math.max(...windows.map(({ change }) => change));
  return rests && moved < left ? { lifetimes, bound: (1 + assumedRest(FASTEST)) * left + hidden } : null;
}

/** Where weight lasts and one path can gain much, as by ruin, a quiet window proves little. A population this many times as large repeats it. */
const RARE_GAINS = 16;

/** What that leaves, which is no less than one path's gain. */
function repeated(walker: Walker, cells: number, random: Random, lifetimes: number): number {
  const population = new TailPopulation(walker, cells, random, RARE_GAINS);
  population.follow(lifetimes);
  const { left, resolution } = population.follow(lifetimes);
  return Math.max(left, resolution);
}

function tailOn(walker: Walker, cells: number, random: Random): Cut {
  const { context, fit } = walker.linearisation;
  const { size } = fit.frame;
  const before = workCountedIn(context, fit);
  const isSpent = (): boolean => workCountedIn(context, fit) - before > MOST.work;
  const population = new TailPopulation(walker, cells, random);
  const windows: Window[] = [];
  for (let [lifetimes, gained] = [1, population.follow(1).gain]; ; lifetimes *= 2) {
    const last = population.follow(lifetimes);
    const { gain, left, hidden, lost } = last;
    windows.push(last);
    if (left <= NEGLIGIBLE.part * gained + NEGLIGIBLE.size * size && lifetimes > 1) {
      const own =
        last.resolution > NEGLIGIBLE.part * size ? repeated(walker, cells, random, lifetimes) : left;
      return { lifetimes, bound: (1 + assumedRest(FASTEST)) * own + hidden };
    }
    const none = { lifetimes: Math.min(lifetimes, LIFETIMES), bound: Infinity };
    if (!(left < MOST.growth * (size + windows[0].left) && left < Infinity && lost < LARGEST_LAST * size))
      return none;
    if (2 * lifetimes * cells > MOST.cells || (lifetimes >= 2 * LIFETIMES && isSpent())) {
      const terms = [windows.at(-2)?.left ?? Number.MAX_VALUE, left].map((own) => ({
        size: own,
        error: (WINDOW_NOISE * own) / Math.sqrt(population.count),
      }));
      const rest = left > LARGEST_LAST * size ? Infinity : restOf(terms, { fastest: FASTEST });
      return rest < Infinity
        ? { lifetimes, bound: (1 + rest) * left + hidden }
        : (earlierCut(windows) ?? none);
    }
    gained += gain;
  }
}

/** Steps are long enough to throw paths out if halving them makes the horizon more than this many times as long. */
const OUTLASTING = 2;

/** Where exits are rare, a step that is too long makes more of them than the process does. So they must hold on a finer grid. */
export function tailOf(walker: Walker, cells: number, random: Random): Tail {
  const mayThrowOut = walker.linearisations.some(
    ({ context: { model, layout } }) =>
      model.walls.some(({ absorbs }) => absorbs) && (takesEulerSteps(model) || layout.fan > 1),
  );
  for (let tail = tailOn(walker, cells, random); ; cells *= 2) {
    if (!mayThrowOut || tail.bound === Infinity) return { ...tail, cells };
    const finer = tailOn(walker, 2 * cells, random);
    if (finer.lifetimes <= OUTLASTING * tail.lifetimes && finer.bound < Infinity) return { ...finer, cells };
    tail = finer;
  }
}

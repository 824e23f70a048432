import { quantile, range, rootMeanSquare } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart, type Clock } from '../../core/model.js';
import type { Random } from '../../core/sampling/random.js';
import type { Subject } from '../approximation/fit.js';
import type { Leg, Walker } from '../approximation/walker.js';

/** Pairs of paths on which a step size is judged. */
const PAIRS = 16;
/** The coarsest and the finest grid that a correction may start from. At a boundary, paths part on any grid. */
const STEPS = { least: 16, most: 256, bounded: 32 };
/** A grid is fine enough once halving it moves the median path by at most this many spreads, and none by the second. */
const GRID_ERROR = { median: 0.15, worst: 1.2 };

/** A path from a time to T. */
export const legOf = ({ model }: Subject, { t }: Clock, cells: number, steps = 1, merged = 1): Leg => ({
  t,
  dt: model.T - t,
  cells,
  steps,
  merged,
  graded: true,
});

/** The coarsest grid on which paths and their weights already follow those of the next. */
export function stableGrid(walker: Walker, from: number, random: Random): number {
  const { subject, approximation } = walker.linearisation;
  const { fit } = approximation;
  const gapOf = (pair: number, steps: number): number => {
    const start = nthStart(subject.starts, pair);
    const state = random.state.slice();
    const [coarse, fine] = [2, 1].map((merged) => {
      const x = Float64Array.from(start.x);
      const nodes: { x: Float64Array; logWeight: number }[] = [];
      random.state.set(state);
      walker.draw(legOf(subject, start, steps, 2 / merged, merged), random);
      walker.walk(x, () => walker.share > 0 && nodes.push({ x: x.slice(), logWeight: walker.logWeight }));
      return nodes;
    });
    // All along the path, since a stiff drift soon forgets its errors.
    const gaps = fine.map(({ x, logWeight }, n) => {
      const lengthAt = (i: number): number =>
        fit.spread[i] * (fit.proportional ? Math.abs(x[i]) : 1) + Math.abs(x[i] - start.x[i]) / 2;
      return Math.max(
        rootMeanSquare(x.map((entry, i) => (entry - coarse[n].x[i]) / lengthAt(i) || 0)),
        Math.abs(logWeight - coarse[n].logWeight) / 2,
      );
    });
    return Math.max(...gaps);
  };
  let steps = Math.max(STEPS.least, from);
  for (; 2 * steps <= (subject.model.domain ? STEPS.bounded : STEPS.most); steps *= 2) {
    const gaps = range(PAIRS).map((pair) => attempt(() => gapOf(pair, steps), Infinity));
    // Paths whose noise jumps never come close, and a finer grid would only cost more.
    const allowance = Math.sqrt(steps / STEPS.least);
    if (
      quantile(gaps, 0.5) < allowance * GRID_ERROR.median &&
      quantile(gaps, 1) < allowance * GRID_ERROR.worst
    )
      break;
  }
  return steps;
}

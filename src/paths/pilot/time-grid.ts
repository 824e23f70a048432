import { quantile, range, rootMeanSquare } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { legOf, pathsFor } from '../walking/path-grid.js';
import { stiffCellsOf } from '../walking/stiffness.js';
import type { Walker } from '../walking/walker.js';

/** Pairs of paths on which a step size is judged. */
const PAIRS = 16;
/** The coarsest and the finest grid that a correction may start from. At a boundary, paths part on any grid. */
const STEPS = { least: 16, most: 256, bounded: 32, narrow: 1024 };
/** A grid is fine enough once halving it moves the median path by at most this many spreads, and none by the second. */
const GRID_ERROR = { median: 0.15, worst: 1.2 };

/** A grid is too coarse for a condition if it crowds this share of paths. A start beside one wall does less. */
const CROWDED = 0.85;

/** The coarsest grid on which paths and their weights already follow those of the next. */
export function stableGrid(walker: Walker, from: number, random: Random): number {
  const { context, approximation } = walker.linearisation;
  const { fit } = approximation;
  const gapOf = (pair: number, steps: number): number => {
    const start = nthStart(context.starts, pair);
    const state = random.state.slice();
    const [coarse, fine] = [2, 1].map((merged) => {
      const x = Float64Array.from(start.x);
      const nodes = new Map<number, { x: Float64Array; logWeight: number }>();
      random.state.set(state);
      walker.draw(legOf(context, start, steps, 2 / merged, merged), random);
      walker.trace(
        x,
        () => walker.share > 0 && nodes.set(walker.t, { x: x.slice(), logWeight: walker.logWeight }),
      );
      return nodes;
    });
    // All along the path, since a stiff drift soon forgets its errors.
    const gaps = [...fine].flatMap(([t, { x, logWeight }]) => {
      const other = coarse.get(t);
      if (!other) return [];
      const lengthAt = (i: number): number =>
        fit.spread[i] * (fit.proportional ? Math.abs(x[i]) : 1) + Math.abs(x[i] - start.x[i]) / 2;
      return Math.max(
        rootMeanSquare(x.map((entry, i) => (entry === other.x[i] ? 0 : (entry - other.x[i]) / lengthAt(i)))),
        Math.abs(logWeight - other.logWeight) / 2,
      );
    });
    return Math.max(0, ...gaps);
  };
  const neckCells = Math.ceil(context.horizon / (context.longestStep ?? Infinity));
  let steps = Math.max(STEPS.least, from, stiffCellsOf(walker.linearisation), neckCells);
  for (; 2 * steps <= (context.model.domain ? STEPS.bounded : STEPS.most); steps *= 2) {
    const gaps = range(pathsFor(PAIRS, steps)).map((pair) => attempt(() => gapOf(pair, steps), Infinity));
    // Paths whose noise jumps never come close, and a finer grid would only cost more.
    const allowance = Math.sqrt(steps / STEPS.least);
    if (
      quantile(gaps, 0.5) < allowance * GRID_ERROR.median &&
      quantile(gaps, 1) < allowance * GRID_ERROR.worst
    )
      break;
  }
  while (2 * steps <= STEPS.narrow && isCrowded(walker, steps, random)) steps *= 2;
  return steps;
}

function isCrowded(walker: Walker, steps: number, random: Random): boolean {
  const { context } = walker.linearisation;
  const conditions = walker.conditions.filter((condition) => condition.wasCrowded);
  if (conditions.length === 0) return false;
  const crowded = range(PAIRS).filter((path) => {
    const start = nthStart(context.starts, path);
    walker.draw(legOf(context, start, steps), random);
    attempt(() => walker.trace(Float64Array.from(start.x)), undefined);
    return conditions.some((condition) => condition.wasCrowded!());
  });
  return crowded.length >= CROWDED * PAIRS;
}

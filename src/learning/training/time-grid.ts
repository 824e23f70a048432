import { quantile, range, rootMeanSquare } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { legOf } from '../approximation/path-grid.js';
import type { Walker } from '../approximation/walker.js';

/** Pairs of paths on which a step size is judged. */
const PAIRS = 16;
/** The coarsest and the finest grid that a correction may start from. At a boundary, paths part on any grid. */
const STEPS = { least: 16, most: 256, bounded: 32, narrow: 1024 };
/** A grid is fine enough once halving it moves the median path by at most this many spreads, and none by the second. */
const GRID_ERROR = { median: 0.15, worst: 1.2 };

/** In a narrow domain this quantile of paths lasts fewer than `nodes`, or is reflected on more than `contacts` of them. */
const NARROW = { quantile: 0.9, nodes: 6, contacts: 0.35 };

/** The coarsest grid on which paths and their weights already follow those of the next. */
export function stableGrid(walker: Walker, from: number, random: Random): number {
  const { subject, approximation } = walker.linearisation;
  const { fit } = approximation;
  const gapOf = (pair: number, steps: number): number => {
    const start = nthStart(subject.starts, pair);
    const state = random.state.slice();
    const [coarse, fine] = [2, 1].map((merged) => {
      const x = Float64Array.from(start.x);
      const nodes = new Map<number, { x: Float64Array; logWeight: number }>();
      random.state.set(state);
      walker.draw(legOf(subject, start, steps, 2 / merged, merged), random);
      walker.walk(
        x,
        () => walker.share > 0 && nodes.set(walker.clock.t, { x: x.slice(), logWeight: walker.logWeight }),
        'never',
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
        rootMeanSquare(x.map((entry, i) => (entry - other.x[i]) / lengthAt(i) || 0)),
        Math.abs(logWeight - other.logWeight) / 2,
      );
    });
    return Math.max(0, ...gaps);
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
  while (subject.model.walls.length > 0 && 2 * steps <= STEPS.narrow && isTooNarrow(walker, steps, random))
    steps *= 2;
  return steps;
}

/** Whether a step is about as long as the domain is wide. A start beside one wall is not that. */
function isTooNarrow(walker: Walker, steps: number, random: Random): boolean {
  const { subject } = walker.linearisation;
  const { walls } = subject.model;
  const spans = range(PAIRS).map((path) => {
    const start = nthStart(subject.starts, path);
    const x = Float64Array.from(start.x);
    let [nodes, contacts] = [0, 0];
    walker.draw(legOf(subject, start, steps), random);
    walker.onCondition = () => (contacts += +(walker.linearisation.approximation.site.condition === 'flux'));
    attempt(() => walker.walk(x, () => (nodes += walker.survival), 'never'), undefined);
    walker.onCondition = null;
    return contacts > NARROW.contacts * nodes * Math.sqrt(walls.length) ? 0 : nodes;
  });
  return quantile(spans, NARROW.quantile) < NARROW.nodes;
}

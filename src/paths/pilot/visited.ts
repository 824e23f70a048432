import { range } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { legOf } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';

/** Shows where the process of a fit goes. `visit` is called at each node, and a path on which the user's functions fail ends there. */
export function tracePaths(
  walker: Walker,
  count: number,
  cells: number,
  random: Random,
  visit: (x: Float64Array, path: number) => void,
): { isSound: boolean }[] {
  const { context } = walker.linearisation;
  return range(count).map((path) => {
    const start = context.drawStart?.() ?? nthStart(context.starts, path);
    const x = Float64Array.from(start.x);
    walker.draw(legOf(context, start, cells), random);
    const trace = (): boolean => (
      walker.traceAround(path, x, () => visit(x, path)),
      x.every(Number.isFinite)
    );
    return { isSound: attempt(trace, false) };
  });
}

import type { Ghosts } from './ghosts.js';
import type { Mesh } from './mesh.js';

/** A function is looked at in a cell where its second difference is above this part of its range. */
const NOTABLE = 5e-3;
/** A smooth function's mean over a cell differs from its middle by 1/24 of that difference. This is clearly more. */
const UNEVEN = 0.09;

/** Marks the nodes in whose cell any of some functions jumps. Read at the node alone, a jump would be up to half a cell off. */
export function roughCellsOf(
  mesh: Mesh,
  ghosts: Ghosts,
  functions: ((x: Float64Array) => number)[],
): Uint8Array {
  const rough = new Uint8Array(mesh.count);
  for (const fn of functions) {
    const values = new Float64Array(mesh.count).fill(NaN);
    for (const p of ghosts.inner) values[p] = fn(mesh.points[p]);
    const sorted = values.filter(Number.isFinite).sort();
    const least = NOTABLE * (sorted[sorted.length - 1] - sorted[0]);
    for (const p of least > 0 ? ghosts.inner : []) {
      let curvature = 0;
      for (const { stride } of mesh.differences)
        curvature += Math.abs(values[p - stride] - 2 * values[p] + values[p + stride]) || 0;
      if (curvature > least && Math.abs(mesh.cellMean(p, fn) - values[p]) > UNEVEN * curvature) rough[p] = 1;
    }
  }
  return rough;
}

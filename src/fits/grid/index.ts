import type { Shape } from '../../paths/approximation/shape.js';
import { callCost, movingWallsWork } from '../../paths/equation/cost.js';
import type { FitKind } from '../kind.js';
import { gridContinuation } from './continuation.js';
import { ownBoundsOf } from './error-terms.js';
import { gridsOf, type GridFit } from './form.js';
import { Grid } from './grid.js';
import { SlantedGrid } from './slanted-grid.js';
import { gridTrainer } from './trainer.js';

// Finite differences in one or two coordinates, with BDF2 in time and policy iteration for f and for stopping. `form.ts` stores
// the result as cubic B-splines, and `grid.ts` evaluates those. `stepping/` solves on one mesh, with the conditions of `rules/`.
// `trainer.ts` refines the mesh, and `error-terms.ts` bounds the error from two meshes, as Richardson's estimate does.

/** The work at a node of a path, beyond the calls of f: for each axis, and for each coordinate if the axes are slanted. */
const NODE_WORK = { axis: 400, slanted: 25 };

function nodeWork(shape: Shape, { knots, directions }: GridFit): number {
  const { layout, landings = 0 } = shape;
  const jet = NODE_WORK.axis * knots.length + (directions ? NODE_WORK.slanted * layout.d : 0);
  return (
    jet * (1 + (landings + layout.others.length) / 2) +
    (1 + layout.width) * callCost(shape) +
    movingWallsWork(shape)
  );
}

export const grid: FitKind<GridFit> = {
  owns: (fit) => 'knots' in fit,
  form: {
    approximation: (context, fit, layout) => new (fit.directions ? SlantedGrid : Grid)(context, fit, layout),
    componentOf: (fit, k) => gridsOf(fit)[k],
    nodeWork,
  },
  trainer: gridTrainer,
  errorTerms: (fit) => ({ ownBounds: ownBoundsOf(fit) }),
  continuation: gridContinuation,
};

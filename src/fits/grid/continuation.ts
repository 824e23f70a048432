import { attempt } from '../../core/calling/guarded-calls.js';
import { NestedPdeError } from '../../core/errors.js';
import { equationsOf, type Model } from '../../core/model/model.js';
import type { Context } from '../../paths/approximation/context.js';
import type { Continuation } from '../kind.js';
import type { GridFit } from './form.js';
import { contextAlong, outlineAlong } from './reduction.js';
import { stepBackOn } from './stepping/fit-grid.js';

// A grid is cheap to take to another problem, and then paths have only its error left to sample, which is some hundred times
// less noisy than the whole change. One backward solve serves all the neighbours in a parameter, since u is nearly linear in it. A free
// boundary is not, so with a right to stop at any time each neighbour gets a backward solve of its own, and its own rule.

/** The backward solves that a first round takes, where each neighbour has its own. */
const FIRST_SOLVES = 4;

/** Whether a problem's box reaches beyond another's, and so beyond the ends of a grid that was fitted to that. */
const reachesBeyond = (model: Model, other: Model): boolean =>
  equationsOf(model).some(({ domain }, k) => {
    const box = equationsOf(other)[k].domain;
    return box?.bounded.some(
      (i) => !domain || domain.lower[i] < box.lower[i] || domain.upper[i] > box.upper[i],
    );
  });

const stopsAtAnyTime = (model: Model): boolean =>
  equationsOf(model).some(({ exercise }) => exercise?.dates === null);

/**
 * What carries a grid towards a neighbouring problem: one more backward solve on its own knots, with no stages and no error estimate. The
 * paths of the two then differ only by the error of that.
 */
function gridTowards(context: Context, fit: GridFit): ReturnType<typeof stepBackOn> {
  const { directions } = fit;
  return attempt(
    () =>
      directions
        ? stepBackOn(contextAlong(context, directions), { ...fit, ...outlineAlong(fit, directions) })
        : stepBackOn(context, fit),
    { coefficients: null, work: 0 },
  );
}

export const gridContinuation: Continuation<GridFit> = {
  // The bound on the layers holds for the grid's own problem alone, so the paths of its neighbours read them.
  detached: ({ fit, bias, ...rest }) => ({
    ...rest,
    fit: { ...fit, layers: [] },
    bias: Math.max(0, bias - fit.changes.layers),
  }),

  withTangent(fit, centre, contextAt, sides) {
    const inner = sides.filter((side) => !reachesBeyond(contextAt(side).model, centre));
    if (stopsAtAnyTime(centre) && inner.length < sides.length) return { fit, work: 0 };
    const [side = 1] = inner;
    const { coefficients, work } = gridTowards(contextAt(side), fit);
    return {
      fit: coefficients
        ? { ...fit, towards: { ...coefficients, part: side, reach: inner.length === sides.length } }
        : fit,
      work: stopsAtAnyTime(centre) ? FIRST_SOLVES * work : work,
    };
  },

  at(fit, centre, contextAt, steps) {
    const { towards, ...own } = fit;
    if (!towards || steps === 0) return own;
    if (!stopsAtAnyTime(centre)) return { ...own, towards: { ...towards, part: steps * towards.part } };
    if (steps === towards.part)
      return { ...own, level: towards.level, packed: towards.packed, others: towards.others };
    const context = contextAt(steps);
    const { coefficients } = context.meter.uncounted(() => gridTowards(context, own));
    if (!coefficients) throw new NestedPdeError('Its values overflow.');
    return { ...own, ...coefficients };
  },

  givesOwnRules: (fit, centre) => fit.towards !== undefined && stopsAtAnyTime(centre),
};

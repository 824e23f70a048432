import { NestedPdeError } from '../../core/errors.js';
import { equationsOf, type Model } from '../../core/model/model.js';
import type { Context } from '../../paths/approximation/context.js';
import { isGrid, type Fit } from '../../paths/equation/forms.js';
import type { Learned } from '../../paths/pilot/a-posteriori.js';
import { gridTowards } from './trainer.js';

// A grid is cheap to take to another problem, and then paths have only its error left to sample, which is some hundred times
// less noisy than the whole change. One backward solve serves all the neighbours in a parameter, since u is nearly linear in it. A free
// boundary is not, so with a right to stop at any time each neighbour gets a backward solve of its own, and its own rule.

/** The problem this many steps away, as the learner sees it. */
export type ContextAt = (steps: number) => Context;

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

/** The fit with its `towards`, if it is a grid that can have one, and the work of that. `sides` are those that the difference takes. */
export function withTangent(
  fit: Fit,
  centre: Model,
  contextAt: ContextAt,
  sides: number[],
): { fit: Fit; work: number } {
  if (!isGrid(fit)) return { fit, work: 0 };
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
}

export const givesOwnRules = (fit: Fit, centre: Model): boolean =>
  isGrid(fit) && fit.towards !== undefined && stopsAtAnyTime(centre);

/** The fit for the problem this many steps away. */
export function fitAt(fit: Fit, centre: Model, contextAt: ContextAt, steps: number): Fit {
  if (!isGrid(fit) || !fit.towards) return fit;
  const { towards, ...own } = fit;
  if (!stopsAtAnyTime(centre)) return { ...own, towards: { ...towards, part: steps * towards.part } };
  if (steps === towards.part)
    return { ...own, level: towards.level, packed: towards.packed, others: towards.others };
  const context = contextAt(steps);
  const { coefficients } = context.meter.uncounted(() => gridTowards(context, own));
  if (!coefficients) throw new NestedPdeError('Its values overflow.');
  return { ...own, ...coefficients };
}

/** What a grid leaves to its own bound holds for its own problem alone, so the paths of its neighbours read it all. */
export function withoutLayers(learned: Learned): Learned {
  const { fit, bias } = learned;
  return isGrid(fit)
    ? { ...learned, fit: { ...fit, layers: [] }, bias: Math.max(0, bias - fit.changes.layers) }
    : learned;
}

import { equationsOf, type Model } from '../../../core/model/model.js';
import { contextOver, type Context } from '../../../paths/approximation/context.js';
import { gradingPowerFor, LONG_HORIZON } from '../../../paths/walking/stiffness.js';

// A sweep's steps are explicit, so a long horizon would take thousands. But the gradient settles within some relaxations, and
// after that only the level moves. So each slice gets a few short steps, and its level is carried over the rest of the gap.

/** With no end, a sweep goes back over this many lifetimes of a path. */
const SWEPT_LIFETIMES = 24;
/** The length of a substep in relaxations, on a sweep of `slices`. It falls as this `power` of their number. */
const SUBSTEP = { length: 0.4, slices: 12, power: 0.7, most: 8 };

/** Walls and the like are no part of the stiffness, so such a sweep counts as at least this many relaxations. */
const LEAST_RELAXATIONS = 96;

export interface Substeps {
  length: number;
  most: number;
}

export const sweptContext = (context: Context): Context =>
  contextOver(context, SWEPT_LIFETIMES * context.horizon);

/** For a sweep of some slices: its substeps, if the horizon is long, and the power by which its slices crowd towards T. */
export function longStepsFor(
  { model, horizon }: Context,
  stiffness: number,
  slices: number,
): { substeps?: Substeps; power: number } {
  if (!model.endless && horizon * stiffness < LONG_HORIZON) return { power: 1 };
  const rate = Math.max(stiffness, model.endless ? LEAST_RELAXATIONS / horizon : 0);
  const length = (SUBSTEP.length * (SUBSTEP.slices / slices) ** SUBSTEP.power) / rate;
  return { substeps: { length, most: SUBSTEP.most }, power: gradingPowerFor(horizon / length, slices) };
}

/** How far a level moves over a time, at a speed that itself grows at some rate. Whatever ends a path ties the level to the gradient. */
export function levelDrift(model: Model, speed: number, growth: number, time: number): number {
  if (
    equationsOf(model).some(
      ({ exercise, walls }) => exercise || walls.some(({ absorbs, robin }) => absorbs || robin),
    )
  )
    return 0;
  return speed * (growth === 0 ? time : Math.expm1(growth * time) / growth);
}

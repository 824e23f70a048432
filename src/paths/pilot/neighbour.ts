import type { Random } from '../../core/sampling/random.js';
import { contextOver, type Context } from '../approximation/context.js';
import { Linearisation } from '../equation/linearisation.js';
import { Walker } from '../walking/walker.js';
import type { Learned } from './a-posteriori.js';
import { pilotPaths, readingOf, upperOf } from './ensemble.js';
import { tailOf } from './tails/horizon.js';

// A fit serves the problems beside its own as it is. Their defect correction is then no error of the fit's, but the change that
// their parameters make in u. Whatever is of second order in an error becomes the product of the two, which this file bounds.

/**
 * What paths leave out of the change from a fit's own problem to that of `context`, and how they should be drawn for it.
 * Null if there is no bound.
 */
export function estimateNeighbour(context: Context, learned: Learned, random: Random): Learned | null {
  const { horizon, model, starts } = context;
  const walkerOn = (own: Context): Walker => new Walker(new Linearisation(own, learned.fit));
  const { pathHorizon: usual = horizon } = learned.fit;

  // With no end, the change lasts on every path for as long as its weight does, however little the fit lacks.
  const tail = model.endless
    ? tailOf(walkerOn(context), Math.ceil((learned.steps * horizon) / usual), random)
    : null;
  if (tail?.bound === Infinity) return null;
  const pathHorizon = Math.max(usual, (tail?.lifetimes ?? 0) * horizon);
  const steps = Math.ceil((learned.steps * pathHorizon) / usual);

  const walker = walkerOn(contextOver(context, pathHorizon));
  const paths = pilotPaths(walker, steps, random, [{ t: starts[0].t, x: Array.from(model.x0) }]);
  if (!paths) return null;
  const change = Math.sqrt(readingOf(paths, ({ correction }) => correction ** 2).mean);
  const ofWalls =
    2 * Math.sqrt(learned.bias * upperOf(readingOf(paths, ({ wallRemainder }) => wallRemainder)));
  return {
    ...learned,
    fit: tail ? { ...learned.fit, pathHorizon } : learned.fit,
    steps,
    bias: learned.bias + ofWalls + (tail?.bound ?? 0),
    extent: Math.max(learned.extent, change),
  };
}

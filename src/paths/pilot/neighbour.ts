import { listOf, rootMeanSquare } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import type { Random } from '../../core/sampling/random.js';
import { contextOver, type Context } from '../approximation/context.js';
import { Linearisation } from '../equation/linearisation.js';
import { pathsFor } from '../walking/path-grid.js';
import { Walker } from '../walking/walker.js';
import type { Learned } from './a-posteriori.js';
import { wallRemainder } from './wall-remainder.js';
import { tailOf } from './horizon.js';

// A fit serves the problems beside its own as it is. Their defect correction is then no error of the fit's, but the change that
// their parameters make in u. Whatever is of second order in an error becomes the product of the two, which this file bounds.

/** Paths on which the size of that change is found. */
const PATHS = 64;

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
  const start = { t: starts[0].t, x: model.x0 };
  const samples = listOf(pathsFor(PATHS, steps), () =>
    attempt(() => walker.correctionFrom(start, steps, random), NaN),
  );
  const change = rootMeanSquare(finiteOnly(samples));
  const ofWalls = 2 * Math.sqrt(learned.bias * wallRemainder(walker, steps, random));
  return {
    ...learned,
    fit: tail ? { ...learned.fit, pathHorizon } : learned.fit,
    steps,
    bias: learned.bias + ofWalls + (tail?.bound ?? 0),
    extent: Math.max(learned.extent, change),
  };
}

/**
 * What the change lacks if it keeps a rule to stop that may lose this much in its own problem. A rule that is off by δ loses ½aδ².
 * The best rule moves by some b, so the change is off by aδb, and ab² is at most about its square over the size of u.
 */
export const ruleBias = ({ extent, fit }: Learned, loss: number): number =>
  extent * Math.sqrt(loss / fit.frame.size);

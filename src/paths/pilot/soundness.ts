import { mean, nudged } from '../../core/arrays.js';
import { terminalOf } from '../../core/calling/evaluator.js';
import { attempt, finiteOnly, guarded, guardedDriver } from '../../core/calling/guarded-calls.js';
import { isUnbounded } from '../../core/calling/smoothness.js';
import { VALUE } from '../../core/model/layout.js';
import { nthStart } from '../../core/model/model.js';
import { shapeCountOf } from '../../core/model/space/enclosure.js';
import type { Random } from '../../core/sampling/random.js';
import { LIFETIMES, type Context } from '../approximation/context.js';
import type { Walker } from '../walking/walker.js';
import { correctionAt, type Visit } from './ensemble.js';

// Two ways in which a fit can be wrong while every sample of its correction is small.

/** The most by which the defect correction may change ln W along a path. */
const MOST_WEIGHT_CHANGE = 0.3;

/**
 * Whether ln W would change little if ũ were corrected. The Feynman–Kac weight W comes from the fit, and where it is
 * small it hides any error, however large. So this is taken over all nodes alike.
 */
export function keepsItsWeights(
  walker: Walker,
  nodes: Visit[],
  cells: number,
  swelling: number,
  random: Random,
): boolean {
  const { linearisation } = walker;
  const { model, layout, meter, horizon } = linearisation.context;
  const driver = guardedDriver(model, layout, meter);
  const changeAt = (node: Visit): number => {
    const v = correctionAt(walker, node, cells, random) / swelling;
    linearisation.moveTo(node, node.x);
    const { jet, source, operator } = linearisation;
    const secant = (driver(node.t, node.x, nudged(jet.entries, VALUE, v)) - source[0]) / v;
    return Math.abs(v) > 1e-6 * Math.abs(jet.value) ? Math.abs(secant - operator.growth) : 0;
  };
  const change = mean(finiteOnly(nodes.map((node) => attempt(() => changeAt(node), NaN))));
  return (model.endless ? horizon / LIFETIMES : horizon) * change < MOST_WEIGHT_CHANGE;
}

/** Paths on whose way a pole of g is looked for. */
const POLE_SEARCHES = 3;

/** Whether f steers the paths through a pole of g. Beyond it the equation has another solution, which no correction tells from ours. */
export function steersThroughPole({ model, meter, layout, starts }: Context, ends: Visit[]): boolean {
  if (layout.fan === 1 || shapeCountOf(model) > 0) return false;
  const g = guarded(terminalOf(model, meter));
  return ends.slice(0, POLE_SEARCHES).every(({ x: end }, path) => {
    const { x } = nthStart(starts, path);
    const at = (s: number): Float64Array => end.map((entry, i) => x[i] + s * (entry - x[i]));
    return isUnbounded((s) => g(model.T, at(s)));
  });
}

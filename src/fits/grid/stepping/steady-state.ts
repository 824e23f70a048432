import type { Context } from '../../../paths/approximation/context.js';
import type { Comparison } from './comparison.js';
import type { BackwardStepper } from './backward-stepper.js';

// With no end, a grid goes back from g on ever longer steps until it comes to rest. Short steps at first keep it on the
// solution that grows out of g, and the long ones are Newton's method on the stationary equation.

/** The first and the longest step in lifetimes of a path, the ratio of each to the last, and their number. */
const STEPS = { first: 1 / 256, ratio: 1.35, longest: 1e5, most: 90 };
/** It is at rest once a step of at least a lifetime changes it by this part of its `size`, or all later ones by this part of how far the `last` grid was off. */
const AT_REST = { size: 1e-9, last: 3e-4 };
/** One that its last step still changes by this part has no limit. */
const RESTLESS = 3e-3;
/** Steps over one more horizon, on which it is held against the grid before it. */
const COMPARED_STEPS = 6;

/** A grid's times, and its values at each. */
export interface Slices {
  times: number[];
  coefficients: Float64Array;
}

/** Two slices that are the same, or null if the values overflow or never rest. */
export function slicesAtRest(
  { model, horizon }: Context,
  stepper: BackwardStepper,
  comparison: Comparison | null,
  { lifetime, lastError }: Record<'lifetime' | 'lastError', number>,
): Slices | null {
  let t = model.T;
  for (let n = 1, length = STEPS.first * lifetime, before = 0; ; n++) {
    if (!stepper.stepTo((t -= length))) return null;
    const change = stepper.lastChange();
    const left = change < before ? change / (1 - change / before) : Infinity;
    if (length >= lifetime && (change <= AT_REST.size || left <= AT_REST.last * lastError)) break;
    if (n === STEPS.most && change > RESTLESS) return null;
    if (n === STEPS.most) break;
    [length, before] = [Math.min(STEPS.ratio * length, STEPS.longest * lifetime), change];
  }
  for (let n = 0; comparison && n < COMPARED_STEPS; n++) {
    if (!stepper.stepTo((t -= horizon / COMPARED_STEPS))) return null;
    comparison.follow(t, -Infinity, model.T);
  }
  const { now } = stepper.values;
  return { times: [model.T, model.t0], coefficients: Float64Array.from([...now, ...now]) };
}

import type { Place } from '../../core/model/functions.js';
import type { Jet } from '../../core/model/jet.js';
import type { Model } from '../../core/model/model.js';
import type { Context } from '../approximation/context.js';
import type { Path } from '../equation/path.js';
import type { Residual } from '../equation/residual.js';

// Walls, events, jumps and rights to stop are conditions on paths. Each is a part that says what it does to a path, which rows it gives
// the fit, and what the fit may lack where no path has been. The walker, the fit and the a posteriori estimate call these hooks, and know no
// part by name. `index.ts` lists the parts.

/** One step of a sweep, which goes back in time from `end` to `start`. The path's time and noise are those of its middle. */
export interface BackStep {
  start: Float64Array;
  end: Float64Array;
  h: number;
  /** Steps for differences in x. */
  steps: Float64Array;
  /** Evaluates ũ at the later time, in the same jet as before. */
  jetAt(x: Float64Array): Jet;
}

/** A condition at work on one path. The hooks from `read` to `arrive` come in this order at each node, and `x` is the path's own. */
export interface Condition {
  /** Set if it alone cannot end a path early. */
  readonly neverEnds?: true;
  /** The path is at its start. */
  begin?(x: Float64Array): void;
  /** ũ and the equation have been evaluated at the node, and r is in the integral. */
  read?(x: Float64Array, residual: Residual): void;
  /** The path may make a choice, such as to stop. */
  choose?(x: Float64Array): void;
  /** It may move at once. Returns true if it has, or if ũ was evaluated elsewhere. */
  jump?(x: Float64Array): boolean;
  /** The step is about to begin, and its noise is known. */
  depart?(x: Float64Array): void;
  /** The step has brought `x` to time `t`. The path's time is still the node's, and its weight is that of halfway. */
  cross?(x: Float64Array, t: number): void;
  /** The path is at the next node, or at the end of its leg. */
  arrive?(x: Float64Array): void;

  /** After `read`: the residual that the fit should see at this node, if that is not the equation's. */
  rowAt?(residual: Residual): Residual;

  /** In a sweep: `jet` has ũ and Dũ at the end of a step, and should get what the step is worth and its gradient by the start. */
  carryBack?(step: BackStep, jet: Jet): void;
  /** The same for a jet of u − ũ alone, if the condition has no part in r. Its noise then vanishes with the error of ũ. */
  carryCorrection?(step: BackStep, jet: Jet, fitAt: (x: Float64Array) => Jet): void;
  /** In a sweep: `jet` has the value of going on from `x` and its gradient, and should get those of ũ. */
  revise?(x: Float64Array, jet: Jet, steps: Float64Array): void;

  /** After a walk: whether its steps were too long for this condition to be resolved. */
  wasCrowded?(): boolean;
  /** What ũ lacks of this condition on the way from a node to a far point, where paths have not met it. */
  lackTowards?(node: Place, far: Float64Array): number;
  /** Whether a path would have ended before it came to this point at T. */
  endsBefore?(x: Float64Array): boolean;
}

export interface ConditionKind {
  appliesTo(context: Context): boolean;
  /** The times at which it makes u jump. Each becomes a node of every path, and ũ may jump there too. */
  datesOf?(model: Model): number[];
  new (path: Path): Condition;
}

import type { Clock } from '../../../core/model/functions.js';
import type { Context } from '../../../paths/approximation/context.js';
import type { Ghosts } from '../stepping/ghosts.js';
import type { Mesh } from '../stepping/mesh.js';
import type { SpatialOperator } from '../stepping/spatial-operator.js';

// Conditions on a grid. `rules.ts` lists them, and has the obstacle of optimal stopping and the events. The integral term of
// jumps is `jump-rule.ts`, by the `quadrature.ts` of their landings.

/** What a condition does to a grid on its way back from T. The backward solve calls these hooks, and knows no rule by name. */
export interface Rule {
  /** A step to this time is about to be solved. */
  moveTo?(clock: Clock, spatial: SpatialOperator): void;
  /** Before each of Newton's iterations: adds a source, and a multiple of u, to each inner node's equation. */
  addTerms?(values: Float64Array, sources: Float64Array, growths: Float64Array): void;
  /** What that term brings to a node from errors elsewhere, and what it leaves of second order on some changes, both in size. */
  inflowAt?(p: number, errors: Float64Array): number;
  remainderAt?(p: number, values: Float64Array, changes: Float64Array): number;
  /** Its work so far, if that counts. */
  readonly work?: number;
  /** The least that each node may be worth in that step. */
  readonly floor?: Float64Array;
  /** Where that floor reads other equations: what it is at a node, for the values of them all there. */
  floorAt?(p: number, all: Float64Array): number;
  /** On a date: takes u just after it, as a function, to u just before. `allAt` gives the values of a system just after it. */
  before?(
    clock: Clock,
    after: (x: Float64Array) => number,
    allAt: (x: Float64Array) => Float64Array,
  ): (x: Float64Array) => number;
}

/** What a rule sees. */
export interface RuleContext {
  context: Context;
  mesh: Mesh;
  ghosts: Ghosts;
  /** That of u. */
  size: number;
}

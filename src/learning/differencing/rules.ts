import type { Clock } from '../../core/model/functions.js';
import type { Subject } from '../approximation/subject.js';
import type { Mesh } from './mesh.js';

/** What a condition does to a lattice on its way back from T. The descent calls these hooks, and knows no rule by name. */
export interface Rule {
  /** A step to this time is about to be solved. */
  moveTo?(clock: Clock): void;
  /** Before each of Newton's iterations: may add to the right side of each inner node's equation. */
  addSources?(values: Float64Array, sides: Float64Array): void;
  /** The least that each node may be worth in that step. */
  readonly floor?: Float64Array;
  /** On a date: takes u just after it, as a function, to u just before. */
  before?(clock: Clock, after: (x: Float64Array) => number): (x: Float64Array) => number;
}

/** What a rule sees. */
export interface Ground {
  subject: Subject;
  mesh: Mesh;
  inner: Int32Array;
}

function obstacle({ subject, mesh, inner }: Ground): Rule | null {
  const { exercise } = subject.model;
  if (exercise?.dates !== null) return null;
  const floor = new Float64Array(mesh.count);
  return {
    floor,
    moveTo(clock) {
      for (const p of inner) floor[p] = exercise.payoff(clock, mesh.points[p]);
    },
  };
}

function exerciseDates({ subject }: Ground): Rule | null {
  const { exercise } = subject.model;
  if (!exercise?.dates) return null;
  const dates = new Set(exercise.dates);
  return {
    before: (clock, after) =>
      dates.has(clock.t) ? (x) => Math.max(after(x), exercise.payoff(clock, x)) : after,
  };
}

/** Those that apply, in the order in which they act back in time. */
export const rulesOn = (ground: Ground): Rule[] =>
  [obstacle, exerciseDates].flatMap((ruleOf) => ruleOf(ground) ?? []);

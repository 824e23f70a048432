import { Events } from '../../core/model/leaps.js';
import { jumpRules } from './jump-rule.js';
import type { Ground, Rule } from './rule.js';

function obstacle({ subject, mesh, ghosts }: Ground): Rule | null {
  const { exercise } = subject.model;
  if (exercise?.dates !== null) return null;
  const floor = new Float64Array(mesh.count);
  return {
    floor,
    moveTo(clock) {
      for (const p of ghosts.inner) floor[p] = exercise.payoff(clock, mesh.points[p]);
    },
  };
}

function datedEvents({ subject }: Ground): Rule | null {
  const events = new Events(subject.model);
  return subject.model.events.length > 0 ? { before: (clock, after) => events.before(clock, after) } : null;
}

/** A right to stop at any time is one on the dates of events too. */
function exerciseDates({ subject }: Ground): Rule | null {
  const { exercise } = subject.model;
  if (!exercise) return null;
  const dates = new Set(exercise.dates ?? subject.dates);
  return {
    before: (clock, after) =>
      dates.has(clock.t) ? (x) => Math.max(after(x), exercise.payoff(clock, x)) : after,
  };
}

/** Those that apply, in the order in which they act back in time. */
export const rulesOn = (ground: Ground): Rule[] =>
  [obstacle, jumpRules, datedEvents, exerciseDates].flatMap((ruleOf): Rule | Rule[] => ruleOf(ground) ?? []);

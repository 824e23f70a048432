import { UNSET } from '../../../core/doubles.js';
import { Events } from '../../../core/model/leaps.js';
import { jumpRules } from './jump-rule.js';
import type { Ground, Rule } from './rule.js';
import type { Scheme } from '../scheme.js';

function obstacle({ subject, mesh, ghosts }: Ground): Rule | null {
  const { exercise } = subject.model;
  if (exercise?.dates !== null) return null;
  const floor = new Float64Array(mesh.count);
  if (exercise.switches) {
    const clock = { t: UNSET };
    return {
      floor,
      moveTo: ({ t }) => void (clock.t = t),
      floorAt: (p, all) => exercise.payoff(clock, mesh.points[p], all),
    };
  }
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
    before: (clock, after, allAt) =>
      dates.has(clock.t)
        ? (x) => Math.max(after(x), exercise.payoff(clock, x, exercise.switches ? allAt(x) : undefined))
        : after,
  };
}

/** With no end, the noise that keeps a scheme monotone acts for ever. A drift that f does not steer can do without most of it. */
function sharpening({ subject, ghosts }: Ground): Rule | null {
  if (!subject.model.endless || subject.layout.fan > 1) return null;
  let scheme: Scheme;
  return {
    moveTo: (_clock, own) => void (scheme = own),
    addTerms(_values, sources) {
      for (const p of ghosts.inner) sources[p] += scheme.antidiffusionAt(p);
    },
  };
}

/** Those that apply, in the order in which they act back in time. */
export const rulesOn = (ground: Ground): Rule[] =>
  [obstacle, sharpening, jumpRules, datedEvents, exerciseDates].flatMap(
    (ruleOf): Rule | Rule[] => ruleOf(ground) ?? [],
  );

import { UNSET } from '../../../core/doubles.js';
import { Events } from '../../../core/model/jumps-and-events.js';
import { jumpRules } from './jump-rule.js';
import type { RuleContext, Rule } from './rule.js';
import type { SpatialOperator } from '../stepping/spatial-operator.js';

function obstacle({ context, mesh, ghosts }: RuleContext): Rule | null {
  const { exercise } = context.model;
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

function datedEvents({ context }: RuleContext): Rule | null {
  const events = new Events(context.model);
  return context.model.events.length > 0 ? { before: (clock, after) => events.before(clock, after) } : null;
}

/** A right to stop at any time is one on the dates of events too. */
function exerciseDates({ context }: RuleContext): Rule | null {
  const { exercise } = context.model;
  if (!exercise) return null;
  const dates = new Set(exercise.dates ?? context.dates);
  return {
    before: (clock, after, allAt) =>
      dates.has(clock.t)
        ? (x) => Math.max(after(x), exercise.payoff(clock, x, exercise.switches ? allAt(x) : undefined))
        : after,
  };
}

/** With no end, the noise that keeps a scheme monotone acts for ever. A drift that f does not steer can do without most of it. */
function sharpening({ context, ghosts }: RuleContext): Rule | null {
  if (!context.model.endless || context.layout.fan > 1) return null;
  let spatial: SpatialOperator;
  return {
    moveTo: (_clock, own) => void (spatial = own),
    addTerms(_values, sources) {
      for (const p of ghosts.inner) sources[p] += spatial.antidiffusionAt(p);
    },
  };
}

/** Those that apply, in the order in which they act back in time. */
export const rulesOn = (setting: RuleContext): Rule[] =>
  [obstacle, sharpening, jumpRules, datedEvents, exerciseDates].flatMap(
    (ruleOf): Rule | Rule[] => ruleOf(setting) ?? [],
  );

import { NestedPdeError } from '../../core/errors.js';
import { equationsOf, type Model } from '../../core/model/model.js';
import type { Subject } from '../../learning/approximation/subject.js';
import { isLattice, type Fit } from '../../learning/equation/forms.js';
import type { Learned } from '../../learning/training/appraising/appraisal.js';
import { latticeTowards } from '../../learning/training/lattices.js';

// A lattice is cheap to take to another problem, and then paths have only its error left to sample, which is some hundred times
// less noisy than the whole change. One descent serves all the neighbours in a parameter, since u is nearly linear in it. A free
// boundary is not, so with a right to stop at any time each neighbour gets a descent of its own, and its own rule.

/** The problem this many steps away, as the learner sees it. */
export type SubjectAt = (steps: number) => Subject;

/** The descents that a first round takes, where each neighbour has its own. */
const FIRST_DESCENTS = 4;

/** Whether a problem's box reaches beyond another's, and so beyond the ends of a lattice that was fitted to that. */
const reachesBeyond = (model: Model, other: Model): boolean =>
  equationsOf(model).some(({ domain }, k) => {
    const box = equationsOf(other)[k].domain;
    return box?.bounded.some(
      (i) => !domain || domain.lower[i] < box.lower[i] || domain.upper[i] > box.upper[i],
    );
  });

const stopsAtAnyTime = (model: Model): boolean =>
  equationsOf(model).some(({ exercise }) => exercise?.dates === null);

/** The fit with its `towards`, if it is a lattice that can have one, and the work of that. `sides` are those that the difference takes. */
export function withTangent(
  fit: Fit,
  centre: Model,
  subjectAt: SubjectAt,
  sides: number[],
): { fit: Fit; work: number } {
  if (!isLattice(fit)) return { fit, work: 0 };
  const inner = sides.filter((side) => !reachesBeyond(subjectAt(side).model, centre));
  if (stopsAtAnyTime(centre) && inner.length < sides.length) return { fit, work: 0 };
  const [side = 1] = inner;
  const { coefficients, work } = latticeTowards(subjectAt(side), fit);
  return {
    fit: coefficients
      ? { ...fit, towards: { ...coefficients, part: side, reach: inner.length === sides.length } }
      : fit,
    work: stopsAtAnyTime(centre) ? FIRST_DESCENTS * work : work,
  };
}

export const givesOwnRules = (fit: Fit, centre: Model): boolean =>
  isLattice(fit) && fit.towards !== undefined && stopsAtAnyTime(centre);

/** The fit for the problem this many steps away. */
export function fitAt(fit: Fit, centre: Model, subjectAt: SubjectAt, steps: number): Fit {
  if (!isLattice(fit) || !fit.towards) return fit;
  const { towards, ...own } = fit;
  if (!stopsAtAnyTime(centre)) return { ...own, towards: { ...towards, part: steps * towards.part } };
  if (steps === towards.part)
    return { ...own, level: towards.level, packed: towards.packed, others: towards.others };
  const subject = subjectAt(steps);
  const { coefficients } = subject.meter.uncounted(() => latticeTowards(subject, own));
  if (!coefficients) throw new NestedPdeError('Its values overflow.');
  return { ...own, ...coefficients };
}

/** What a lattice leaves to its own bound holds for its own problem alone, so the paths of its neighbours read it all. */
export function withoutLayers(learned: Learned): Learned {
  const { fit, bias } = learned;
  return isLattice(fit)
    ? { ...learned, fit: { ...fit, layers: [] }, bias: Math.max(0, bias - fit.changes.layers) }
    : learned;
}

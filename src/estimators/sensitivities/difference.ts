import { clamp, range } from '../../core/arrays.js';

// The size of a parameter says little of how far it may be moved: it may be 0, or a place far from the origin. So the step is
// found from what it does to the problem's functions.

/** A finite difference: Σ weightₖ·u(p + offsetₖ·step) is about step × ∂u/∂p. */
export interface Difference {
  /** It is negative for a difference that looks downwards. */
  step: number;
  central: boolean;
  /** The step that would change the problem by `CHANGE`. */
  naturalStep: number;
}

/** Both are of second order. The one-sided one leaves out p itself, where a term of the problem may be missing or singular. */
export const formulaOf = ({ central }: Pick<Difference, 'central'>): { offset: number; weight: number }[] =>
  central
    ? [
        { offset: 1, weight: 0.5 },
        { offset: -1, weight: -0.5 },
      ]
    : [
        { offset: 1 / 2, weight: -5 },
        { offset: 1, weight: 8 },
        { offset: 3 / 2, weight: -3 },
      ];

/** A step changes the problem by this part. Its bias is then about 0.1%, and longer steps would gain little against the fit's noise. */
export const CHANGE = 0.06;
/** No step is above this `part` of a parameter, which may be singular at 0, unless its `effect` is then below this part of the above. */
const CAP = { part: 0.08, effect: 0.02 };
/** The search ends within this `ratio` of the change, and moves by at most this `factor` in each of its turns. */
const SEARCH = { ratio: 1.3, factor: 16, turns: 40 };
/** Next to an edge, a central difference is kept if it needs no more than this many halvings. */
const CENTRAL_HALVINGS = 2;

/**
 * `changeAt` says by how much a move of the parameter changes the problem, and gives NaN for one that is not allowed. Null if
 * none is. The step is up to `reach` times the usual one, where that is allowed both ways.
 */
export function differenceFor(
  value: number,
  changeAt: (move: number) => number,
  reach = 1,
): Difference | null {
  const either = (step: number): number => {
    const upwards = changeAt(step);
    return Number.isNaN(upwards) ? changeAt(-step) : upwards;
  };
  const cap = CAP.part * Math.abs(value);
  let step = cap || CHANGE;
  let [longest, change] = [cap > 0 && !(either(cap) < CAP.effect * CHANGE) ? cap : Infinity, either(step)];
  for (let turn = 0; turn < SEARCH.turns && change !== 0; turn++) {
    // A step that is not allowed, or that overshoots a jump, bounds all later ones.
    if (!(change < SEARCH.ratio * CHANGE)) longest = Math.min(longest, step / SEARCH.ratio);
    else if (SEARCH.ratio * change > CHANGE || step >= longest) break;
    const next = Math.min(
      longest,
      step * (clamp(CHANGE / change, 1 / SEARCH.factor, SEARCH.factor) || 1 / 4),
    );
    const reached = either(next);
    // A longer step must bring its share of change, or the parameter is past a pole or has saturated.
    if (next > cap && cap > 0 && next > step && reached < (change * next) / step / SEARCH.ratio) break;
    [step, change] = [next, reached];
  }
  if (Number.isNaN(change) || value + step === value) return null;

  const naturalStep = change > 0 ? (step * CHANGE) / change : step;
  const isAllowed = (own: Difference): boolean =>
    formulaOf(own).every(({ offset }) => !Number.isNaN(changeAt(offset * own.step)));
  const halved = range(CENTRAL_HALVINGS + 1).map((halvings) => step / 2 ** halvings);
  return (
    [
      ...[...(reach > 1 ? [reach * step] : []), ...halved].map((own) => ({
        step: own,
        central: true,
        naturalStep,
      })),
      ...halved.flatMap((own) => [own, -own]).map((own) => ({ step: own, central: false, naturalStep })),
    ].find(isAllowed) ?? null
  );
}

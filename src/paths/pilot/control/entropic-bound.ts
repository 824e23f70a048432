import { dot, listOf, quantile, rootMeanSquare, sum } from '../../../core/arrays.js';
import { attempt, finiteOnly } from '../../../core/calling/guarded-calls.js';
import type { Place } from '../../../core/model/functions.js';
import { isConstrained, placeAt } from '../../../core/model/model.js';
import type { Random } from '../../../core/sampling/random.js';
import { legOf } from '../../walking/path-grid.js';
import { Walker } from '../../walking/walker.js';
import type { Pilot } from '../ensemble.js';
import { girsanovFormOf } from './girsanov-form.js';
import { curvatureRangeOf, shortRatiosOf } from './relative-curvature.js';

// Entropic bounds on a control problem, as in path-integral control. If f's curvature in Du lies between θ₀·σσᵀ and θ₁·σσᵀ, the comparison
// principle and the Cole–Hopf transform put a least cost between two means of the same sample V of the correction:
//
//     −ln E exp(−θ₁V) / θ₁  ≤  u − ũ  ≤  −ln E exp(−θ₀V) / θ₀.
//
// At θ₀ = 0 the upper one is E V, the cost of the fit's policy. Both hold to all orders, and they meet if noise and control share their channels.

export interface EntropicBound {
  /** θ₀ and θ₁, which are negative if u is a reward. */
  rates: [policy: number, dual: number];
  /** A V at which the logarithm is replaced by its tangent, and ũ plus that. */
  centre: number;
  level: number;
  /** How far V may lie from its Girsanov form, on the favourable side. */
  slack: number;
  /** Those of a path. */
  cells: number;
  /** As in `Sizes`, for these samples. */
  farOutlier: number;
}

/** Exponents above this overflow the sums, as they should. */
const MOST_EXPONENT = 300;

/** A sample is checked against its Girsanov form once its weight is above e to this. */
const CHECKED_EXPONENT = 2;
/** The two forms may differ by this many times as much as they do on two paths in three. */
const FORM_DEVIATIONS = 4;

/** Where a poor feedback makes the steps unstable, V may come out at any size, which a mean of exponentials cannot bear. Finer steps undo this. */
const heldTo = (correction: number, girsanov: number, slack: number, sense: number): number =>
  sense * Math.max(sense * correction, sense * girsanov - slack);

/**
 * A mean of exponentials owes much to paths too rare to be drawn. So the dual bound is moved out by this many times what heavy
 * paths add beyond the second order. On a pole that is swung up, those never drawn have added twice that.
 */
const UNDRAWN_TAIL = 3;

function tailTermOf(exponent: number, rate: number): number {
  const z = Math.max(0, exponent);
  return (UNDRAWN_TAIL * (Math.expm1(z) - z - (z * z) / 2)) / Math.abs(rate);
}

/** A sample that is still to come lies this many usual corrections out, up to this exponent. */
const UNDRAWN_SAMPLE = { corrections: 4, exponent: 4 };

/** The gap of such a sample. */
export const undrawnGapOf = ({ rates: [policy, dual] }: EntropicBound, correction: number): number =>
  (1 - policy / dual) * correction +
  tailTermOf(
    Math.min(UNDRAWN_SAMPLE.corrections * correction * Math.abs(dual), UNDRAWN_SAMPLE.exponent),
    dual,
  );

/** A sample of the first bound and of the gap to the other, from V of the walk from `start` that was last drawn. */
export function entropicSamplesOf(
  { rates, centre, slack }: EntropicBound,
  walker: Walker,
  start: ArrayLike<number>,
  correction: number,
): { bound: number; gap: number } {
  const isHeavy = rates[1] * (centre - correction) > CHECKED_EXPONENT;
  const held = isHeavy
    ? heldTo(correction, girsanovFormOf(walker, start), slack, Math.sign(rates[1]))
    : correction;
  const exponents = rates.map((rate) => Math.min(rate * (centre - held), MOST_EXPONENT));
  const [bound, dual] = rates.map((rate, k) =>
    rate === 0 ? held : centre - Math.expm1(exponents[k]) / rate,
  );
  return { bound, gap: Math.abs(bound - dual) + tailTermOf(exponents[1], rates[1]) };
}

/** How far the logarithm lies from its tangent, where the samples of the first bound have this mean. */
export function tangentGapOf({ rates: [rate], level }: EntropicBound, mean: number): number {
  const excess = rate * (level - mean);
  return rate === 0 ? 0 : (excess - Math.log1p(Math.max(excess, -1))) / Math.abs(rate);
}

/** A mean of exponentials rests on paths too rare to be sampled, unless this share of the pilot paths count in effect. */
const LEAST_EFFECTIVE = 0.15;
/** They seldom do if θV has more than this deviation, which is quicker to see. */
const MOST_DEVIATION = 2;

/** Steps are halved, up to `most` times, until that changes V on these `pairs` of paths by less than this `part` of 1/θ₁. */
const HALVING = { most: 2, pairs: 24, part: 0.25 };

/** A mean of exponentials needs V itself to be resolved, where a plain mean needs only its expectation. */
function resolvingCells(walker: Walker, start: Place, cells: number, rate: number, random: Random): number {
  const changeOn = (own: number): number => {
    const state = random.state.slice();
    const [coarse, fine] = [2, 1].map((merged) => {
      const x = start.x.slice();
      random.state.set(state);
      walker.draw(legOf(walker.linearisation.context, start, own, 2 / merged, merged), random);
      walker.walk(x);
      return walker.correctionAtEnd(x);
    });
    return fine - coarse;
  };
  const isResolved = (own: number): boolean =>
    rate * rootMeanSquare(listOf(HALVING.pairs, () => attempt(() => changeOn(own), Infinity))) < HALVING.part;
  return listOf(HALVING.most, (n) => cells << n).find(isResolved) ?? cells << HALVING.most;
}

/** Null unless the problem allows one, and has a single start. */
export function entropicBoundOf(pilot: Pilot): Omit<EntropicBound, 'farOutlier'> | null {
  const { paths, random } = pilot;
  const { linearisation } = pilot.walker;
  const { model, layout, starts, drawStart } = linearisation.context;
  const readsValue = paths.some(({ growths }) => growths.some((growth) => growth !== 0));
  if (layout.fan !== 2 || isConstrained(model) || starts.length > 1 || drawStart || readsValue) return null;
  const shortRatios = shortRatiosOf(pilot);
  const usual = quantile(shortRatios, 0.5);
  const [low, high] = [0.16, 0.84].map((share) =>
    quantile(finiteOnly(paths.map((path) => path.correction)), share),
  );
  if (!(usual !== 0 && (Math.abs(usual) * (high - low)) / 2 < MOST_DEVIATION)) return null;
  const sense = Math.sign(usual);
  const range = curvatureRangeOf(pilot, shortRatios);
  if (!range) return null;
  const start = placeAt(starts[0]);
  const walker = new Walker(linearisation, true);
  const cells = range[0] > 0 ? resolvingCells(walker, start, pilot.cells, range[1], random) : pilot.cells;
  const bothForms = (): number[] => [
    walker.correctionFrom(start, cells, random),
    girsanovFormOf(walker, start.x),
  ];
  const pairs = paths.map(() => attempt(bothForms, [NaN])).filter((pair) => Number.isFinite(sum(pair)));
  const slack =
    FORM_DEVIATIONS *
    quantile(
      pairs.map(([own, other]) => Math.abs(own - other)),
      2 / 3,
    );
  const costs = pairs.map(([own, other]) => sense * heldTo(own, other, slack, sense));
  const least = quantile(costs, 0);
  const weights = costs.map((cost) => Math.exp(range[1] * (least - cost)));
  if (!(sum(weights) ** 2 >= LEAST_EFFECTIVE * costs.length * dot(weights, weights))) return null;
  const centre = sense * (least - Math.log(sum(weights) / costs.length) / range[1]);
  return {
    rates: [sense * range[0] + 0, sense * range[1]],
    centre,
    slack,
    cells,
    level: linearisation.jetAt(start, start.x).value + centre,
  };
}

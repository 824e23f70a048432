import { dot, drawnBySize } from '../../../../core/arrays.js';
import type { Place } from '../../../../core/model/functions.js';
import type { Start } from '../../../../core/model/model.js';
import type { Random } from '../../../../core/sampling/random.js';
import { GRID_SHORTFALL, Stopping } from '../../../../paths/conditions/exercise/stopping.js';
import type { Learned } from '../../../../paths/pilot/a-posteriori.js';
import { cellsLeft, legOf } from '../../../../paths/walking/path-grid.js';
import type { Walker } from '../../../../paths/walking/walker.js';

// Rogers's dual bound, with the martingale of ũ itself. A path that never stops finds how much the best stop beats the rule's. Where
// a payoff reads other equations, their errors are sampled at the few stops that could be the best, and noise in those can only
// raise the gap. Then the gap of the equation to which the rule hands over is added, in size, and so on down the chain.

/** Beside the rule's own, at most this many `stops` are looked into: those within so many `corrections` of the best. */
const CONTENDERS = { stops: 3, corrections: 4 };
/** A chain of rights is followed for at most this many links, and then counts for a defect correction. */
const MOST_LINKS = 200;

interface Stop extends Place {
  equation: number;
  /** The size of the path's weight, and its sample if it stopped here, with every weight taken in size. */
  weight: number;
  worth: number;
}

/** What one path that never stops has met. */
interface Stops {
  /** Those whose payoff reads other equations. */
  switching: Stop[];
  /** The rule's, if it has one, and the worth of following the rule. */
  ruled: Stop | undefined;
  value: number;
  /** The worth of the best other choice, holding to the end included. */
  best: number;
  /** What a finer time grid would add to the best of all. */
  shortfall: number;
}

function stopsOn(walker: Walker, start: Place, cells: number, afterDate: boolean, random: Random): Stops {
  const x = start.x.slice();
  const switching: Stop[] = [];
  let ruled: Stop | undefined;
  let value: number | undefined;
  let [total, last, best, bestOfAll, bestOfHalf] = [0, 0, -Infinity, -Infinity, -Infinity];
  const sized = (integral: number): number => total + Math.sign(walker.likelihood) * (integral - last);
  const ruleOf = (): Stopping | undefined =>
    walker.conditions.find((condition) => condition instanceof Stopping);
  let rule = ruleOf();
  /** A crease of the payoff may have been touched between two nodes. */
  const readTouch = (): void => {
    const touch = rule?.touch;
    if (touch && touch.chance > 0 && random.uniform() < touch.chance) {
      [best, bestOfHalf] = [best, bestOfHalf].map((worth) => Math.max(worth, sized(touch.ifStopped)));
      if (touch.exercises) value ??= sized(touch.ruled);
    }
    if (touch) touch.chance = 0;
  };
  const visit = (): void => {
    readTouch();
    total = sized(walker.integral);
    last = walker.integral;
    if (walker.entered > 0) rule = ruleOf();
    if (!rule || rule.margin === -Infinity) return;
    const worth = sized(rule.ifStopped);
    // A path that has just come from another equation makes no choice until its next node.
    const isRuled = rule.exercises && value === undefined && !(afterDate && walker.node === 0);
    if (isRuled) value = worth;
    if (walker.linearisation.context.model.exercise!.switches) {
      const stop = {
        t: walker.t,
        x: x.slice(),
        equation: walker.equation,
        weight: Math.abs(walker.weight),
        worth,
      };
      if (isRuled) ruled = stop;
      else switching.push(stop);
    } else best = Math.max(best, worth);
    bestOfAll = Math.max(bestOfAll, worth);
    if (walker.node % 2 === 0 || walker.onDate || isRuled) bestOfHalf = Math.max(bestOfHalf, worth);
  };
  walker.draw({ ...legOf(walker.linearisation.context, start, cells), afterDate }, random);
  walker.walk(x, visit, 'never');
  readTouch();
  const held = sized(walker.correctionAtEnd(x));
  const shortfall = GRID_SHORTFALL * Math.max(0, bestOfAll - Math.max(bestOfHalf, held));
  return { switching, ruled, value: value ?? held, best: Math.max(best, held), shortfall };
}

/** Draws samples of how far the truth may lie from the value of the fitted rules. In a system that is on either side. */
export function pathwiseGapSampler(
  walker: Walker,
  { correction, steps }: Learned,
  cells: number,
): (start: Start, random: Random) => number {
  const { context, otherComponents } = walker.linearisation;
  /** What the errors of the other equations add to a payoff: in all, and by its tangent. */
  const errorAt = (stop: Stop, random: Random): { whole: number; linear: number; slopes: Float64Array } => {
    const left = Math.max(1, cellsLeft(context, stop, steps));
    const errors = Float64Array.from(
      otherComponents!.matterAt(stop.equation, stop, CONTENDERS.corrections * correction),
      (matters, k) => (matters ? walker.correctionOf(k, stop, left, random) : 0),
    );
    const slopes = otherComponents!.payoffSlopes(stop.equation, stop);
    return {
      whole: stop.weight * otherComponents!.payoffChange(stop.equation, stop, errors),
      linear: stop.weight * dot(slopes, errors),
      slopes,
    };
  };
  return ({ t, x }, random) => {
    let from: Omit<Stop, 'worth'> = { t, x: Float64Array.from(x), equation: walker.equation, weight: 1 };
    let gap = 0;
    for (let link = 0; link < MOST_LINKS; link++) {
      const left = Math.max(1, cellsLeft(context, from, cells));
      const stops = walker.startingIn(from.equation, () => stopsOn(walker, from, left, link > 0, random));
      const { ruled, shortfall } = stops;
      const error = ruled && errorAt(ruled, random);
      const value = stops.value + (error?.linear ?? 0);
      const contenders = stops.switching
        .filter(({ worth, weight }) => worth + CONTENDERS.corrections * correction * weight > stops.value)
        .sort((a, b) => b.worth - a.worth)
        .slice(0, CONTENDERS.stops);
      const best = Math.max(
        value,
        stops.best,
        ...contenders.map((stop) => stop.worth + errorAt(stop, random).whole),
      );
      gap += from.weight * (best - value + shortfall + (error ? Math.abs(error.whole - error.linear) : 0));
      if (!ruled || !error) return gap;
      const { index, total } = drawnBySize(error.slopes, random.uniform());
      if (total === 0 || !otherComponents!.land(index, ruled, ruled.x)) return gap;
      from = { ...ruled, equation: index, weight: from.weight * ruled.weight * total };
    }
    return gap + from.weight * correction;
  };
}

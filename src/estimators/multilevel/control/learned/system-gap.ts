import { dot, drawnBySize } from '../../../../core/arrays.js';
import type { Place } from '../../../../core/model/functions.js';
import type { Start } from '../../../../core/model/model.js';
import type { Random } from '../../../../core/sampling/random.js';
import { GRID_SHORTFALL, Stopping } from '../../../../paths/conditions/exercise/stopping.js';
import type { Learned } from '../../../../paths/pilot/a-posteriori.js';
import { cellsLeft, legOf } from '../../../../paths/walking/path-grid.js';
import type { Walker } from '../../../../paths/walking/walker.js';

// The dual bound of a system. A path that never stops finds, as for one equation, how much the best stop beats the rule's. Where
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

/** The stops on one path that never takes any: all, the rule's, and the end. */
function stopsOn(
  walker: Walker,
  start: Place,
  cells: number,
  afterDate: boolean,
  random: Random,
): { stops: Stop[]; ruled: Stop | undefined; held: number; shortfall: number } {
  const x = start.x.slice();
  const stops: Stop[] = [];
  let ruled: Stop | undefined;
  let [total, last, bestOfHalf] = [0, 0, -Infinity];
  const sized = (integral: number): number => total + Math.sign(walker.likelihood) * (integral - last);
  walker.draw({ ...legOf(walker.linearisation.context, start, cells), afterDate }, random);
  walker.walk(
    x,
    () => {
      [total, last] = [sized(walker.integral), walker.integral];
      const rule = walker.conditions.find((condition) => condition instanceof Stopping);
      if (!rule || rule.margin === -Infinity) return;
      const stop = {
        t: walker.t,
        x: x.slice(),
        equation: walker.equation,
        weight: Math.abs(walker.weight),
        worth: sized(rule.ifStopped),
      };
      stops.push(stop);
      // A path that has just come from another equation makes no choice until its next node.
      if (rule.exercises && !(afterDate && walker.node === 0)) ruled ??= stop;
      if (walker.node % 2 === 0 || walker.onDate || stop === ruled)
        bestOfHalf = Math.max(bestOfHalf, stop.worth);
    },
    'never',
  );
  const held = sized(walker.correctionAtEnd(x));
  const best = stops.reduce((most, { worth }) => Math.max(most, worth), held);
  return { stops, ruled, held, shortfall: GRID_SHORTFALL * (best - Math.max(bestOfHalf, held)) };
}

/** Draws samples of how far the truth may lie from the value of the fitted rules, on either side. */
export function systemGapSampler(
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
  const switches = ({ equation }: Stop): boolean =>
    walker.linearisations[equation].context.model.exercise!.switches;
  return ({ t, x }, random) => {
    let from: Omit<Stop, 'worth'> = { t, x: Float64Array.from(x), equation: walker.equation, weight: 1 };
    let gap = 0;
    for (let link = 0; link < MOST_LINKS; link++) {
      const left = Math.max(1, cellsLeft(context, from, cells));
      const { stops, ruled, held, shortfall } = walker.startingIn(from.equation, () =>
        stopsOn(walker, from, left, link > 0, random),
      );
      const error = ruled && switches(ruled) ? errorAt(ruled, random) : null;
      const value = ruled ? ruled.worth + (error?.linear ?? 0) : held;
      const contenders = stops
        .filter(
          (stop) =>
            stop !== ruled &&
            stop.worth + CONTENDERS.corrections * correction * stop.weight > (ruled?.worth ?? held),
        )
        .sort((a, b) => b.worth - a.worth)
        .slice(0, CONTENDERS.stops);
      const best = Math.max(
        value,
        held,
        ...contenders.map((stop) => stop.worth + (switches(stop) ? errorAt(stop, random).whole : 0)),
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

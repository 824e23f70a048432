import { quantile, range } from '../../core/arrays.js';
import { attempt } from '../../core/calling/guarded-calls.js';
import type { Place } from '../../core/model/functions.js';
import { nthStart } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { LIFETIMES } from '../approximation/context.js';
import { cellsLeft, legOf, pathsFor } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';
import type { Visit } from './outliers.js';

/** Paths on which a fit is judged. */
const PATHS = 48;

interface SampledPath {
  node: Visit;
  end: Visit;
  lifetime: number;
  survival: number;
  /** The equation in which it has ended. */
  reached: number;
  /** The least and the largest c on it. */
  growths: number[];
}

/** The unit of one equation of a system over that of another. */
export const unitRatio = (
  { linearisation: { otherComponents } }: Walker,
  first: number,
  second: number,
): number => (otherComponents ? otherComponents.units[first] / otherComponents.units[second] : 1);

/** One node and the end of each of some paths, less those on which the user's functions fail. Null if that is most. */
export function samplePaths(walker: Walker, steps: number, random: Random): SampledPath[] | null {
  const { context, approximation } = walker.linearisation;
  const { base } = approximation;
  const count = pathsFor(PATHS, steps);
  // The part of its horizon for which a path matters.
  const lasting = context.model.endless ? 2 / LIFETIMES : 1;
  const home = walker.equation;
  const unitOf = (equation: number): number => unitRatio(walker, equation, home);
  const follow = (path: number): SampledPath[] => {
    const start = nthStart(context.starts, path);
    const x = Float64Array.from(start.x);
    const visits: Visit[] = [];
    const growths: number[] = [];
    walker.draw(legOf(context, start, steps), random);
    walker.walk(
      x,
      () => {
        growths.push(walker.linearisation.operator.growth + walker.linearisation.leaving);
        // A path may leave the domain before its turn.
        if (walker.node > 1 + Math.floor((path * (walker.grid.nodes - 1) * lasting) / count)) return;
        visits[0] = {
          t: walker.t,
          x: x.slice(),
          y: (base?.y ?? x).slice(),
          weight: lasting * steps * walker.share * walker.weight * unitOf(walker.equation),
        };
      },
      'never',
    );
    return [
      {
        node: visits[0],
        end: { t: context.model.T, x, y: x, weight: walker.weight * unitOf(walker.reached) },
        lifetime:
          (growths.length / walker.grid.nodes) *
          (1 + ((walker.switchingRate ?? 0) * context.horizon) / steps),
        survival: walker.survival,
        reached: walker.reached,
        growths: [quantile(growths, 0), quantile(growths, 1)],
      },
    ];
  };
  const paths = range(count).flatMap((path) => attempt(() => follow(path), []));
  return paths.length < count / 2 ? null : paths;
}

/** One sample of the defect correction at a point, on the grid that has `cells` over the whole horizon. */
export function correctionAt(walker: Walker, place: Place, cells: number, random: Random): number {
  return walker.correctionFrom(place, cellsLeft(walker.linearisation.context, place, cells), random);
}

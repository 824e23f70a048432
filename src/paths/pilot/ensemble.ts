import { meanAndSpread, quantile, range } from '../../core/arrays.js';
import { attempt, finiteOnly } from '../../core/calling/guarded-calls.js';
import type { Place } from '../../core/model/functions.js';
import { nthStart, type Start } from '../../core/model/model.js';
import type { Random } from '../../core/sampling/random.js';
import { TWO_SIDED } from '../../error/budget.js';
import { contextsOf, LIFETIMES } from '../approximation/context.js';
import { CONTACT_PART } from '../equation/cost.js';
import type { Residual } from '../equation/residual.js';
import { cellsLeft, legOf, pathsFor } from '../walking/path-grid.js';
import type { Walker } from '../walking/walker.js';
import { NoiseJumps } from './noise-jumps.js';
import { WallRemainder } from './wall-remainder.js';

// Pilot paths: one small ensemble on a fit's own process, from which its a posteriori estimate is read. A mean over them comes
// with its standard error.

/** Enough for a standard error to be good to a tenth, and for a quantile at nine tenths. */
export const PILOT_PATHS = 48;

/** The time for which a path matters is cut into this many, and one for the rest. */
const STRETCHES = 16;

/** A node of a path, with the point at which it takes g and the factor of its residual in the path's value. */
export interface Visit extends Place {
  y: Float64Array;
  weight: number;
  /** As on a `Path`. */
  rareLikelihood: number;
}

export interface PilotPath {
  /** One node, at a time that goes with the path's number, and the end. A right to stop is not taken on the way to them. */
  node: Visit;
  end: Visit;
  lifetime: number;
  survival: number;
  /** The equation in which it has ended. */
  reached: number;
  /** The least and the largest c on it. */
  growths: number[];
  /** Its sample of the defect correction. */
  correction: number;
  /** What each of the `STRETCHES` of its time has added to that, up to its last node. */
  stretches: Float64Array;
  /** What it has met of remainders on walls, and of the residual at jumps in σ. */
  wallRemainder: number;
  atNoiseJumps: number;
}

/** A fit's pilot paths, and what has been read from them. */
export interface Pilot {
  walker: Walker;
  cells: number;
  random: Random;
  paths: PilotPath[];
  /** As in `Sizes`. */
  correction: number;
  remainderOutlier: number;
}

export interface Reading {
  mean: number;
  error: number;
}

/** The mean of a figure over the paths on which it is finite. */
export function readingOf(paths: PilotPath[], figure: (path: PilotPath) => number): Reading {
  const values = finiteOnly(paths.map(figure));
  const [mean, spread] = meanAndSpread(values);
  return { mean, error: spread / Math.sqrt(values.length - 1) };
}

/** Its upper 97.5% limit. */
export const upperOf = ({ mean, error }: Reading): number => mean + TWO_SIDED * error;

/** The unit of one equation of a system over that of another. */
export const unitRatio = (
  { linearisation: { otherComponents } }: Walker,
  first: number,
  second: number,
): number => (otherComponents ? otherComponents.units[first] / otherComponents.units[second] : 1);

/** The ensemble, less the paths on which the user's functions fail. Null if that is most. */
export function pilotPaths(
  walker: Walker,
  cells: number,
  random: Random,
  starts: Start[],
): PilotPath[] | null {
  const { context, approximation } = walker.linearisation;
  const count = pathsFor(PILOT_PATHS, cells);
  // The part of its horizon for which a path matters.
  const lasting = context.model.endless ? 2 / LIFETIMES : 1;
  const home = walker.equation;
  const unitOf = (equation: number): number => unitRatio(walker, equation, home);
  const mayStop = contextsOf(context).some(({ model }) => model.exercise);
  const follow = (path: number): PilotPath => {
    const start = nthStart(starts, path);
    const [x, stopped] = [start.x, start.x].map((from) => Float64Array.from(from));
    const [noiseJumps, walls] = [new NoiseJumps(walker), new WallRemainder(walker)];
    const growths: number[] = [];
    const stretches = new Float64Array(STRETCHES + 1);
    let node!: Visit;
    let integral = 0;
    const visit = (residual: Residual): void => {
      if (!mayStop) noiseJumps.visit(x, residual);
      growths.push(walker.linearisation.operator.growth + walker.linearisation.leaving);
      const stretch = Math.floor((STRETCHES * walker.node) / (lasting * walker.grid.nodes));
      stretches[Math.min(stretch, STRETCHES)] += walker.integral - integral;
      ({ integral } = walker);
      // A path may leave the domain before its turn.
      if (walker.node > 1 + Math.floor((path * (walker.grid.nodes - 1) * lasting) / count)) return;
      const weight = lasting * cells * walker.share * walker.weight * unitOf(walker.equation);
      const { t, rareLikelihood } = walker;
      node = { t, x: x.slice(), y: (approximation.base?.y ?? x).slice(), weight, rareLikelihood };
    };
    walker.draw(legOf(context, start, cells), random);
    walker.offerNonlinearity = mayStop ? null : walls.offer;
    const { contacts } = context.meter;
    walker.walk(x, visit, 'never');
    const nodes = growths.length + CONTACT_PART * (context.meter.contacts - contacts);
    const { survival, reached, switchingRate, rareLikelihood } = walker;
    const end = { t: context.model.T, x, y: x, weight: walker.weight * unitOf(reached), rareLikelihood };
    const lifetime = (nodes / walker.grid.nodes) * (1 + ((switchingRate ?? 0) * context.horizon) / cells);
    // What follows belongs to the correction, whose paths do stop.
    walker.offerNonlinearity = walls.offer;
    if (mayStop) walker.walk(stopped, (residual) => noiseJumps.visit(stopped, residual));
    walker.offerNonlinearity = null;
    return {
      node,
      end,
      lifetime,
      survival,
      reached,
      growths: [quantile(growths, 0), quantile(growths, 1)],
      correction: attempt(() => walker.correctionAtEnd(mayStop ? stopped : x), NaN),
      stretches,
      wallRemainder: attempt(() => walls.sample(cells, random), NaN),
      atNoiseJumps: noiseJumps.total,
    };
  };
  const paths = range(count).flatMap((path) => attempt(() => [follow(path)], []));
  walker.offerNonlinearity = null;
  return paths.length < count / 2 ? null : paths;
}

/** One sample of the defect correction at a point, on the time grid that has `cells` over the whole horizon. */
export function correctionAt(walker: Walker, place: Place, cells: number, random: Random): number {
  return walker.correctionFrom(place, cellsLeft(walker.linearisation.context, place, cells), random);
}
